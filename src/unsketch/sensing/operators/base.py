"""What every operator shares."""

import math
import zlib
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from unsketch._checks import whole_number
from unsketch.errors import InputError

Shape = int | tuple[int, ...]
_BATCH_ENTRIES = 2**22  # Bounds the scratch memory of `toarray` to some tens of megabytes.


class Operator(LinearOperator):
    """A linear map that takes real or complex vectors, or matrices with one vector a column.

    Subclasses define ``_apply`` and ``_apply_adjoint``, which act along the first axis.
    """

    even_columns = True  # Every column has about unit norm, so solvers need not measure them.

    def __init__(self, name: str, m: int, n: int, dtype: type = float) -> None:
        super().__init__(dtype, (m, n))
        self._name = name

    def _apply(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _matmat(self, x: Any) -> np.ndarray:
        return self._apply(_doubles(x))

    def _rmatmat(self, y: Any) -> np.ndarray:
        return self._apply_adjoint(_doubles(y))

    def _matvec(self, x: Any) -> np.ndarray:
        return self._apply(_doubles(x).ravel())

    def _rmatvec(self, y: Any) -> np.ndarray:
        return self._apply_adjoint(_doubles(y).ravel())

    def dot(self, x: Any) -> Any:
        """Apply the operator to a vector or a matrix, or compose it with another operator."""
        shape = np.shape(x)
        if shape and (len(shape) > 2 or shape[0] != self.shape[1]):
            raise InputError(
                f"{self!r} takes vectors of length {self.shape[1]}, not the shape {shape}; "
                "flatten an image with ravel(), and give several vectors as columns"
            )
        return super().dot(x)

    def toarray(self) -> np.ndarray:
        """Return the matrix as a dense array."""
        m, n = self.shape
        product = self._apply_adjoint if m < n else self._apply
        size, step = min(m, n), max(1, _BATCH_ENTRIES // max(m, n))
        blocks = [product(np.eye(size, min(step, size - at), -at)) for at in range(0, size, step)]
        whole = np.hstack(blocks)
        return whole.conj().T if m < n else whole

    def __repr__(self) -> str:
        return f"<{self.shape[0]} x {self.shape[1]} {self._name}>"


def _doubles(values: Any) -> np.ndarray:
    array = values.toarray() if hasattr(values, "toarray") else np.asarray(values)
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def random_stream(kind: str, seed: int) -> np.random.RandomState:
    """The stream behind one kind of operator.

    NumPy keeps ``RandomState`` and ``PCG64`` the same across releases, so a seed names one matrix
    for good. ``kind`` keeps the matrix independent of a signal drawn from the same seed.
    """
    entropy = [zlib.crc32(kind.encode()), whole_number("seed", seed, low=0)]
    return np.random.RandomState(np.random.PCG64(entropy))


def random_signs(stream: np.random.RandomState, shape: Shape) -> np.ndarray:
    """Independent, fair signs as int8."""
    return 2 * stream.randint(0, 2, shape, np.int8) - 1


def signal_shape(name: str, shape: Shape) -> tuple[tuple[int, ...], int]:
    """Return a length or an image's shape as a tuple, and its number of entries."""
    sides = shape if isinstance(shape, tuple | list) and shape else (shape,)
    checked = tuple(whole_number(name, side) for side in sides)
    return checked, math.prod(checked)


def along_rows(factors: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Multiply each entry of a vector, or each row of a matrix, by its factor."""
    return factors.reshape(-1, *[1] * (values.ndim - 1)) * values


def real_product(matrix: Any, values: np.ndarray) -> np.ndarray:
    """``matrix @ values``, without the complex copy that NumPy would make of a real matrix."""
    if values.dtype.kind == "c" and matrix.dtype.kind != "c":
        real, imaginary = np.ascontiguousarray(values.real), np.ascontiguousarray(values.imag)
        return matrix @ real + 1j * (matrix @ imaginary)
    return matrix @ values
