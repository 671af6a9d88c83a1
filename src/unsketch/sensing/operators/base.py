"""What every operator shares."""

import math
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number
from unsketch.sensing.operators.foreign_products import ForeignProducts, is_operator

Shape = int | tuple[int, ...]
_BATCH_ENTRIES = 2**22  # Bounds the scratch memory of `toarray` to some tens of megabytes.


class Operator(LinearOperator):
    """A linear map that takes real or complex vectors, or matrices with one vector a column.

    Subclasses define ``_apply`` and ``_apply_adjoint``, which act along the first axis.
    """

    even_columns = True  # Every column has about unit norm, so solvers need not measure them.

    def __init__(self, name: str, m: int, n: int, dtype: Any = float) -> None:
        super().__init__(dtype, (m, n))
        self._name = name

    def _apply(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    @property
    def precision(self) -> float:
        """The relative rounding error of a product."""
        return float(np.finfo(float).eps)

    def _matmat(self, x: Any) -> np.ndarray:
        return _along_axis(self._apply, _doubles(x), -2)

    def _rmatmat(self, y: Any) -> np.ndarray:
        return _along_axis(self._apply_adjoint, _doubles(y), -2)

    def _matvec(self, x: Any) -> np.ndarray:
        return _along_axis(self._apply, _row_vectors(x, self.shape[1]), -1)

    def _rmatvec(self, y: Any) -> np.ndarray:
        return _along_axis(self._apply_adjoint, _row_vectors(y, self.shape[0]), -1)

    def _adjoint(self) -> "Operator":
        return _Adjoint(self)

    def dot(self, x: Any) -> Any:
        """Apply the operator, or compose it with another.

        Parameters
        ----------
        x
            A vector, a matrix with one vector a column, a stack of such matrices, a number, or
            an operator of this library, SciPy, PyLops or SigPy.
        """
        if is_operator(x):
            return Product(self, x)
        if np.isscalar(x):
            return Product(_Scaling(x, self.shape[0]), self)
        shape = np.shape(x)
        if not shape or shape[-2:][0] != self.shape[1]:
            raise InputError(
                f"{self!r} takes vectors of length {self.shape[1]}, not the shape {shape}; "
                "flatten an image with ravel(), and give several vectors as columns"
            )
        return self._matmat(x) if len(shape) > 2 else super().dot(x)

    def __rmul__(self, x: Any) -> Any:
        if is_operator(x):
            return Product(x, self)
        return self.dot(x) if np.isscalar(x) else super().__rmul__(x)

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


class _Adjoint(Operator):
    even_columns = False

    def __init__(self, operator: Operator) -> None:
        m, n = operator.shape
        super().__init__(f"adjoint of {operator!r}", n, m, operator.dtype)
        self.args = (operator,)

    @property
    def precision(self) -> float:
        return self.args[0].precision

    def _apply(self, x: np.ndarray) -> np.ndarray:
        return self.args[0]._apply_adjoint(x)

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        return self.args[0]._apply(y)

    def _adjoint(self) -> Operator:
        return self.args[0]


class _Scaling(Operator):
    def __init__(self, factor: Any, n: int) -> None:
        kind = complex if np.iscomplexobj(factor) else float
        super().__init__(f"multiple of {factor}", n, n, kind)
        self._factor = factor

    def _apply(self, x: np.ndarray) -> np.ndarray:
        return self._factor * x

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        return np.conj(self._factor) * y


class Product(Operator):
    """``outer @ inner``, where either may be another library's."""

    even_columns = False

    def __init__(self, outer: Any, inner: Any) -> None:
        self.args = outer, inner
        self._outer, self._inner = (
            part if isinstance(part, Operator) else ForeignProducts(part) for part in self.args
        )
        (m, wanted), (given, n) = self._outer.shape, self._inner.shape
        if wanted != given:
            raise InputError(
                f"{self._outer!r} takes vectors of length {wanted}, but {self._inner!r} gives "
                f"{given}; check the sizes and the order of the product"
            )
        kind = np.result_type(self._outer.dtype, self._inner.dtype)
        super().__init__("product of operators", m, n, kind)

    @property
    def precision(self) -> float:
        """The relative rounding error of the coarser factor."""
        return max(self._outer.precision, self._inner.precision)

    def _apply(self, x: np.ndarray) -> np.ndarray:
        return self._outer._apply(self._inner._apply(x))

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        return self._inner._apply_adjoint(self._outer._apply_adjoint(y))


def _along_axis(
    product: Callable[[np.ndarray], np.ndarray], values: np.ndarray, axis: int
) -> np.ndarray:
    """Apply a product along one axis of a stack. SciPy passes stacks from version 1.18 on."""
    if values.ndim == -axis:
        return product(values)
    moved = np.moveaxis(values, axis, 0)
    result = product(moved.reshape(len(moved), -1))
    return np.moveaxis(result.reshape(len(result), *moved.shape[1:]), 0, axis)


def _row_vectors(values: Any, length: int) -> np.ndarray:
    """SciPy's ``matvec`` also takes one vector as a column."""
    array = _doubles(values)
    return array.ravel() if array.shape == (length, 1) else array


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
