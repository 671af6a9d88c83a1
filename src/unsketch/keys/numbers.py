"""Numbers written as text: recognising them, and their one canonical text."""

from typing import Any

import numpy as np

from unsketch.kernels.jit import borrowing_kernel, inlined
from unsketch.keys.hashing import HASHED, SIGNED, UNSIGNED, u64, word_at

VERBATIM = -1  # Returned for text that is no value, or is its own canonical text.
LONGEST_NUMBER = 100  # Longer text stays text. The widest Arrow decimal has 76 digits.
_SMALLEST_PLAIN = -30  # Numbers below 10**-30 or from 10**100 on are written with an exponent.

ZERO, PLUS, MINUS, POINT, LOWER_E, UPPER_E = b"0+-.eE"
EACH_BYTE, HIGH_BITS = u64(0x0101010101010101), u64(0x8080808080808080)
_HIGH_OF_MAX, _LOW_OF_MAX = (u64(part) for part in divmod(2**64 - 1, 10**8))
_SIGN_BIT = u64(2**63)


@inlined
def is_digit(byte: Any) -> Any:
    return u64(np.int64(byte) - ZERO) < u64(10)


@inlined
def skip_digits(data: np.ndarray, at: int, end: int) -> int:
    while at < end and is_digit(data[at]):
        at += 1
    return at


@inlined
def write_digits(out: np.ndarray, at: int, value: Any, width: int) -> int:
    """Write ``value`` with at least ``width`` digits, and return the position after it."""
    rest, count = u64(value), 0
    while rest or count < width:
        rest //= u64(10)
        count += 1
    rest = u64(value)
    for place in range(at + count - 1, at - 1, -1):
        out[place] = u64(ZERO) + rest % u64(10)
        rest //= u64(10)
    return at + count


@inlined
def _eight_digits(digits: Any) -> Any:
    """The number whose digits are the bytes of a word, by joining neighbours three times."""
    pairs = (digits * u64(10) + (digits >> u64(8))) & u64(0x00FF00FF00FF00FF)
    fours = (pairs * u64(100) + (pairs >> u64(16))) & u64(0x0000FFFF0000FFFF)
    return (fours * u64(10_000) + (fours >> u64(32))) & u64(0xFFFFFFFF)


@inlined
def integer_id(data: np.ndarray, start: Any, end: Any) -> tuple[int, Any]:
    """Return the kind and word of a 64-bit integer's canonical text, or else kind HASHED."""
    negative = start < end and data[start] == MINUS
    at = start + negative
    if not 0 < end - at <= 20 or (data[at] == ZERO and end - start > 1):
        return HASHED, u64(0)
    value, count = u64(0), (end - at - 1) % 8 + 1
    while at < end:  # Eight digits at a time, after the odd ones.
        digits = (word_at(data, at, end) ^ EACH_BYTE * u64(ZERO)) << u64(64 - 8 * count)
        if (digits | (digits + EACH_BYTE * u64(0x80 - 10))) & HIGH_BITS:
            return HASHED, u64(0)
        low = _eight_digits(digits)
        if value >= _HIGH_OF_MAX and (value > _HIGH_OF_MAX or low > _LOW_OF_MAX):
            return HASHED, u64(0)
        value, at, count = value * u64(10**8) + low, at + count, 8
    if negative:
        return (SIGNED if value <= _SIGN_BIT else HASHED), u64(0) - value
    return (SIGNED if value < _SIGN_BIT else UNSIGNED), value


@borrowing_kernel
def normalize_number(data: np.ndarray, start: int, end: int, loose: bool, out: np.ndarray) -> int:
    """Write the canonical text of a number to ``out`` and return its length, or VERBATIM.

    Unless ``loose``, only forms that programs give to floats count, so that the versions
    "3.10" and "3.1", or the hexadecimal ids "12e3" and "12000", stay apart.
    """
    if end - start > LONGEST_NUMBER:
        return VERBATIM
    first = start + (data[start] == MINUS)
    point = last = skip_digits(data, first, end)
    if point < end and data[point] == POINT:
        last = skip_digits(data, point + 1, end)
    if last == point + 1 or last == first or (point - first > 1 and data[first] == ZERO):
        return VERBATIM

    exponent, signed = 0, False
    if last < end:
        if last + 1 == end or (data[last] != LOWER_E and data[last] != UPPER_E):
            return VERBATIM
        signed = data[last + 1] == PLUS or data[last + 1] == MINUS
        at = last + 1 + signed
        if not 0 < end - at <= 3 or skip_digits(data, at, end) < end:
            return VERBATIM
        for place in range(at, end):
            exponent = 10 * exponent + (data[place] - ZERO)
        if data[last + 1] == MINUS:
            exponent = -exponent

    # From here on, data[low:high] holds the significant digits, and perhaps the point.
    low, high = first, last
    while low < high and (data[low] == ZERO or data[low] == POINT):
        low += 1
    while low < high and (data[high - 1] == ZERO or data[high - 1] == POINT):
        high -= 1
    if last < end and not signed and last == point and (low == high or not loose):
        return VERBATIM
    if not loose:
        padded = last == end and point < high < last and low < high
        if padded or point == first or (last < end and point - first > 1):
            return VERBATIM
    if low == high:
        out[0] = ZERO
        return 1
    whole_digits = point - low + (low > point) + exponent
    out[0] = MINUS
    length = _write_number(data, low, high, whole_digits, out, first - start)
    if last < end and whole_digits >= 16:
        return _nearest_double(out, first - start, length)
    return length


@inlined
def _write_number(
    data: np.ndarray, low: int, high: int, whole_digits: int, out: np.ndarray, at: int
) -> int:
    plain = _SMALLEST_PLAIN < whole_digits <= LONGEST_NUMBER
    before_point = whole_digits if plain else 1
    if before_point <= 0:
        out[at], out[at + 1] = ZERO, POINT
        at = write_digits(out, at + 2, 0, -before_point)
    written = 0
    for place in range(low, high):
        if data[place] != POINT:
            if written == before_point > 0:
                out[at] = POINT
                at += 1
            out[at] = data[place]
            at += 1
            written += 1
    if plain:
        return write_digits(out, at, 0, before_point - written)
    out[at], out[at + 1] = LOWER_E, (PLUS if whole_digits > 0 else MINUS)
    return write_digits(out, at + 2, abs(whole_digits - 1), 1)


@inlined
def _nearest_double(out: np.ndarray, first: int, length: int) -> int:
    """A 64-bit integer written with an exponent is a float's shortest form: restore the rest."""
    kind, size = integer_id(out, first, length)
    if kind == HASHED or float(size) >= 2.0**64:
        return length
    return write_digits(out, first, u64(float(size)), 1)
