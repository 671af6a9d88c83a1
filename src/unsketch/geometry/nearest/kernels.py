"""The two passes over a tall dense matrix. Memory bounds both."""

import numpy as np

from unsketch._jit import reordered_kernel


@reordered_kernel
def scatter(block: np.ndarray, rows: np.ndarray, weights: np.ndarray, sketch: np.ndarray) -> None:
    """Add ``weights[i, t] * block[i]`` to ``sketch[rows[i, t]]``."""
    for i in range(len(block)):
        source = block[i]
        for t in range(rows.shape[1]):
            target, weight = sketch[rows[i, t]], weights[i, t]
            for j in range(len(source)):
                target[j] += weight * source[j]


@reordered_kernel
def sweep(A: np.ndarray, b: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return A x and A^T (b - A x), reading each row once."""
    point, products = np.empty(len(b)), np.zeros(len(x))
    for i in range(len(b)):
        row, total = A[i], 0.0
        for j in range(len(x)):
            total += row[j] * x[j]
        point[i] = total
        residual = b[i] - total
        for j in range(len(x)):
            products[j] += residual * row[j]
    return point, products
