"""Lengths of time as flags give them, in whole microseconds."""

import datetime as dt
import numbers
import re

from unsketch.errors import InputError

Length = str | float | dt.timedelta

SECOND, DAY = 10**6, 86_400 * 10**6
_UNITS = {"w": 7 * DAY, "d": DAY, "h": 3600 * SECOND, "m": 60 * SECOND, "s": SECOND, "ms": 1000}
_PART = r"(\d+\.?\d*|\.\d+) ?(ms|[wdhms])"
_LONGEST = 3660 * DAY


def length_of(flag: str, given: Length, *, least: int = 1000) -> int:
    """Read "90s", "1h30m", a number of seconds or a timedelta."""
    length = float("nan")
    if isinstance(given, dt.timedelta):
        length = given / dt.timedelta(microseconds=1)
    elif isinstance(given, numbers.Real) or re.fullmatch(r"\d+\.?\d*", str(given)):
        length = float(given) * SECOND
    elif isinstance(given, str) and re.fullmatch(f"({_PART})+", given):
        length = sum(float(count) * _UNITS[unit] for count, unit in re.findall(_PART, given))
    if not least <= length <= _LONGEST:
        raise InputError(
            f"{flag} must be a length of time from {length_text(least)} to ten years, "
            f"such as 10s, 5m, 1h or 1d, not {given!r}"
        )
    return round(length)


def length_text(length: int) -> str:
    """Write a length as `length_of` reads it."""
    unit = next((unit for unit, size in _UNITS.items() if length and not length % size), "s")
    return f"{length / _UNITS[unit]:g}{unit}"
