"""A user's matrices and vectors: checked, and read in blocks so that none is copied whole."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from unsketch.errors import InputError
from unsketch.sensing import inputs

Matrix = Any  # A two-dimensional NumPy array of real numbers, or a SciPy CSR array of float64.

BLOCK = 2**18  # Entries in a block: 2 MB, which stays in cache while it is used twice.
LONGEST = 2**64  # No key is longer, and no vector is.


def real_matrix(name: str, data: Any) -> Matrix:
    """Return ``data`` as a `Matrix`. A vector becomes one column.

    Looking for NaN in a large matrix takes as long as sketching it, so that is left to whatever
    first reads it.
    """
    if scipy.sparse.issparse(data):
        _check_type(name, data.dtype)
        matrix = data.reshape(-1, 1) if data.ndim == 1 else data
    else:
        matrix = _real_array(name, data)
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"{name} has shape {matrix.shape}; give a matrix that is not empty")
    if scipy.sparse.issparse(matrix):
        matrix = scipy.sparse.csr_array(matrix, dtype=float)
    if matrix.size <= BLOCK:
        check_finite(name, matrix)
    return matrix


def real_vector(name: str, data: Any, length: int, remedy: str = "") -> np.ndarray:
    """Return ``data`` as ``length`` finite float64 numbers. One row or one column counts."""
    vector = _real_array(name, data)
    if vector.shape not in ((length,), (length, 1), (1, length)):
        raise InputError(
            f"{name} has shape {vector.shape}; give a vector of length {length}{remedy}"
        )
    vector = np.ascontiguousarray(vector.ravel(), float)
    check_finite(name, vector)
    return vector


def check_finite(name: str, array: Any) -> None:
    """Refuse NaN and infinity in a vector or a `Matrix`. A sound one needs no extra memory."""
    values = array.data if scipy.sparse.issparse(array) else array
    if not np.isfinite([values.min(initial=0), values.max(initial=0)]).all():
        inputs.check_finite(name, array)


def row_blocks(matrix: Matrix, least: int = 1) -> Iterator[tuple[slice, Matrix]]:
    """Yield the rows in float64 blocks of about `BLOCK` entries, and ``least`` rows or more."""
    step = max(BLOCK // matrix.shape[1], least)
    for start in range(0, matrix.shape[0], step):
        rows = slice(start, start + step)
        yield rows, matrix[rows].astype(float, copy=False)


def product_blocks(matrix: Matrix, least: int = 1) -> Iterator[tuple[slice, Matrix]]:
    """`row_blocks`, except that a sparse matrix is one block: its products copy nothing."""
    if scipy.sparse.issparse(matrix):
        return iter([(slice(None), matrix)])
    return row_blocks(matrix, least)


def dense(matrix: Matrix) -> np.ndarray:
    """Return a NumPy array for either kind of `Matrix`."""
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix


def length(vector: np.ndarray) -> float:
    """Return the l2 norm, without the overflow and underflow of squaring."""
    return float(scipy.linalg.norm(vector, check_finite=False))


def _real_array(name: str, data: Any) -> np.ndarray:
    if np.ma.isMaskedArray(data) and np.ma.is_masked(data):
        raise InputError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(data.toarray() if hasattr(data, "toarray") else data)
        if array.dtype == object:  # A table with columns of several types.
            array = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}, of type {type(data).__name__}, is not an array of numbers; "
            "give a NumPy array or a SciPy sparse matrix, with no missing value"
        ) from None
    _check_type(name, array.dtype)
    return array


def _check_type(name: str, dtype: np.dtype) -> None:
    if dtype.kind == "c":
        raise InputError(f"{name} is complex; give its real and imaginary parts as real entries")
    if dtype.kind not in "biuf":
        raise InputError(f"{name} has dtype {dtype}; give real numbers")
