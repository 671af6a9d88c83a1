"""From what a user passes to arrays and operators that are known to be sound."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import norm
from scipy.sparse.linalg import LinearOperator

from unsketch.errors import InputError
from unsketch.sensing.operators.base import Operator, random_stream

DOUBLE = float(np.finfo(float).eps)
_SINGLE = float(np.finfo(np.float32).eps)
# Rounding moves the two sides of the adjoint test apart by a few units of precision.
_ADJOINT_SLACK = 1e4


def precision_of(values: Any) -> float:
    """The relative rounding error that ``values`` carries, going by its type."""
    dtype = getattr(values, "dtype", None)
    return _SINGLE if str(dtype).endswith(("float32", "complex64")) else DOUBLE


def numbers(name: str, values: Any) -> np.ndarray:
    """Return ``values`` as a float64 or complex128 array, copied only if need be."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them in, or drop their rows")
    try:
        array = np.asarray(values.toarray() if sparse.issparse(values) else values)
        if array.dtype == object and values is not None:
            array = array.astype(complex)
            array = array if array.imag.any() else array.real
    except (TypeError, ValueError):
        array = np.array("")
    if array.dtype.kind not in "biufc":
        raise InputError(
            f"{name} must be an array of numbers with rows of equal length, and this "
            f"{type(values).__name__} is not; convert it with numpy.asarray({name}, float)"
        )
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def check_finite(name: str, values: Any) -> None:
    """Refuse a dense or sparse array that holds NaN or an infinity, and say where."""
    entries = values.tocoo() if sparse.issparse(values) else None
    flat = np.ravel(values if entries is None else entries.data)
    if len(bad := np.flatnonzero(~np.isfinite(flat))):
        if entries is None:
            place = list(np.unravel_index(bad[0], values.shape))
        else:
            place = [axis[bad[0]] for axis in entries.coords]
        kind = "NaN" if np.isnan(flat[bad[0]]) else "infinite"
        where = f"[{', '.join(map(str, place))}]" if place else ""
        raise InputError(f"{name}{where} is {kind}; every entry must be a finite number")


def check_matrix_shape(shape: tuple[int, ...]) -> None:
    """Refuse anything but m x n with both at least 1."""
    if len(shape) != 2 or 0 in shape:
        raise InputError(
            f"A has the shape {shape}; it must be a matrix with at least one row and one column"
        )


def measurements(y: Any, shape: tuple[int, int]) -> np.ndarray:
    """Return ``y`` as a finite vector, or a matrix with one right-hand side a column."""
    array, (m, n) = numbers("y", y), shape
    if array.ndim not in (1, 2) or len(array) != m or not array.size:
        remedy = "give one measurement for each row"
        if array.ndim == 2 and array.shape[1] == m:
            remedy = "transpose y, since each right-hand side is a column"
        elif array.shape[:1] == (n,):
            remedy += ", or transpose A"
        raise InputError(f"y has the shape {array.shape}, but A is {m} x {n}; {remedy}")
    check_finite("y", array)
    return array


class ForeignOperator(Operator):
    """Another library's operator, once it has passed the adjoint test."""

    even_columns = False

    def __init__(self, operator: Any) -> None:
        check_matrix_shape(tuple(operator.shape))
        m, n = map(int, operator.shape)
        declared = complex if np.dtype(getattr(operator, "dtype", float)).kind == "c" else float
        super().__init__("operator", m, n, declared)
        self._operator, self.precision = operator, precision_of(operator)
        self._test_adjoint()

    def _product(self, name: str, values: np.ndarray, length: int) -> np.ndarray:
        if values.ndim > 1:
            return np.column_stack([self._product(name, column, length) for column in values.T])
        if values.dtype.kind == "c" and self.dtype.kind != "c":  # A real operator may drop .imag.
            real, imaginary = (self._product(name, v, length) for v in (values.real, values.imag))
            return real + 1j * imaginary
        # Both ways are copies, since an operator may overwrite its input or reuse its output.
        result = np.asarray(getattr(self._operator, name)(np.array(values, self.dtype)))
        self.precision = max(self.precision, precision_of(result))
        if result.size != length:
            raise ValueError(f"{name} returned {result.size} values, not {length}")
        check_finite(f"A.{name}(v)", result)
        return np.array(result.ravel(), np.result_type(result, self.dtype))

    def _apply(self, x: np.ndarray) -> np.ndarray:
        return self._product("matvec", x, self.shape[0])

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        return self._product("rmatvec", y, self.shape[1])

    def _test_adjoint(self) -> None:
        stream = random_stream("adjoint test", 0)
        y, x = (stream.uniform(-1, 1, size) for size in self.shape)
        if self.dtype.kind == "c":
            y, x = (v + 1j * stream.uniform(-1, 1, len(v)) for v in (y, x))
        try:
            image, back = self._apply(x), self._apply_adjoint(y)
        except InputError:
            raise
        except (NotImplementedError, AttributeError) as error:
            raise InputError("A has no adjoint; give the operator an rmatvec") from error
        except ValueError as error:
            raise InputError(
                f"A does not act as a matrix of the shape {self.shape} ({error}); "
                "check its shape, matvec and rmatvec"
            ) from error
        if image.dtype.kind == "c" and self.dtype.kind != "c":
            self.dtype: np.dtype = image.dtype
            return self._test_adjoint()
        left, right = np.vdot(y, image), np.vdot(back, x)
        if abs(left - right) > _ADJOINT_SLACK * self.precision * (norm(image) + norm(back)):
            raise InputError(
                f"A's adjoint is wrong: <A u, v> is {left:.6g} but <u, A^H v> is {right:.6g}; "
                "make rmatvec the conjugate transpose of matvec, with the same scale"
            )


def is_operator(A: Any) -> bool:
    """Say whether ``A`` is known by its products: a SciPy or PyLops operator, or the like."""
    return isinstance(A, LinearOperator) or (hasattr(A, "matvec") and hasattr(A, "shape"))
