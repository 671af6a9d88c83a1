"""A `Matrix` with rows dropped or weighted, and with columns added, as another `Matrix`."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from unsketch.sensing.matrix import Matrix, dense
from unsketch.sensing.operators.base import Operator

_MOST_WRITTEN = 2**23  # Entries of an operator. Up to here, columns are worth having.


def rewritten(matrix: Matrix, rows: Any = None, columns: Any = None) -> Matrix:
    """``rows @ [matrix, columns]``, for sparse ``rows`` and ``columns``, of which each is optional.

    A signal for it, in a `Solution` or divided by its ``norms``, is one for ``matrix``.
    """
    m = matrix.shape[0]
    rows = sparse.eye_array(m, format="csr") if rows is None else sparse.csr_array(rows)
    columns = sparse.csc_array((m, 0) if columns is None else columns)
    write_out_if_small(matrix)
    if not matrix.has_columns:
        result = Matrix(_WithRowsAndColumns(matrix, rows, columns))
    elif sparse.issparse(block := matrix.columns(slice(None))):
        result = Matrix(rows @ sparse.hstack([block, columns]))
    else:
        result = Matrix(np.asfortranarray(rows @ np.hstack([block, dense(columns)])))
    result.precision = matrix.precision
    return result


def write_out_if_small(matrix: Matrix) -> None:
    """Store an operator's entries, if there is room for them."""
    if math.prod(matrix.shape) <= _MOST_WRITTEN:
        matrix.write_out()


def selector(kept: np.ndarray) -> Any:
    """The ``rows`` that keep only those where the mask is True."""
    return sparse.eye_array(len(kept), format="csr")[np.flatnonzero(kept)]


class _WithRowsAndColumns(Operator):
    even_columns = False

    def __init__(self, matrix: Matrix, rows: Any, columns: Any) -> None:
        n = matrix.shape[1] + columns.shape[1]
        super().__init__(
            "rewritten matrix", rows.shape[0], n, complex if matrix.is_complex else float
        )
        self._matrix, self._rows, self._columns = matrix, rows, columns

    @property
    def precision(self) -> float:
        return self._matrix.precision

    def _apply(self, x: np.ndarray) -> np.ndarray:
        own, added = np.split(x, [self._matrix.shape[1]])
        product = np.apply_along_axis(self._matrix.forward, 0, own)
        return self._rows @ (product + self._columns @ added)

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        y = self._rows.T @ y
        return np.concatenate(
            [np.apply_along_axis(self._matrix.adjoint, 0, y), self._columns.T @ y]
        )
