"""How MySQL wants SQL written."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.dialect import CONTROL_CHARACTERS, Dialect
from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.engines.repair import Target
    from unsketch.engines.sketching.sql import SketchSQL
    from unsketch.engines.table import DatabaseTable

_SHORT = re.compile(r"(?:var)?(?:char|binary)\((\d+)\)")
_SORTED_CHARACTERS = 255  # MySQL may tell groups apart by max_sort_length bytes, here 1,024.


class MySQLDialect(Dialect):
    quote_mark = "`"
    is_server = has_loose_booleans = True
    compares_enums_in_order = False
    unsorted_groups = " ORDER BY NULL"

    def repair_target(self, table: "DatabaseTable") -> "Target":
        from unsketch.engines.mysql.repair import MySQLTarget

        return MySQLTarget(table)

    def sketch_sql(self, table: "DatabaseTable") -> "SketchSQL":
        from unsketch.engines.mysql.sketch import MySQLSketch

        return MySQLSketch(table)

    def literal(self, value: Any) -> str:
        if isinstance(value, dt.datetime) and value.tzinfo is not None:
            value = value.astimezone(dt.UTC).replace(tzinfo=None)  # Our sessions are in UTC.
        return super().literal(value)

    def text(self, value: str) -> str:
        if "\\" in value or CONTROL_CHARACTERS.search(
            value
        ):  # What a backslash means depends on sql_mode.
            return f"_utf8mb4 X'{value.encode().hex()}'"
        return super().text(value)

    def real(self, value: float) -> str:
        if not math.isfinite(value):
            raise InputError(f"MySQL cannot hold the number {value}; make it null")
        return repr(value) if "e" in repr(value) else f"{value!r}e0"

    def grouping(self, column: DatabaseColumn) -> list[str]:
        if column.type not in (pa.string(), pa.json_(), pa.binary()):
            return [column.selected]
        text = (
            column.sql
            if column.type == pa.binary()
            else f"CONVERT({column.selected} USING utf8mb4)"
        )
        exact, short = f"CAST({text} AS BINARY)", _SHORT.match(column.declared)
        is_short = column.native == "enum" or (short and int(short[1]) <= _SORTED_CHARACTERS)
        return [exact] if is_short else [exact, f"UNHEX(SHA2({exact}, 256))"]

    def compared(self, column: DatabaseColumn, kind: str) -> str | None:
        if kind == "text":
            return self.grouping(column)[0]
        in_other_zone = column.native == "timestamp" and column.selected != column.sql
        return None if in_other_zone or column.native == "year" else column.selected

    def in_order(self, names: Sequence[str], operator: str, values: Sequence[str]) -> str:
        if len(names) == 1:
            return f"{names[0]} {operator} {values[0]}"
        rest = self.in_order(names[1:], operator, values[1:])
        return f"({names[0]} {operator[0]} {values[0]} OR ({names[0]} = {values[0]} AND {rest}))"

    def has_order(self, column: DatabaseColumn) -> list[str]:
        is_date = column.native in ("date", "datetime", "timestamp")  # Such as 0000-00-00.
        return [f"MONTH({column.sql}) * DAYOFMONTH({column.sql}) > 0"] if is_date else []
