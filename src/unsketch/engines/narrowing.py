"""A condition of ``--where`` as SQL, where that keeps the very rows that the cell rules keep.

Text is compared by its bytes, so no collation has a say, and a value is written only if the
column's type holds it, so nothing is rounded.
"""

import datetime
import re
from typing import Any

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.dialect import Dialect
from unsketch.tables.conditions import CellTest
from unsketch.values.kinds import kind_of

_KINDS = ("bool", "integer", "decimal", "numeric", "float", "instant", "text", "uuid", "bytes")
_MAY_BE_NAN = ("decimal", "numeric", "float")
_PLAIN_TEXT = re.compile(r"[\w .:@+/-]+", re.ASCII)  # Every usual character set has these.


def condition_sql(
    test: CellTest, column: DatabaseColumn, type_: pa.DataType | None, dialect: Dialect
) -> str | None:
    """Return what follows WHERE, or None if the rows must be tested here."""
    if test.values is None or type_ is None or (kind := kind_of(type_)) not in _KINDS:
        return None
    cell, values = dialect.compared(column, kind), [v for v in test.values if v is not None]
    if kind == "instant":
        values = [_instant(value, type_) for value in values]
    if cell is None or None in values:
        return None
    literals = [dialect.literal(value.encode() if kind == "text" else value) for value in values]
    filled = f"{column.sql} IS NOT NULL"
    if kind in ("text", "bytes") or (kind in _MAY_BE_NAN and dialect.has_nan(kind)):
        filled += f" AND {cell} <> {dialect.literal('NaN' if kind in _MAY_BE_NAN else b'')}"
    if test.operator not in ("=", "!="):
        return " AND ".join(
            [f"{cell} {test.operator} {literals[0]}", filled, *dialect.has_order(column)]
        )
    equal = [f"{cell} IN ({', '.join(literals)})"] if literals else []
    is_plain = column.native in ("text", "varchar") and all(
        map(_PLAIN_TEXT.fullmatch, map(str, values))
    )
    if equal and kind == "text" and dialect.is_server and is_plain:  # An index can answer this.
        equal[0] += f" AND {column.sql} IN ({', '.join(map(dialect.literal, values))})"
    either = " OR ".join(equal + [_untrue(filled)] * (None in test.values)) or "1 = 0"
    if test.operator == "!=":
        return _untrue(either)
    return f"({either})" if test.use_index else _untrue(_untrue(either))


def _untrue(condition: str) -> str:
    return f"CASE WHEN {condition} THEN 1 ELSE 0 END = 0"


def _instant(value: Any, type_: pa.DataType) -> datetime.date | None:
    """Return the value as the column holds it, or None if it would be rounded."""
    if pa.types.is_date(type_):
        return value.date() if value.time() == datetime.time() else None
    is_fine = type_.unit != "us" and (value.microsecond or getattr(value, "nanosecond", 0))
    return None if is_fine else value
