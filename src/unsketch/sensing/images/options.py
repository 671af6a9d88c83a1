"""Checking what a user says of the signal."""

from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.sensing.images.priors.custom import UserPrior
from unsketch.sensing.images.setting import Setting


def channel_axis(axis: Any, shape: tuple[int, ...]) -> int | None:
    """Return the axis counted from the first, or None."""
    if axis is None:
        return None
    whole = isinstance(axis, int | np.integer) and not isinstance(axis, bool)
    if not whole or not -len(shape) <= axis < len(shape) or len(shape) < 2:
        raise InputError(
            f"channel_axis is {axis!r}, but the shape is {shape}; give the number of an axis "
            "beside which the signal has another, such as -1, or leave it out"
        )
    return int(axis) % len(shape)


def flag(name: str, value: Any) -> bool | None:
    """Return True, False or None."""
    if value is not None and not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}; give True or False, or leave it out")
    return None if value is None else bool(value)


def prior(function: Any) -> UserPrior | None:
    """Return the user's denoiser, or None."""
    if function is not None and not callable(function):
        raise InputError(
            f"prior is {function!r}; give a function that is called as prior(image, level) and "
            "returns the denoised image, or leave it out"
        )
    return function


def settings(real: Setting, A: Any, dtype: Any, nonnegative: bool | None) -> list[Setting]:
    """The settings to try: for a real signal, for a complex one, or both in that order."""
    try:
        kind = None if dtype is None else np.dtype(dtype).kind
    except TypeError:
        kind = "?"
    if kind not in (None, "f", "c"):
        raise InputError(f"dtype is {dtype!r}; give float or complex, or leave it out")
    if kind == "c" and nonnegative:
        raise InputError("a complex signal cannot be nonnegative; leave out one of the two")
    matrix = real.problem.matrix
    if kind == "f" or nonnegative or (kind is None and matrix.shape == matrix.given_shape):
        return [real]
    if (other := real.as_complex(A)) is None and kind == "c":
        raise InputError("A is linear over the reals only, so x must be real; leave out dtype")
    return [real] if other is None else [other] if kind == "c" else [real, other]
