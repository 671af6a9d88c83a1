"""From what a user passes to arrays and operators that are known to be sound."""

from typing import Any

import numpy as np
from scipy import sparse

from unsketch.errors import InputError

DOUBLE = float(np.finfo(float).eps)
_SINGLE = float(np.finfo(np.float32).eps)


def precision_of(values: Any) -> float:
    """The relative rounding error that ``values`` carries, going by its type."""
    dtype = getattr(values, "dtype", None)
    name = dtype.type.__name__ if isinstance(dtype, np.dtype) else str(dtype)  # str is slow.
    return _SINGLE if name.endswith(("float32", "complex64")) else DOUBLE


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
