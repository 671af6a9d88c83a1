"""A weighted regression with an intercept, as ``y = A x`` plus white noise."""

import hashlib
import math
from typing import Any

import numpy as np
from scipy import sparse

from unsketch.sensing.operators.base import Operator, along_rows

_MOST_DENSE = 2**24  # Entries. A larger sparse X stays sparse.
_CONSTANT = 1e-12  # Of a column's norm: what centring leaves of a constant is rounding.


def merged_copies(X: Any, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows to use and their weights. Where features could fit any y, copies become one row.

    Otherwise that fit would be exact on the copies too, and pass for the truth.
    """
    rows = np.flatnonzero(weights)
    groups: dict[bytes, list[int]] = {}
    for row in map(int, rows):
        entries = X[[row]].toarray() if sparse.issparse(X) else X[row]
        groups.setdefault(
            y[row].tobytes() + hashlib.blake2b(entries.tobytes()).digest(), []
        ).append(row)
        if len(groups) > X.shape[1] + 1:
            return rows, weights[rows]
    ordered = [groups[key] for key in sorted(groups)]
    return np.array([group[0] for group in ordered]), np.array(
        [weights[group].sum() for group in ordered]
    )


def weighted(X: Any, roots: np.ndarray) -> Any:
    """Each row times its root, and dense unless it is large."""
    if sparse.issparse(X) and math.prod(X.shape) > _MOST_DENSE:
        return sparse.csr_array(sparse.diags_array(roots) @ X)
    return along_rows(roots, X.toarray() if sparse.issparse(X) else X)


def without_intercept(values: Any, roots: np.ndarray) -> Any:
    """`weighted` values in a basis of what the intercept cannot explain, which has a row less.

    Centring alone would leave one row that repeats the others, and has no noise of its own.
    """
    mirror = roots / np.linalg.norm(roots)
    mirror[0] += 1  # The reflection along this takes the intercept's column to the first axis.
    mirror /= math.sqrt(mirror[0])
    if sparse.issparse(values):
        return _Reflected(values, mirror)
    reflected = values[1:] - np.multiply.outer(mirror[1:], mirror @ values)
    varies = np.linalg.norm(reflected, axis=0) > _CONSTANT * np.linalg.norm(values, axis=0)
    return reflected * varies


class _Reflected(Operator):
    even_columns = False

    def __init__(self, values: Any, mirror: np.ndarray) -> None:
        super().__init__("centred features", values.shape[0] - 1, values.shape[1])
        self._rest, self._mirror, self._along = values[1:], mirror[1:], mirror @ values

    def _apply(self, x: np.ndarray) -> np.ndarray:
        return self._rest @ x - np.multiply.outer(self._mirror, self._along @ x)

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        return self._rest.T @ y - np.multiply.outer(self._along, self._mirror @ y)
