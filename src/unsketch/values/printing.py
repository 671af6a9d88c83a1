"""Cells of any type as text, and as the Python values that a `RowChange` shows.

Two styles are fixed by releases: `python_style` for pipes, and `keys.scalars` for saved sketches.
"""

import ipaddress
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.display.cells import cell_text, hex_text
from unsketch.values import buffers, calendar
from unsketch.values.buffers import from_strings, integers, masked, plain, present, storage
from unsketch.values.kinds import kind_of
from unsketch.values.nesting import fields_of, items_of, runs
from unsketch.values.uuids import uuid_texts

_PYTHON_DAYS = -719_161, 2_932_895  # The years 1 to 9999 in any zone, in days since 1970.
_BARE_IN_JSON = ("bool", "integer", "decimal", "numeric", "float", "json", "nested")


def as_text(array: pa.Array) -> pa.Array:
    """Return text that the cell rules read back as the same values. Instants are in UTC."""
    array = plain(array)
    kind = kind_of(array.type)
    if kind in ("text", "json", "numeric"):
        return storage(array)
    if kind == "instant":
        return _instant_texts(array)
    if kind == "nested":
        return from_strings(_json_texts(array))
    if kind == "decimal":  # Arrow gives the smallest an exponent.
        texts = array.cast(pa.string())
        if 0 <= array.type.scale <= 6:
            return texts
        rows = np.flatnonzero(buffers.matches(texts, ".*E.*"))
        exact = [f"{value:f}" for value in buffers.take(array, rows).to_pylist()]
        return buffers.replaced(texts, rows, from_strings(exact))
    if kind in ("null", "bool", "integer", "float", "time"):
        return array.cast(pa.string())
    if kind in ("duration", "interval"):
        return from_strings([span and calendar.write_span(*span) for span in spans(array)])
    if kind == "uuid":
        return uuid_texts(array)
    write = _inet_text if kind == "inet" else _value_text
    return from_strings([v if v is None else write(v) for v in storage(array).to_pylist()])


def python_values(array: pa.Array) -> list[Any]:
    """Return Python's own values. Nested cells are JSON text, and so is what Python cannot hold."""
    array = plain(array)
    kind = kind_of(array.type)
    if kind in ("nested", "interval", "inet", "json"):
        return as_text(array).to_pylist()
    if kind == "numeric":
        from decimal import Decimal

        return [text and Decimal(text) for text in as_text(array).to_pylist()]
    if kind in ("instant", "time", "duration"):
        return _python_times(array)
    if array.type == pa.float32():  # Its shortest form, unless it is whole.
        short = as_text(array).cast(pa.float64()).to_pylist()
        pairs = zip(array.to_pylist(), short, strict=True)
        return [v if v is None or (v.is_integer() and abs(v) < 2**64) else s for v, s in pairs]
    return array.to_pylist()


def from_python(values: Sequence[Any]) -> pa.Array:
    """Return an array of the values' type if they share one, and else of their text."""
    types = {type(value) for value in values} - {type(None)}
    if len(types) == 1 and types != {str}:
        for type_ in None, pa.uint64():
            try:
                return plain(pa.array(values, type_))
            except (pa.ArrowException, OverflowError, TypeError):
                continue
    return from_strings([value if value is None else _value_text(value) for value in values])


def common_type(types: Sequence[pa.DataType]) -> pa.DataType:
    """Return a type that holds the values of all ``types`` without loss: text at worst."""
    types = [type_ for type_ in types if type_ != pa.null()] or [pa.null()]
    if all(type_ == types[0] for type_ in types):
        return types[0]
    kinds = set(map(kind_of, types))
    if kinds == {"integer"}:
        return pa.decimal128(20, 0) if pa.uint64() in types else pa.int64()
    if kinds == {"decimal"}:
        scale = max(type_.scale for type_ in types)
        digits = scale + max(type_.precision - type_.scale for type_ in types)
        if digits <= 76:
            return (pa.decimal128 if digits <= 38 else pa.decimal256)(digits, scale)
    return pa.binary() if kinds == {"bytes"} else pa.string()


def widened(array: pa.Array, type_: pa.DataType) -> pa.Array:
    """Convert to a type that `common_type` gave."""
    if array.type == type_:
        return array
    if array.null_count == len(array):
        return pa.nulls(len(array), type_)
    return as_text(array) if type_ == pa.string() else array.cast(type_)


def ticks(array: pa.Array) -> tuple[np.ndarray, int]:
    """Return what an array of dates, times or durations counts, and the nanoseconds in a count."""
    unit = {pa.date32(): "D", pa.date64(): "ms"}.get(array.type) or array.type.unit
    return integers(array), calendar.NANOSECONDS[unit]


