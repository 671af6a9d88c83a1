"""Operators with a few entries in each column: a product takes O(n) time, whatever m is."""

import math

import numpy as np
from scipy import sparse

from unsketch.kernels.arrays import frozen
from unsketch.runtime.checks import whole_number
from unsketch.sensing.operators.base import Operator, random_signs, random_stream, real_product

_MOST_ROWS = 2**31 - 1  # Rows are stored as int32.


class Graph(Operator):
    """Column j holds ``gain * signs[j]`` in the rows ``neighbours[j]``. No signs means all 1."""

    def __init__(
        self, name: str, m: int, neighbours: np.ndarray, signs: np.ndarray, gain: float
    ) -> None:
        super().__init__(name, m, len(neighbours))
        self.neighbours, self._signs, self._gain = frozen(neighbours), frozen(signs), gain

    @property
    def column_norm(self) -> float:
        """The l2 norm that every column has."""
        return self._gain * math.sqrt(self.neighbours.shape[1])

    def tosparse(self, columns: np.ndarray | slice = slice(None)) -> sparse.csc_array:
        """Return the matrix, or some of its columns, as a SciPy sparse array.

        Parameters
        ----------
        columns
            The indices of the columns to return. By default, all.
        """
        rows = self.neighbours[columns]
        signs = self._signs[columns] if self._signs.size else np.ones(rows.shape, np.int8)
        index = np.int32 if rows.size <= _MOST_ROWS else np.int64
        starts = np.arange(0, rows.size + 1, rows.shape[1], dtype=index)
        parts = self._gain * signs.ravel(), rows.flatten(), starts
        return sparse.csc_array(parts, (self.shape[0], len(rows)))

    def toarray(self) -> np.ndarray:
        return self.tosparse().toarray()

    def _apply(self, x: np.ndarray) -> np.ndarray:
        if x.ndim > 1:
            return real_product(self.tosparse(), x)
        if x.dtype.kind == "c":
            return self._apply(x.real) + 1j * self._apply(x.imag)
        from unsketch.sensing.operators.kernels import scatter  # Loading Numba is slow.

        return self._gain * scatter(self.neighbours, self._signs, frozen(x), self.shape[0])

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        if y.ndim > 1:
            return real_product(self.tosparse().T, y)
        if y.dtype.kind == "c":
            return self._apply_adjoint(y.real) + 1j * self._apply_adjoint(y.imag)
        from unsketch.sensing.operators.kernels import gather

        return gather(self.neighbours, self._signs, frozen(self._gain * y))


def _distinct_rows(stream: np.random.RandomState, m: int, n: int, count: int) -> np.ndarray:
    """A uniform set of ``count`` rows for each column, sorted, by Floyd's sampling."""
    rows = np.empty((count, n), np.int32)
    for drawn, top in enumerate(range(m - count, m)):
        draw = stream.randint(0, top + 1, n, np.int32)
        rows[drawn] = np.where((rows[:drawn] == draw).any(axis=0), top, draw)
    table = np.ascontiguousarray(rows.T)
    table.sort(axis=1)
    return table


def expander(m: int, n: int, degree: int = 8, seed: int = 0) -> Graph:
    """Return a 0/1 matrix with ``degree`` ones in each column, in random rows.

    It keeps the l1 norm of sparse vectors, and `expander_decode` inverts it in near-linear time.

    Parameters
    ----------
    m, n
        The numbers of rows and of columns.
    degree
        The number of ones in each column.
    seed
        Names the matrix: the same seed gives the same one in every release.

    Examples
    --------
    >>> us.sensing.expander(50, 4, degree=3).toarray().sum(axis=0)
    array([3., 3., 3., 3.])
    """
    m, n = whole_number("m", m, high=_MOST_ROWS), whole_number("n", n)
    degree = whole_number("degree", degree, high=m)
    neighbours = _distinct_rows(random_stream("expander", seed), m, n, degree)
    return Graph(f"expander of degree {degree}", m, neighbours, np.empty((0, 0), np.int8), 1.0)


def sparse_embedding(m: int, n: int, nonzeros: int = 4, seed: int = 0) -> Graph:
    """Return Count-Sketch as a matrix: ``nonzeros`` random signs over sqrt(nonzeros) a column.

    It keeps l2 norms on a subspace, and is the cheapest way to shrink a tall matrix.

    Parameters
    ----------
    m, n
        The numbers of rows and of columns.
    nonzeros
        The number of entries in each column.
    seed
        Names the matrix: the same seed gives the same one in every release.

    Examples
    --------
    >>> (us.sensing.sparse_embedding(50, 1000) @ np.ones((1000, 3))).shape
    (50, 3)
    """
    m, n = whole_number("m", m, high=_MOST_ROWS), whole_number("n", n)
    nonzeros = whole_number("nonzeros", nonzeros, high=m)
    stream = random_stream("sparse embedding", seed)
    neighbours = _distinct_rows(stream, m, n, nonzeros)
    signs = random_signs(stream, neighbours.shape)
    return Graph("sparse embedding", m, neighbours, signs, 1 / math.sqrt(nonzeros))
