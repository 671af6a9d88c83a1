"""Amounts and instants written straight in their canonical text.

That gives the same text as Arrow's cast followed by the normalizing of `keys.text`, in a fraction
of the time. A column that these loops cannot hold gives None, and goes that other way.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import borrowing_kernel, inlined
from unsketch.keys.hashing import HASHED, hash_blocks, u64
from unsketch.keys.instants import COLON, LETTER_T
from unsketch.keys.numbers import MINUS, POINT, ZERO, integer_id

Written = tuple[np.ndarray, np.ndarray]  # Offsets, and bytes.

_LONGEST_AMOUNT, _LONGEST_INSTANT = 21, 29
_BLOCK = 16  # Text is hashed this many bytes at a time, so the last needs room after it.
_MOST_ROWS = 2**30 // _LONGEST_INSTANT
_FRACTION_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_DAY = 86_400
_FIRST_DAY, _END_DAY = -719_162, 2_932_897  # The years 1 to 9999, in days since 1970.
_DAYS_TO_1970 = 719_468  # From 1 March of the year 0, where the 400-year cycle starts.
_POWERS = np.array([10**power for power in range(20)], u64)
_DIGIT_PAIRS = np.frombuffer("".join(f"{pair:02}" for pair in range(100)).encode(), np.uint8)


def amounts(units: np.ndarray, places: int, present: np.ndarray) -> Written | None:
    """Write int64 ``units`` of 10**-places, for at most 18 places."""
    if len(units) > _MOST_ROWS:
        return None
    offsets, data = _room(len(units), _LONGEST_AMOUNT)
    _write_amounts(frozen(units, np.int64), places, frozen(present), offsets, data)
    return frozen(offsets), frozen(data)


def instants(array: pa.Array, present: np.ndarray) -> Written | None:
    """Write Arrow timestamps, in UTC."""
    digits = _FRACTION_DIGITS[array.type.unit]
    ticks = np.frombuffer(array.buffers()[1] or b"", np.int64, len(array), 8 * array.offset)
    ticks = ticks * present if array.null_count else ticks
    first, last = (int(end(initial=0)) // (_DAY * 10**digits) for end in (ticks.min, ticks.max))
    if first < _FIRST_DAY or last >= _END_DAY or len(array) > _MOST_ROWS:
        return None
    seconds = ticks // 10**digits  # NumPy divides by one number far quicker than a loop does.
    offsets, data = _room(len(array), _LONGEST_INSTANT)
    _write_instants(frozen(ticks), frozen(seconds), digits, frozen(present), offsets, data)
    return frozen(offsets), frozen(data)


def _room(rows: int, longest: int) -> Written:
    return np.zeros(rows + 1, np.int32), np.empty(rows * longest + _BLOCK, np.uint8)


@borrowing_kernel
def identify_written(
    offsets: np.ndarray, data: np.ndarray, secret: np.ndarray, words: np.ndarray, kinds: np.ndarray
) -> None:
    """Fill ``words`` and ``kinds`` with the ids of text that `amounts` or `instants` wrote."""
    salts = secret[0], secret[1], secret[2], secret[3]  # So that they stay in registers.
    for row in range(len(words)):
        start, end = np.int64(offsets[u64(row)]), np.int64(offsets[u64(row + 1)])
        kind, word = HASHED, hash_blocks(data, start, end, salts)
        # Most amounts have their point here, and every date has its first hyphen there.
        has_cents = end - start > 3 and data[u64(end - 3)] == POINT
        if not (has_cents or (end - start > 4 and data[u64(start + 4)] == MINUS)):
            kind, whole = integer_id(data, start, end)
            word = word if kind == HASHED else whole
        words[u64(row)], kinds[u64(row)] = word, kind


@inlined
def _write_pair(data: np.ndarray, at: int, pair: Any) -> None:
    first, second = _DIGIT_PAIRS[u64(2) * pair], _DIGIT_PAIRS[u64(2) * pair + u64(1)]
    data[u64(at)], data[u64(at + 1)] = first, second


@borrowing_kernel
def _write_amounts(
    units: np.ndarray, places: int, present: np.ndarray, offsets: np.ndarray, data: np.ndarray
) -> None:
    at, ten = 0, u64(10)
    for row in range(len(units)):
        if present[row]:
            data[u64(at)] = MINUS
            at += units[row] < 0
            rest, kept = (u64(0) - u64(units[row]) if units[row] < 0 else u64(units[row])), places
            while kept and rest % ten == 0:
                rest, kept = rest // ten, kept - 1
            digits = kept + 1
            while rest >= _POWERS[u64(digits)]:
                digits += 1
            at += digits + (kept > 0)
            place = at
            for digit in range(digits):
                if kept and digit == kept:
                    place -= 1
                    data[u64(place)] = POINT
                place -= 1
                data[u64(place)], rest = u64(ZERO) + rest % ten, rest // ten
        offsets[row + 1] = at


@borrowing_kernel
def _write_instants(
    ticks: np.ndarray,
    seconds: np.ndarray,
    digits: int,
    present: np.ndarray,
    offsets: np.ndarray,
    data: np.ndarray,
) -> None:
    at, hundred, sixty = 0, u64(100), u64(60)
    each_second, each_tick = _POWERS[digits], _POWERS[9 - digits]
    for row in range(len(seconds)):
        if present[row]:
            since = u64(seconds[row] + _DAYS_TO_1970 * _DAY)
            days, clock = since // u64(_DAY), since % u64(_DAY)
            fraction = (u64(ticks[row]) - u64(seconds[row]) * each_second) * each_tick
            # Years start in March here, so that a leap day ends one. Counts are in quarter days.
            quarters = u64(4) * days + u64(3)
            in_century = quarters % u64(146_097) | u64(3)
            year = quarters // u64(146_097) * hundred + in_century // u64(1461)
            fifths = u64(5) * (in_century % u64(1461) // u64(4)) + u64(2)
            month, day = fifths // u64(153) + u64(3), fifths % u64(153) // u64(5) + u64(1)
            late = u64(month > u64(12))
            year, month = year + late, month - u64(12) * late
            _write_pair(data, at, year // hundred)
            _write_pair(data, at + 2, year % hundred)
            _write_pair(data, at + 5, month)
            _write_pair(data, at + 8, day)
            _write_pair(data, at + 11, clock // u64(3600))
            _write_pair(data, at + 14, clock // sixty % sixty)
            _write_pair(data, at + 17, clock % sixty)
            data[u64(at + 4)] = data[u64(at + 7)] = MINUS
            data[u64(at + 13)] = data[u64(at + 16)] = COLON
            data[u64(at + 10)], data[u64(at + 19)] = LETTER_T, POINT
            if fraction:
                micros, nanos = fraction // u64(1000), fraction % u64(1000)
                _write_pair(data, at + 20, micros // u64(10_000))
                _write_pair(data, at + 22, micros // hundred % hundred)
                _write_pair(data, at + 24, micros % hundred)
                if nanos:
                    _write_pair(data, at + 26, nanos // u64(10))
                    data[u64(at + 28)] = u64(ZERO) + nanos % u64(10)
                at += _LONGEST_INSTANT if nanos else 26
                while data[u64(at - 1)] == ZERO:
                    at -= 1
            else:
                at += 19 if clock else 10
        offsets[row + 1] = at
