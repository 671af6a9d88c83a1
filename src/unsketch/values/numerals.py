"""Columns of numbers written as text, converted a whole column at a time."""

import math
from decimal import Context, Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.values import buffers, marks

EXACT_BELOW = 2.0**53  # float64 holds every integer up to here.
SAFE_DIGITS = 15  # A decimal this short comes back from its float64.
_AMOUNT_PLACES = 8  # Bitcoin's. A float written in full nearly always has more.
MONEY_PLACES = 4  # No currency has more.
_PROBE = 64
_ZERO, _MINUS, _POINT = b"0-."
FLOAT_DIGITS = 17  # A number with more was not written from a float64, unless by a format.
_DECIMAL = pa.decimal256(76, 56)  # Room for the 19 digits of any weight before the point.
EXACT = Context(prec=4000)  # Wide enough for any sum of two floats.


def plain_integers(cells: pa.Array) -> pa.Array | None:
    """Return int64 weights if each cell is empty or bare digits with an optional minus."""
    return cast_plain(cells, None, pa.int64())


def cast_plain(cells: pa.Array, mark: str | None, kind: pa.DataType) -> pa.Array | None:
    """Convert text that holds only digits, minus signs and ``mark``."""
    offsets, data = buffers.text_of(cells)
    if len(data) and (data.min() < ord("0") or data.max() > ord("9")):
        # Checked first because Arrow takes 0x10 and inf, and is slow to refuse a whole column.
        plain = (data - np.uint8(ord("0")) < 10) | (data == ord("-"))
        if not (plain if mark is None else plain | (data == ord(mark))).all():
            return None
    present = offsets[1:] > offsets[:-1]
    if mark == "," or not present.all():
        data = np.where(data == ord(","), np.uint8(ord(".")), data) if mark == "," else data
        cells = buffers.with_text(cells, data, present & buffers.present(cells))
    return buffers.try_cast(cells, kind)


def cast_unless_codes(texts: pa.Array, type_: pa.DataType) -> pa.Array | None:
    """Cast text if every cell is like 12 or -0.5, and none like 007. A pattern is slower."""
    offsets, data = buffers.text_of(texts)
    if not len(data) or data[:64].max() > ord("9") or data.max() > ord("9") or data.min() < _MINUS:
        return None
    starts, ends = offsets[:-1] - offsets[0], offsets[1:] - offsets[0]
    signed = data.take(starts, mode="clip") == _MINUS
    firsts = starts + signed
    zeros = np.flatnonzero((data.take(firsts, mode="clip") == _ZERO) & (ends - firsts > 1))
    if (data[firsts[zeros] + 1] != _POINT).any():
        return None
    if pa.types.is_integer(type_):
        return None if (data == _POINT).any() else buffers.try_cast(texts, type_)
    return (
        None
        if (data.take(ends - 1, mode="clip") == _POINT).any()
        else buffers.try_cast(texts, type_)
    )


def plain_numbers(cells: pa.Array, mark: str) -> pa.Array:
    """Return numbers that fit the decimal ``mark`` without grouping, and with a point."""
    plain, used = pc.ascii_ltrim(cells, "+"), buffers.text_of(cells)[1].tobytes()
    for grouper in marks.OTHER[mark] + marks.SPACES + marks.APOSTROPHES:
        plain = pc.replace_substring(plain, grouper, "") if grouper.encode() in used else plain
    if mark == ".":
        return plain
    scientific = pc.match_substring_regex(cells, f"^{marks.SCIENTIFIC}$")
    return pc.if_else(scientific, cells, pc.replace_substring(plain, ",", "."))


def has_long_fraction(texts: pa.Array, values: np.ndarray) -> bool:
    """Say whether a fraction has digits that its float in ``values`` drops.

    One with an exponent does not count: formats such as %.18e pad floats with noise.
    """
    if buffers.lengths_of(texts).max() <= FLOAT_DIGITS:
        return False
    lengths = np.diff(buffers.text_of(pc.ascii_trim(texts, "-0.,"))[0])
    inner_mark = (np.abs(values) > 1) & (np.floor(values) < values)
    long = lengths - inner_mark > FLOAT_DIGITS
    return bool(long.any() and (long & buffers.matches(texts, r"-?\d*[.,]\d*[1-9]0*(e0)?")).any())


def is_print_of(written: Decimal, value: float) -> bool:
    """Say whether a program may have written this number for the float that it parses to.

    That is the float's shortest form, or the float rounded to as many digits, as by %.17g. Any
    other number has digits that the float lost.
    """
    if written == Decimal(repr(value)):
        return True
    if not (value and math.isfinite(value)):
        return False
    _, digits, last = written.normalize(EXACT).as_tuple()
    last, own = int(last), int(written.as_tuple().exponent)
    if own != -1:  # The zeros of 1200 are digits, but 1200.0 may be how a program writes 1.2e3.
        last = min(last, max(own, 0))
    distance = EXACT.subtract(written, Decimal(value)).scaleb(-last, EXACT).copy_abs()
    # Quick printers, such as Grisu2, may round the last digit of a long fraction the wrong way.
    return distance < 1 if len(digits) > SAFE_DIGITS and -last > MONEY_PLACES else distance <= 0.5


def unlike_shortest(texts: pa.Array, floats: pa.Array) -> tuple[np.ndarray, list[str], list[str]]:
    """Return the rows that are not written as Arrow writes their floats, and both texts."""
    shortest = floats.cast(pa.string())
    other = pc.not_equal(texts, shortest)
    given, short = (part.filter(other).to_pylist() for part in (texts, shortest))
    return np.flatnonzero(buffers.is_true(other)), given, short


def fit_floats(texts: pa.Array) -> bool:
    """Say whether all the numbers are too short for float64 to drop a digit."""
    return bool(buffers.lengths_of(texts).max() <= SAFE_DIGITS)


def as_decimals(texts: pa.Array, kind: pa.DataType = _DECIMAL) -> pa.Array:
    """Convert numbers without rounding, or raise ArrowInvalid. An empty cell is null."""
    offsets, data = buffers.text_of(texts)
    present = (offsets[1:] > offsets[:-1]) & buffers.present(texts)
    return pc.replace_substring(buffers.with_text(texts, data, present), ",", ".").cast(kind)


def as_amounts(texts: pa.Array) -> pa.Array | None:
    """Convert numbers under 2**63 that have a few decimal places. None if none or many have any."""
    kind = pa.decimal128(38, _AMOUNT_PLACES)
    try:
        as_decimals(texts[:_PROBE], kind)  # Arrow is slow to refuse a whole column.
        amounts = as_decimals(texts, kind)
    except pa.ArrowInvalid:
        return None
    for places in range(_AMOUNT_PLACES):
        if pc.all(pc.equal(pc.round(amounts, places), amounts)).as_py():
            return amounts.cast(pa.decimal128(38, places)) if places else None
    return amounts
