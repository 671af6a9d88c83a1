"""Two untyped sides, read as a sketch reads them: text for a value is that value.

The kernels of `unsketch.keys` define the canonical text. Loading them takes longer than a
small diff, and compiling them far longer, so the same rules are here in plain Python. One is
stricter here: a long whole number with an exponent keeps its digits.
"""

import re
import sys
from decimal import Context, Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare import budget
from unsketch.compare.rules.canonical import Canonical
from unsketch.keys.limits import KEY_BYTES
from unsketch.values import buffers, calendar
from unsketch.values.buffers import from_numpy, is_true, lengths_of, masked, matches
from unsketch.values.numerals import SAFE_DIGITS, cast_unless_codes

_FEW_CELLS = 2000  # Python normalizes these sooner than a kernel is fetched from its cache.
_LONGEST_NUMBER, _PLAIN_EXPONENTS = 100, range(-30, 100)

_WORDS = {
    word: meaning
    for meaning, words in {
        "true": ("True", "TRUE"),
        "false": ("False", "FALSE"),
        "": ("nan", "NaN"),
        "inf": ("Inf", "Infinity"),
        "-inf": ("-Inf", "-Infinity"),
    }.items()
    for word in words
}
_MAY_BE_VALUE = r"[-.\d][-+.:\deETZUC ]*|" + "|".join(_WORDS)
_CANONICAL = r"0|-?[1-9]\d{0,29}|-?(?:0|[1-9]\d{0,29})\.\d{0,29}[1-9]|\d{4}-\d\d-\d\d"
_MAY_BE_LONG_WHOLE = r"-?(?:[1-9]\.\d+[eE]\+?0?1[5-9]|(?:\d\d+\.?|0?\.)\d*[eE][-+]?\d+)"
_NUMBER = re.compile(r"-?(?=\.?\d)(0|[1-9]\d*|)(?:\.(\d+))?(?:[eE]([-+]?)(\d{1,3}))?")
_INSTANT = re.compile(
    r"((?!0000)\d{4}-\d\d-\d\d[T ]\d\d:\d\d)(?:(:\d\d)(\.\d{1,18})?)?"
    r"( ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?))?"
)
_FRACTIONAL_TIME = re.compile(r"\d\d:\d\d:\d\d\.\d{1,9}")


def untyped_cells(array: pa.Array, is_key: bool) -> Canonical:
    """Whole numbers are the values, so that they sort by size, and other cells are the rest."""
    whole = cast_unless_codes(array, pa.int64()) if array.type == pa.string() else array
    if whole is not None and whole.type == pa.int64():
        return Canonical(whole)
    if array.null_count == len(array):
        return Canonical(pa.nulls(len(array), pa.int64()))
    most = _FEW_CELLS if "numba" in sys.modules else budget.SMALL_ROWS
    # Kernels refuse a key that is too long for a sketch.
    in_python = array.type == pa.string() and (
        len(array) <= most or lengths_of(array).max() > KEY_BYTES
    )
    if in_python:
        return cells_by_python(array, is_key)
    return cells_by_kernels(_with_long_numbers_in_full(array, is_key), is_key)


def _with_long_numbers_in_full(array: pa.Array, is_key: bool) -> pa.Array:
    """Write out numbers such as 9.007199254740993e15, which the kernels would round to a float."""
    if array.type != pa.string():
        return array
    rows = np.flatnonzero(lengths_of(array) > SAFE_DIGITS + 2)
    ends, data = buffers.offsets_of(array)[rows + 1], buffers.bytes_of(array)
    rows = rows[np.any([data[ends - back] | 0x20 == ord("e") for back in range(2, 6)], axis=0)]
    rows = rows[matches(buffers.take(array, rows), _MAY_BE_LONG_WHOLE)]
    if not len(rows):
        return array
    written = buffers.mapped(buffers.take(array, rows), lambda text: _normalized(text, is_key))
    return buffers.replaced(array, rows, written)


def cells_by_kernels(array: pa.Array, is_key: bool) -> Canonical:
    from unsketch.keys.batch import Keys, canonical_text
    from unsketch.keys.hashing import SIGNED

    keys = Keys([array], 0, cells=not is_key)
    offsets, data = canonical_text(keys.columns[0])
    parts = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    texts, signed = pa.Array.from_buffers(pa.string(), len(array), parts), keys.kinds == SIGNED
    values = from_numpy(keys.words.view(np.int64), signed)
    return Canonical(values, masked(texts, ~signed & (np.diff(offsets) > 0)))


def cells_by_python(texts: pa.Array, is_key: bool) -> Canonical:
    rows = np.flatnonzero(matches(texts, _MAY_BE_VALUE) & ~matches(texts, _CANONICAL))
    if len(rows):
        written = buffers.mapped(buffers.take(texts, rows), lambda text: _normalized(text, is_key))
        texts = buffers.replaced(texts, rows, written)
    whole = matches(texts, r"0|-?[1-9]\d{0,18}")
    lengths = lengths_of(texts)
    if (whole & (lengths >= 19)).any():
        negative = matches(texts, "-.*")
        for sign, limit in (~negative, str(2**63 - 1)), (negative, str(-(2**63))):
            past = is_true(pc.greater(texts, buffers.text_scalar(limit)))
            whole &= ~(sign & (lengths == len(limit)) & past)
    return Canonical(masked(texts, whole).cast(pa.int64()), masked(texts, ~whole & (lengths > 0)))


def _normalized(text: str, is_key: bool) -> str:
    if len(text) <= _LONGEST_NUMBER and (number := _NUMBER.fullmatch(text)):
        return _number(text, number[4] is not None) if _counts(number, is_key) else text
    if instant := _INSTANT.fullmatch(text):
        return _instant(*instant.groups("")) or text
    if _FRACTIONAL_TIME.fullmatch(text):
        return _trimmed(text)
    return text if is_key else _WORDS.get(text, text)


def _counts(number: re.Match[str], is_key: bool) -> bool:
    """A key is a number only as programs write floats: not the version 3.10, or the id 12e3."""
    whole, fraction, sign, exponent = number.groups("")
    if exponent and not (sign or fraction):
        return not is_key and whole != "0"
    if not is_key:
        return True
    padded = fraction.endswith("0") and fraction.strip("0")
    return len(whole) == 1 if exponent else bool(whole) and not padded


def _number(text: str, has_exponent: bool) -> str:
    value = Decimal(text).normalize(Context(prec=_LONGEST_NUMBER))
    if not value:
        return "0"
    is_whole = has_exponent and value == value.to_integral_value() and abs(float(value)) < 2.0**64
    if is_whole and value == Decimal(repr(float(value))):
        return str(int(float(value)))  # It is the shortest form of this float.
    return format(value, "f" if value.adjusted() in _PLAIN_EXPONENTS else "e")


def _instant(minute: str, second: str, fraction: str, zone: str) -> str | None:
    nanoseconds = calendar.read_instant(minute + second + zone)
    if nanoseconds is None:
        return None
    fraction = _trimmed(fraction)
    with_time = bool(fraction or nanoseconds % calendar.DAY)
    return calendar.write_instant(nanoseconds, with_time=with_time).replace(" ", "T") + fraction


def _trimmed(fractional: str) -> str:
    return fractional.rstrip("0").removesuffix(".")
