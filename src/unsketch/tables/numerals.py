"""Columns of numbers written as text, converted a whole column at a time."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.tables import arrays

FLOAT_DIGITS = 17  # A number with more was not written from a float64, unless by a format.
_DECIMAL = pa.decimal256(76, 56)  # Room for the 19 digits of any weight before the point.


def plain_integers(cells: pa.Array) -> pa.Array | None:
    """Return int64 weights if each cell is empty or bare digits with an optional minus."""
    return cast_plain(cells, None, pa.int64())


def cast_plain(cells: pa.Array, mark: str | None, kind: pa.DataType) -> pa.Array | None:
    """Convert text that holds only digits, minus signs and ``mark``."""
    offsets, data = arrays.text_of(cells)
    if len(data) and (data.min() < ord("0") or data.max() > ord("9")):
        # Checked first because Arrow takes 0x10 and inf, and is slow to refuse a whole column.
        plain = (data - np.uint8(ord("0")) < 10) | (data == ord("-"))
        if not (plain if mark is None else plain | (data == ord(mark))).all():
            return None
    present = offsets[1:] > offsets[:-1]
    if mark == "," or not present.all():
        data = np.where(data == ord(","), np.uint8(ord(".")), data) if mark == "," else data
        cells = arrays.with_text(cells, data, present & arrays.is_present(cells))
    try:
        return cells.cast(kind)
    except pa.ArrowInvalid:
        return None


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return arrays.is_true(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def has_long_fraction(texts: pa.Array, values: np.ndarray) -> bool:
    """Say whether a fraction has digits that its float in ``values`` drops.

    One with an exponent does not count: formats such as %.18e pad floats with noise.
    """
    if np.diff(arrays.text_of(texts)[0]).max() <= FLOAT_DIGITS:
        return False
    lengths = np.diff(arrays.text_of(pc.ascii_trim(texts, "-0.,"))[0])
    inner_mark = (np.abs(values) > 1) & (np.floor(values) < values)
    long = lengths - inner_mark > FLOAT_DIGITS
    return bool(long.any() and (long & matches(texts, r"-?\d*[.,]\d*[1-9]0*(e0)?")).any())


def as_decimals(texts: pa.Array) -> pa.Array:
    """Convert numbers without rounding, or raise ArrowInvalid. An empty cell is null."""
    offsets, data = arrays.text_of(texts)
    present = (offsets[1:] > offsets[:-1]) & arrays.is_present(texts)
    return pc.replace_substring(arrays.with_text(texts, data, present), ",", ".").cast(_DECIMAL)
