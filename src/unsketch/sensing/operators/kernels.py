"""Products with a matrix that is given by the rows of each column's entries."""

import numpy as np

from unsketch.kernels.jit import kernel


@kernel
def scatter(neighbours: np.ndarray, signs: np.ndarray, x: np.ndarray, m: int) -> np.ndarray:
    """The product with the matrix. Empty ``signs`` are all 1."""
    y = np.zeros(m)
    for column in range(len(neighbours)):
        value = x[column]
        if value == 0:
            continue
        for edge in range(neighbours.shape[1]):
            y[np.uint32(neighbours[column, edge])] += (
                value * signs[column, edge] if signs.size else value
            )
    return y


@kernel
def gather(neighbours: np.ndarray, signs: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The product with its transpose."""
    x = np.empty(len(neighbours))
    for column in range(len(neighbours)):
        total = 0.0
        for edge in range(neighbours.shape[1]):
            value = y[np.uint32(neighbours[column, edge])]
            total += value * signs[column, edge] if signs.size else value
        x[column] = total
    return x
