"""Checks on scalar arguments, with one wording for all of them."""

import math
import numbers

from unsketch.errors import InputError


def whole_number(name: str, value: object, low: int = 1, high: int | None = None) -> int:
    """Return ``value`` as an int from ``low`` to ``high``. A float such as 1e6 counts."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        real: float = value  # type: ignore[assignment]
        if low <= real < math.inf and real == int(real) and (high is None or real <= high):
            return int(real)
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}")


def number_between(name: str, value: object, low: float, high: float = math.inf) -> float:
    """Return ``value`` as a float strictly between ``low`` and ``high``."""
    if isinstance(value, numbers.Real) and low < float(value) < high:
        return float(value)
    span = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}, exclusive"
    raise InputError(f"{name} must be a number {span}, not {value!r}")
