"""ISO 8601 dates and times written as text: recognising them, and their canonical text."""

import numpy as np

from unsketch.kernels.jit import borrowing_kernel, inlined
from unsketch.keys.numbers import (
    MINUS,
    PLUS,
    POINT,
    VERBATIM,
    ZERO,
    is_digit,
    skip_digits,
    write_digits,
)

COLON, SPACE, LETTER_T, LETTER_Z, LETTER_U, LETTER_C = b": TZUC"
_DAY = 24 * 60
_NO_ZONE = 2 * _DAY  # No offset is this large.


@inlined
def _pair(data: np.ndarray, at: int, end: int) -> int:
    """The two digits at ``at`` as a number, or else one that fails every range check."""
    if at + 2 <= end and is_digit(data[at]) and is_digit(data[at + 1]):
        return 10 * (data[at] - ZERO) + (data[at + 1] - ZERO)
    return 10_000


@inlined
def _days_in(year: int, month: int) -> int:
    if month == 2:
        return 28 + (year % 4 == 0 and (year % 100 != 0 or year % 400 == 0))
    return 30 + (month + month // 8) % 2


@borrowing_kernel
def _zone_minutes(data: np.ndarray, at: int, end: int) -> int:
    """Read nothing, Z, UTC, +HH, +HHMM or +HH:MM, perhaps after a space, up to ``end``."""
    if at == end:
        return 0
    at += data[at] == SPACE
    length = end - at
    if length == 1 and data[at] == LETTER_Z:
        return 0
    if length == 3 and data[at] == LETTER_U and data[at + 1] == LETTER_T:
        return 0 if data[at + 2] == LETTER_C else _NO_ZONE
    if not (length == 3 or length == 5 or (length == 6 and data[at + 3] == COLON)):
        return _NO_ZONE
    hours, minutes = _pair(data, at + 1, end), (0 if length == 3 else _pair(data, end - 2, end))
    if hours > 23 or minutes > 59 or (data[at] != PLUS and data[at] != MINUS):
        return _NO_ZONE
    return (60 * hours + minutes) * (1 if data[at] == PLUS else -1)


@inlined
def _write_field(out: np.ndarray, at: int, before: int, value: int) -> int:
    out[at], out[at + 1], out[at + 2] = before, ZERO + value // 10, ZERO + value % 10
    return at + 3


@inlined
def _trim_fraction(data: np.ndarray, point: int, end: int) -> int:
    """Where the fraction in ``data[point:end]`` ends without the characters that add nothing."""
    while end > point and (data[end - 1] == ZERO or data[end - 1] == POINT):
        end -= 1
    return end


@borrowing_kernel
def normalize_instant(data: np.ndarray, start: int, end: int, out: np.ndarray) -> int:
    """Write an instant in UTC to ``out`` and return its length, or VERBATIM.

    The text is YYYY-MM-DD at midnight, and otherwise YYYY-MM-DDTHH:MM:SS with as much of a
    fraction as is not zero. A time without a zone is in UTC.
    """
    if end - start < 16 or data[start + 4] != MINUS or data[start + 7] != MINUS:
        return VERBATIM
    if (data[start + 10] != LETTER_T and data[start + 10] != SPACE) or data[start + 13] != COLON:
        return VERBATIM
    year = 100 * _pair(data, start, end) + _pair(data, start + 2, end)
    month, day = _pair(data, start + 5, end), _pair(data, start + 8, end)
    hour, minute, second = _pair(data, start + 11, end), _pair(data, start + 14, end), 0
    point = after = start + 16
    if point < end and data[point] == COLON:
        second = _pair(data, point + 1, end)
        point = after = point + 3
        if point + 1 < end and data[point] == POINT and is_digit(data[point + 1]):
            after = skip_digits(data, point + 1, min(end, point + 19))
    if not (0 < year <= 9999 and 0 < month <= 12 and 0 < day <= _days_in(year, month)):
        return VERBATIM
    if hour > 23 or minute > 59 or second > 59:
        return VERBATIM
    zone = _zone_minutes(data, after, end)
    if zone == _NO_ZONE:
        return VERBATIM

    carry, minutes = divmod(60 * hour + minute - zone, _DAY)
    day += carry
    if day < 1:
        year, month = (year, month - 1) if month > 1 else (year - 1, 12)
        day = _days_in(year, month)
    elif day > _days_in(year, month):
        year, month = (year, month + 1) if month < 12 else (year + 1, 1)
        day = 1

    at = write_digits(out, 0, year, 4)
    at = _write_field(out, _write_field(out, at, MINUS, month), MINUS, day)
    after = _trim_fraction(data, point, after)
    if minutes or second or after > point:
        at = _write_field(out, at, LETTER_T, minutes // 60)
        at = _write_field(out, at, COLON, minutes % 60)
        at = _write_field(out, at, COLON, second)
        for place in range(point, after):
            out[at + place - point] = data[place]
        at += after - point
    return at


@borrowing_kernel
def normalize_time_of_day(data: np.ndarray, start: int, end: int, out: np.ndarray) -> int:
    """Write HH:MM:SS.fraction without its trailing zeros and return its length, or VERBATIM."""
    if not 10 <= end - start <= 18 or data[start + 8] != POINT:
        return VERBATIM
    if data[start + 2] != COLON or data[start + 5] != COLON:
        return VERBATIM
    fields = _pair(data, start, end) + _pair(data, start + 3, end) + _pair(data, start + 6, end)
    if fields > 3 * 99 or skip_digits(data, start + 9, end) < end:
        return VERBATIM
    length = _trim_fraction(data, start + 8, end) - start
    for place in range(length):
        out[place] = data[start + place]
    return length
