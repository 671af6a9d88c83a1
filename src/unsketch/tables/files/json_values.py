"""JSON values as cells, in two ways that must give one key for one value.

Arrow's parser is fast, but needs each field to keep one type and rounds numbers to float64.
Python's takes anything, and its values are written as text.
"""

import enum
import json
import re
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from unsketch.tables.files.lines import Block
from unsketch.values import buffers, numerals
from unsketch.values.decimals import of_floats
from unsketch.values.marks import unmistakable
from unsketch.values.numerals import EXACT_BELOW, FLOAT_DIGITS, SAFE_DIGITS

_LONG = (
    rf"0\.0*[1-9][0-9]{{{SAFE_DIGITS}}}|[1-9][0-9.]{{{SAFE_DIGITS + 1}}}|[0-9]{{{SAFE_DIGITS + 1}}}"
)
_LONG_AMOUNT = 1e7  # A smaller one has few enough digits to come back from its float.
_TINY_FLOAT = 1e-289  # Floats lose digits near 1e-308.
_TINY = r"[0-9.]+[eE]-0*(29|[3-9][0-9]|[1-9][0-9][0-9])[0-9]"
_PAST_FLOAT = re.compile(rf"-?(0\.0*[1-9]\d{{{FLOAT_DIGITS}}}|[1-9][\d.]{{{FLOAT_DIGITS + 1}}})")
_LIKE_OTHER_VALUE = re.compile(r'(-?\d[-+.eE\d]*|true|false|-?inf)\Z|["\[{]')


class _JsonNumber(str):
    """A JSON number, as text."""

    __slots__ = ()


class _PaddedFloat(_JsonNumber):
    """A float as %.17g writes it, such as 0.10000000000000001. Sketches take it for the float."""

    __slots__ = ()


def _fraction(text: str) -> _JsonNumber:
    """Write a number as its float64 is written, unless that would change a digit."""
    value = float(text)
    if (short := repr(value)) == text and abs(value) < EXACT_BELOW:
        return _JsonNumber(text)
    mantissa, _, exponent = text.lower().partition("e")
    own = text if exponent else text.rstrip("0").removesuffix(".")
    digits = len(mantissa.replace(".", "").strip("-0"))
    if digits > FLOAT_DIGITS or abs(value) >= EXACT_BELOW or len(exponent) > FLOAT_DIGITS:
        return _JsonNumber(own)
    if digits <= SAFE_DIGITS and abs(value) > _TINY_FLOAT:
        return _JsonNumber(short)
    if (written := Decimal(own)) == Decimal(short):
        return _JsonNumber(short)
    is_amount = -int(written.as_tuple().exponent) <= numerals.MONEY_PLACES
    return (_JsonNumber if is_amount or not numerals.is_print_of(written, value) else _PaddedFloat)(
        own
    )


decode = json.JSONDecoder(
    parse_int=_JsonNumber,
    parse_float=_fraction,
    parse_constant=lambda text: None if text == "NaN" else _JsonNumber(float(text)),
).decode


def _json_text(value: Any, as_written: bool = False) -> str:
    """Write a value compactly, with the fields of objects in order."""
    if isinstance(value, dict):
        members = (f"{_json_text(k)}:{_json_text(value[k], as_written)}" for k in sorted(value))
        return "{" + ",".join(members) + "}"
    if isinstance(value, list):
        return "[" + ",".join([_json_text(item, as_written) for item in value]) + "]"
    if isinstance(value, _JsonNumber):
        return value if as_written or type(value) is _JsonNumber else repr(float(value))
    return json.dumps(value, ensure_ascii=False)


def cell_text(value: Any, as_written: bool = False) -> str:
    """Return a decoded value as a cell of a CSV file would have it."""
    if type(value) in (str, _JsonNumber):
        return value
    return "" if value is None else _json_text(value, as_written)


def quoted_text(value: Any) -> str:
    """As `cell_text`, but a string that reads as another value, such as "1", keeps its quotes."""
    is_alike = type(value) is str and _LIKE_OTHER_VALUE.match(value)
    return f'"{value}"' if is_alike else cell_text(value, as_written=True)


def like_floats(cells: pa.Array, floats: pa.Array) -> pa.Array:
    """Write numbers as Arrow writes their ``floats``, wherever that changes no digit."""
    short = floats.cast(pa.string())
    pairs = zip(cells.to_pylist(), short.to_pylist(), strict=True)
    same = [not old or old == _fraction(new) or f"{old}.0" == _fraction(new) for old, new in pairs]
    return pc.if_else(buffers.from_numpy(np.array(same)), short, cells)


def weight_text(value: Any) -> str:
    """Return a decoded value as a weight."""
    if type(value) is _PaddedFloat:  # With an exponent, its length does not make it a decimal.
        return f"{Decimal(value):e}"
    return unmistakable(value) if isinstance(value, _JsonNumber) else cell_text(value)


def is_writable(values: list[Any]) -> bool:
    """Say whether decoded values can be written as UTF-8 text."""
    try:
        _json_text(values).encode()
    except (UnicodeEncodeError, RecursionError):
        return False
    return True


def _arrow_type(values: list[Any]) -> pa.DataType | None:
    """Return the type that holds all of a field's sampled values, if one does."""
    kinds = {type(value) for value in values if value is not None}
    if kinds and kinds <= {_JsonNumber, _PaddedFloat}:
        whole = all(value is None or value.lstrip("-").isdecimal() for value in values)
        return pa.int64() if whole else pa.float64()
    return pa.bool_() if kinds == {bool} else pa.string() if kinds <= {str} else None


