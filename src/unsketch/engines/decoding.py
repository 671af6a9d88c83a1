"""From the text that PostgreSQL and MySQL send to Arrow arrays.

Some values fit no Arrow type: an infinite or zero date, a decimal NaN, a time of 100 hours. A batch
that holds one keeps that column as text, in which every other value is the same key as if typed.
"""

import binascii
import itertools
import re
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.engines.columns import TIME, TIMESTAMP, decimal_type
from unsketch.keys.scalars import describe
from unsketch.values import buffers, calendar
from unsketch.values.kinds import NUMERIC

_ARRAY_TOKEN = re.compile(r'"((?:[^"\\]|\\.)*)"|([^{},]+)|([{}])', re.DOTALL)
_ESCAPED = re.compile(r"\\(.)", re.DOTALL)
_TRUTH = {"t": "true", "1": "true", "f": "false", "0": "false"}


def decode(text: pa.Array, kind: pa.DataType) -> pa.Array:
    """Return strings as values of ``kind``, or as text if one of them does not fit it."""
    if text.type == kind:
        return text
    if kind == NUMERIC or pa.types.is_decimal(kind):
        return _decimals(text, kind)
    if pa.types.is_list(kind):
        return _lists(text, kind.value_type)
    if kind == pa.bool_():
        return _booleans(text)
    if kind == pa.binary():
        return _from_hex(text)
    if kind == pa.uuid():
        return _uuids(text)
    if kind == pa.json_():
        return pa.ExtensionArray.from_storage(kind, text)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return text.cast(kind)
    try:
        return _temporal(text, kind)
    except (ValueError, OverflowError):  # MySQL pads a fraction of a second to the column's digits.
        return pc.replace_substring_regex(text, r"(\.\d*[1-9])0+$|\.0+$", r"\1")


def _temporal(text: pa.Array, kind: pa.DataType) -> pa.Array:
    if kind == pa.month_day_nano_interval():
        return pa.array([cell and _interval(cell) for cell in text.to_pylist()], kind)
    if kind == TIME:
        return pc.utf8_replace_slice(text, 0, 0, "1970-01-01 ").cast(TIMESTAMP).cast(kind)
    if getattr(kind, "tz", None) and not (buffers.text_of(text)[1] == ord("+")).any():
        return text.cast(TIMESTAMP).cast(kind)  # MySQL leaves out the zone, which we set to UTC.
    return text.cast(kind)


def _interval(text: str) -> tuple[int, int, int]:
    if (span := calendar.read_span(text)) is None:
        raise ValueError(text)
    return span


def _booleans(text: pa.Array) -> pa.Array:
    if not pc.all(pc.is_in(text.drop_null(), buffers.from_strings([*_TRUTH])), min_count=0).as_py():
        return pa.array([_TRUTH.get(cell, cell) for cell in text.to_pylist()], pa.string())
    truth = pc.is_in(text, buffers.from_strings(["t", "1"]))
    return pc.if_else(text.is_valid(), truth, pa.nulls(len(text), pa.bool_()))


def _decimals(text: pa.Array, kind: pa.DataType) -> pa.Array:
    if buffers.text_of(text)[1].max(initial=0) <= ord("9"):  # No NaN, Infinity or exponent.
        kind = _fitting_decimal(text) if kind == NUMERIC else kind
        if kind != NUMERIC:
            return text.cast(kind)
    return pa.array([cell and _number_text(cell) for cell in text.to_pylist()], pa.string())


def _fitting_decimal(text: pa.Array) -> pa.DataType:
    lengths = buffers.lengths_of(text)
    points = np.frombuffer(pc.find_substring(text, ".").buffers()[1], np.int32, len(text))
    whole = np.where((points >= 0) & (lengths > 0), points, lengths)
    scale = int((lengths - whole - 1).max(initial=0))
    digits = int(whole.max(initial=0)) + scale
    return decimal_type(38 if digits <= 38 else max(digits, 76), scale)


def _number_text(text: str) -> str:
    """Drop trailing zeros, since the text "1.50" is another key than the number."""
    number = Decimal(text)
    return describe(number)[1].decode() if number.is_finite() else text


def _from_hex(text: pa.Array) -> pa.Array:
    offsets, digits = buffers.text_of(text)
    ends = np.zeros(len(offsets), np.int32)
    np.cumsum(np.maximum(np.diff(offsets) - 2, 0) // 2, out=ends[1:])
    data = binascii.unhexlify(digits.tobytes().translate(None, b"\\x"))
    parts = [buffers.validity(buffers.present(text)), pa.py_buffer(ends), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.binary(), len(text), parts)


def _uuids(text: pa.Array) -> pa.Array:
    data: Any = binascii.unhexlify(buffers.text_of(text)[1].tobytes().translate(None, b"-"))
    if text.null_count:
        present, data = np.frombuffer(data, "V16"), np.zeros(len(text), "V16")
        data[buffers.present(text)] = present
        data = data.tobytes()
    storage = pa.Array.from_buffers(
        pa.binary(16), len(text), [buffers.validity(buffers.present(text)), pa.py_buffer(data)]
    )
    return pa.ExtensionArray.from_storage(pa.uuid(), storage)


def _lists(text: pa.Array, element: pa.DataType) -> pa.Array:
    """Read PostgreSQL's arrays. One of several dimensions makes the batch JSON text."""
    cells, leaves = text.to_pylist(), list[str | None]()
    shapes = [_array_shape(cell, leaves) if cell and cell[0] == "{" else cell for cell in cells]
    leaf_texts = pa.array(leaves, pa.string())
    values = decode(leaf_texts, element)
    fits = values.type == element or pa.types.is_decimal(values.type)
    if fits and not any(cell and cell.startswith(("{{", "[")) for cell in cells):
        ends = [0, *itertools.accumulate(len(shape or ()) for shape in shapes)]
        return pa.ListArray.from_arrays(pa.array(ends, pa.int32()), values, mask=text.is_null())
    if fits:
        plain = values.to_pylist()
    else:
        plain = [decode(leaf_texts[at : at + 1], element)[0].as_py() for at in range(len(leaves))]

    def filled(shape: Any) -> Any:
        if not isinstance(shape, int):
            return list(map(filled, shape))
        return "NaN" if plain[shape] != plain[shape] else plain[shape]  # JSON would make it null.

    # An array that does not start at index 1 stays as it is written: [0:1]={7,8}.
    texts = [describe(filled(one))[1].decode() if isinstance(one, list) else one for one in shapes]
    return pa.array(texts, pa.string())


def _array_shape(text: str, leaves: list[str | None]) -> list[Any]:
    """Add an array's elements to ``leaves``, and return their places there, as nested lists."""
    stack: list[list[Any]] = [[]]
    for quoted, bare, brace in _ARRAY_TOKEN.findall(text):
        if brace == "{":
            stack.append([])
        elif brace:
            closed = stack.pop()
            stack[-1].append(closed)
        else:
            stack[-1].append(len(leaves))
            leaves.append(None if bare == "NULL" else bare or _ESCAPED.sub(r"\1", quoted))
    return stack[0][0]
