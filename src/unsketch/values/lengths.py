"""Lengths of time as flags give them, in whole microseconds."""

import datetime as dt
import numbers
import re

from unsketch.errors import InputError

Length = str | float | dt.timedelta

SECOND, DAY = 10**6, 86_400 * 10**6
# The nanoseconds in each unit that any flag takes. A length is written in the first that fits.
UNITS = {"w": 604_800 * 10**9, "d": 86_400 * 10**9, "h": 3600 * 10**9, "m": 60 * 10**9, "s": 10**9}
UNITS |= {"ms": 10**6, "min": UNITS["m"], "us": 1000, "µs": 1000, "ns": 1}
_TICKS = {unit: size // 1000 for unit, size in UNITS.items() if size >= 10**6}
_PART = r"(\d+\.?\d*|\.\d+) ?(ms|min|[wdhms])"
_LONGEST = 3660 * DAY


def length_of(flag: str, given: Length, *, least: int = 1000) -> int:
    """Read "90s", "1h30m", a number of seconds or a timedelta."""
    length = float("nan")
    if isinstance(given, dt.timedelta):
        length = given / dt.timedelta(microseconds=1)
    elif isinstance(given, numbers.Real) or re.fullmatch(r"\d+\.?\d*", str(given)):
        length = float(given) * SECOND
    elif isinstance(given, str) and re.fullmatch(f"({_PART})+", given):
        length = sum(float(count) * _TICKS[unit] for count, unit in re.findall(_PART, given))
    if not least <= length <= _LONGEST:
        raise InputError(
            f"{flag} must be a length of time from {length_text(least)} to ten years, "
            f"such as 10s, 5m, 1h or 1d, not {given!r}"
        )
    return round(length)


def length_text(length: int) -> str:
    """Write a length as `length_of` reads it."""
    unit = next((unit for unit, size in _TICKS.items() if length and not length % size), "s")
    return f"{length / _TICKS[unit]:g}{unit}"