def read_typed(
    block: Block, sample: list[dict[str, Any]], fields: list[str], others: str
) -> pa.Table | None:
    """Parse with the types of the sample. Return None if the block strays from them.

    ``others`` is "ignore" or "error": what a field outside ``fields`` leads to.
    """
    kinds = [_arrow_type([record.get(field) for record in sample]) for field in fields]
    if not sample or not fields or any(kind is None for kind in kinds):
        return None
    try:
        table = pyarrow.json.read_json(
            buffers.owned_stream(block.data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(block.data) + 1),
            pyarrow.json.ParseOptions(
                explicit_schema=pa.schema(zip(fields, kinds, strict=True)),
                unexpected_field_behavior=others,
            ),
        )
        table.validate(full=True)
    except (pa.ArrowInvalid, UnicodeEncodeError):
        return None
    # Arrow also takes a bare null for a row, and objects that share a line or span several.
    codes = np.frombuffer(block.data, np.uint8)
    opened = np.count_nonzero((codes[:-1] == ord("\n")) & (codes[1:] == ord("{")))
    if table.num_rows == opened + block.data.startswith(b"{"):
        return table
    indented = re.findall(rb"\n[ \t]*\{", b"\n" + block.data)
    return table if table.num_rows == len(indented) else None


class Loss(enum.IntEnum):
    """What reading numbers as float64 dropped."""

    NOTHING = 0
    PADDING = 1  # See `_PaddedFloat`.
    DIGITS = 2


def float_loss(block: Block, table: pa.Table) -> Loss:
    """Say whether a field read as float64 may have had a digit that its float does not print."""
    fields = [field.name for field in table.schema if field.type == pa.float64()]
    if any((_sizes(table, field) >= EXACT_BELOW).any() for field in fields):
        return Loss.DIGITS
    if not (fields and _has_number(block, fields, f"{_LONG}|{_TINY}")):
        return Loss.NOTHING
    if any((_sizes(table, f) <= _TINY_FLOAT).any() for f in fields) and _has_number(
        block, fields, _TINY
    ):
        return Loss.DIGITS
    texts, loss = _long_fractions(block.data), Loss.NOTHING
    try:
        _, given, _ = numerals.unlike_shortest(texts, texts.cast(pa.float64()))
    except pa.ArrowInvalid:  # Part of a string looked like a number.
        return Loss.DIGITS
    for text in given:
        if type(number := _fraction(text)) is _PaddedFloat:
            loss = Loss.PADDING
        elif number != repr(float(text)) or _PAST_FLOAT.match(text):
            return Loss.DIGITS
    return loss


def _sizes(table: pa.Table, field: str) -> np.ndarray:
    return np.abs(buffers.floats_of(buffers.joined(table.column(field))))


def _has_number(block: Block, fields: list[str], pattern: str) -> bool:
    # The part of each name that no writer escapes.
    endings = "|".join(re.split(r"[^A-Za-z0-9_]", field)[-1] for field in fields)
    offsets = pa.py_buffer(np.array([0, len(block.data)], np.int32))
    text = pa.Array.from_buffers(pa.binary(), 1, [None, offsets, pa.py_buffer(block.data)])
    return pc.match_substring_regex(text, rf'({endings})"\s*:\s*-?({pattern})')[0].as_py()


def _long_fractions(data: bytes) -> pa.Array:
    """Return the long numbers that are values of fields, but for whole ones."""
    codes = np.frombuffer(data, np.uint8)
    is_mark = codes == ord(":")
    is_mark |= codes == ord(",")
    is_mark |= codes == ord("}")
    marks = np.flatnonzero(is_mark)
    long = np.flatnonzero(np.diff(marks) > SAFE_DIGITS + 1)
    starts, ends = marks[long], marks[long + 1]
    # Before the colon of a field comes a quote or a space, and after it no quote.
    kept = (codes[starts] == ord(":")) & (codes[starts - 1] <= ord('"'))
    kept &= (codes[starts + 1] != ord('"')) & (codes[starts + 2] != ord('"'))
    edges = np.append(np.column_stack([starts[kept] + 1, ends[kept]]), len(data))
    memory = [None, pa.py_buffer(edges.astype(np.int32)), pa.py_buffer(data)]
    pieces = pa.Array.from_buffers(pa.string(), len(edges) - 1, memory)
    even = np.arange(0, len(pieces), 2)
    texts = pc.ascii_trim_whitespace(pieces.take(buffers.from_numpy(even, even >= 0)))
    digits = pc.ascii_ltrim(texts, "-")
    offsets, text = buffers.text_of(digits)
    is_number = np.append(text, np.uint8(0))[offsets[:-1]] - np.uint8(ord("0")) < 10
    return texts.filter(
        buffers.from_numpy(is_number & ~buffers.is_true(pc.ascii_is_decimal(digits)))
    )


def as_weights(table: pa.Table, field: str) -> pa.Array:
    """Return a typed column as weights. An amount too long to be told from a float is a decimal."""
    cells = as_cells(table.column(field))
    if cells.type != pa.float64() or of_floats(np.nan_to_num(_sizes(table, field))):
        return cells
    if not (_sizes(table, field) >= _LONG_AMOUNT).any():
        return cells
    amounts = numerals.as_amounts(cells.cast(pa.string()))
    return cells if amounts is None else amounts


def as_cells(column: pa.ChunkedArray) -> pa.Array:
    """Return a typed column as one array. Booleans become text, as in ``cell_text``."""
    cells = buffers.joined(column)
    return cells.cast(pa.string()) if cells.type == pa.bool_() else cells
