"""From the Python values that SQLite and DB-API drivers give to Arrow arrays."""

import contextlib
import datetime as dt
import uuid
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.engines.columns import INSTANT, MIXED, TIME, TIMESTAMP
from unsketch.engines.decoding import decode
from unsketch.engines.session import BLOCK_BYTES
from unsketch.errors import InputError
from unsketch.keys.scalars import describe
from unsketch.values.kinds import NUMERIC

EXACT_IN_FLOAT = 2**53
_STORAGE_CLASSES = (int, float, str, bytes)  # In the order of the fields of MIXED.
_TYPES: dict[type, pa.DataType] = {
    **{int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()},
    **{bytes: pa.binary(), bytearray: pa.binary(), memoryview: pa.binary()},
    **{dt.date: pa.date32(), dt.timedelta: pa.duration("us"), uuid.UUID: pa.uuid()},
    Decimal: NUMERIC,
}
# A block has few rows until we know how wide they are, and never many, as each cell is an object.
_FIRST_ROWS, _MOST_ROWS = 64, 1 << 14
_SAMPLED_ROWS = 16  # Of a block, to judge how wide its rows are.


def row_blocks(fetch: Callable[[int], Sequence[Any]]) -> Iterator[list[tuple[Any, ...]]]:
    """Yield a cursor's rows as columns, a few megabytes at a time."""
    count = _FIRST_ROWS
    while rows := fetch(count):
        sample = rows[:: max(1, len(rows) // _SAMPLED_ROWS)]
        size = sum(len(c) + 8 if isinstance(c, str | bytes) else 8 for row in sample for c in row)
        count = max(1, min(_MOST_ROWS, 16 * count, BLOCK_BYTES * len(sample) // size))
        yield list(zip(*rows, strict=True))


def type_of(cells: Sequence[Any]) -> pa.DataType | None:
    """Return the type that holds these values exactly. None means that only text does."""
    classes = set(map(type, cells)) - {type(None)}
    if not classes:
        return pa.null()
    if classes == {int, float} and all(abs(c) <= EXACT_IN_FLOAT for c in cells if type(c) is int):
        return pa.float64()
    if len(classes) > 1:
        return MIXED if classes <= set(_STORAGE_CLASSES) else None
    if (only := classes.pop()) in (dt.datetime, dt.time):
        zoned = {cell.tzinfo is not None for cell in cells if cell is not None}
        if zoned == {False}:
            return TIMESTAMP if only is dt.datetime else TIME
        return INSTANT if zoned == {True} and only is dt.datetime else None
    return pa.json_() if only in (dict, list) else _TYPES.get(only)


def from_values(cells: Sequence[Any], declared: pa.DataType | None) -> pa.Array:
    """Return an array of the declared type, or of text if a value does not fit it."""
    own = type_of(cells)
    kind = own if declared is None else declared
    if own == pa.null():
        return pa.nulls(len(cells), pa.string() if kind == NUMERIC else kind)
    if kind == pa.bool_() and own != kind:  # SQLite has only 0 and 1.
        return decode(_as_text(cells), kind)
    if kind in (NUMERIC, pa.uuid(), pa.json_()) and own == kind:
        return decode(_as_text(cells), kind)
    with contextlib.suppress(OverflowError, pa.ArrowInvalid):
        if kind == MIXED and all(type(c) in _STORAGE_CLASSES for c in cells if c is not None):
            return _mixed(cells)
        if own is not None and (own == kind or (own, kind) == (pa.int64(), pa.float64())):
            return pa.array(cells, kind)
    return _as_text(cells)


def _mixed(cells: Sequence[Any]) -> pa.Array:
    members: list[list[Any]] = [[] for _ in _STORAGE_CLASSES]
    codes, places = np.zeros(len(cells), np.int8), np.zeros(len(cells), np.int32)
    for row, cell in enumerate(cells):
        codes[row] = code = 0 if cell is None else _STORAGE_CLASSES.index(type(cell))
        places[row] = len(members[code])
        members[code].append(cell)
    children = [pa.array(member, field.type) for member, field in zip(members, MIXED, strict=True)]
    names = [field.name for field in MIXED]
    return pa.UnionArray.from_dense(pa.array(codes), pa.array(places), children, names)


def _as_text(cells: Sequence[Any]) -> pa.Array:
    return pa.array([None if cell is None else _text(cell) for cell in cells], pa.string())


def _text(value: Any) -> str:
    if isinstance(value, bytes | bytearray | memoryview):
        return "\\x" + value.hex()
    try:
        return describe(value)[1].decode() or str(value)  # It has no text for NaN.
    except InputError:
        if type(value).__str__ is object.__str__ and type(value).__repr__ is object.__repr__:
            raise InputError(
                f"the driver gave a {type(value).__name__}, which has no text; cast it in a query"
            ) from None
        return str(value)
