"""The two passes over a tall dense matrix. Memory bounds both."""

import numpy as np

from unsketch.kernels.jit import reordered_kernel

_PANEL = 8  # Columns that fill one cache line of the sketch.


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
def scatter_columns(
    columns: np.ndarray, rows: np.ndarray, weights: np.ndarray, sketch: np.ndarray
) -> None:
    """`scatter` for a matrix stored by columns, which are taken `_PANEL` at a time."""
    panel = np.empty((len(sketch), _PANEL))
    last = len(columns) - 1
    for first in range(0, len(columns), _PANEL):
        panel[:] = 0
        for i in range(len(rows)):
            for t in range(rows.shape[1]):
                at, weight = np.uint32(rows[i, t]), weights[i, t]
                for j in range(_PANEL):
                    panel[at, j] += weight * columns[min(first + j, last), i]
        for j in range(min(_PANEL, len(columns) - first)):
            for row in range(len(sketch)):
                sketch[row, first + j] += panel[row, j]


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