def infinite(array: pa.Array) -> np.ndarray:
    """Return 1 or -1 for each infinite instant, which databases store as the largest integer."""
    counts, largest = integers(array), 2 ** (array.type.bit_width - 1) - 1
    return (counts == largest).astype(np.int8) - (counts <= -largest)


def spans(array: pa.Array) -> list[tuple[int, int, int] | None]:
    """Return the months, days and nanoseconds of each interval, duration or time of day."""
    if kind_of(array.type) == "interval":
        parts = buffers.numbers(array, np.dtype("i4,i4,i8")).tolist()
    else:
        counts, each = ticks(array)
        parts = [(0, 0, count * each) for count in counts.tolist()]
    return [part if kept else None for part, kept in zip(parts, present(array), strict=True)]


def _is_far(array: pa.Array) -> np.ndarray:
    counts, each = ticks(array)
    first, last = (days * calendar.DAY // each for days in _PYTHON_DAYS)
    return ((counts < first) | (counts > last) | (infinite(array) != 0)) & present(array)


def _instant_texts(array: pa.Array) -> pa.Array:
    zoned, far = getattr(array.type, "tz", None) is not None, _is_far(array)
    naive = array.view(pa.timestamp(array.type.unit)) if zoned else array
    texts = masked(naive, ~far).cast(pa.string())
    if zoned:
        texts = pc.binary_join_element_wise(texts, *map(buffers.text_scalar, ["Z", ""]))
    if not far.any():
        return texts
    (counts, each), with_time = ticks(array), pa.types.is_timestamp(array.type)
    written = [
        calendar.write_instant(count * each, with_time=with_time) + "Z" * zoned
        if not sign
        else "-" * (sign < 0) + "infinity"
        for count, sign in zip(counts[far].tolist(), infinite(array)[far].tolist(), strict=True)
    ]
    return buffers.replaced(texts, np.flatnonzero(far), from_strings(written))


def _python_times(array: pa.Array) -> list[Any]:
    kind, (counts, each) = kind_of(array.type), ticks(array)
    odd = _is_far(array) if kind == "instant" else np.zeros(len(array), bool)
    coarse, finer = array, np.zeros(len(array), bool)
    if each == 1:  # Python's types stop at microseconds.
        finer = (counts % 1000 != 0) & present(array) & ~odd
        in_us = {"time": pa.time64("us"), "duration": pa.duration("us")}.get(kind)
        coarse = array.cast(in_us or pa.timestamp("us", array.type.tz), safe=False)
    try:
        values = masked(coarse, ~odd).to_pylist()
    except (OverflowError, ValueError):
        return as_text(array).to_pylist()
    rows = np.flatnonzero(odd | finer)
    for row, text in zip(rows, as_text(buffers.take(array, rows)).to_pylist(), strict=True):
        numpy_type = {"instant": "M8[ns]", "duration": "m8[ns]"}.get(kind)
        values[row] = counts[row].astype(numpy_type) if finer[row] and numpy_type else text
    return values


def _json_texts(array: pa.Array) -> list[Any]:
    """Compact JSON with the members of objects in order, and None for a null cell."""
    kind = kind_of(array.type)
    if kind != "nested":
        texts = as_text(array).to_pylist()
        bare = kind in _BARE_IN_JSON
        words = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}
        return [t if t is None else words.get(t, t) if bare else _quoted(t) for t in texts]
    if pa.types.is_struct(array.type):
        members = [
            [f"{_quoted(name)}:{text or 'null'}" for text in _json_texts(cells)]
            for name, cells in fields_of(array)
        ]
        rows: Any = zip(*members, strict=True) if members else [()] * len(array)
        texts = ["{" + ",".join(sorted(row)) + "}" for row in rows]
    else:
        items, counts = items_of(array)
        if pa.types.is_map(array.type):
            (_, keys), (_, cells) = fields_of(items)
            pairs = zip(as_text(keys).to_pylist(), _json_texts(cells), strict=True)
            entries = [f"{_quoted(key)}:{text or 'null'}" for key, text in pairs]
            texts = ["{" + ",".join(sorted(run)) + "}" for run in runs(entries, counts.tolist())]
        else:
            entries = [text or "null" for text in _json_texts(items)]
            texts = ["[" + ",".join(run) + "]" for run in runs(entries, counts.tolist())]
    return [text if kept else None for text, kept in zip(texts, present(array), strict=True)]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _value_text(value: Any) -> str:
    return hex_text(value) if isinstance(value, bytes) else cell_text(value)


def _inet_text(value: bytes) -> str:
    """PostgreSQL sends a family, a prefix length, a flag and a size before the address."""
    if len(value) not in (8, 20):
        return _value_text(value)
    return f"{ipaddress.ip_address(value[4:])}/{value[1]}"
