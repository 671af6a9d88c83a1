"""How ClickHouse wants SQL written."""

import datetime as dt
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from unsketch.engines.columns import INSTANT, DatabaseColumn
from unsketch.engines.dialect import Dialect

if TYPE_CHECKING:
    from unsketch.engines.sketching.sql import SketchSQL
    from unsketch.engines.table import DatabaseTable

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


class ClickHouseDialect(Dialect):
    quote_mark = "`"
    is_server = True
    # Its index finds blocks of thousands of rows, so a few hundred keys cost as much as a scan.
    has_row_indexes = False

    def sketch_sql(self, table: "DatabaseTable") -> "SketchSQL":
        from unsketch.engines.clickhouse.sketch import ClickHouseSketch

        return ClickHouseSketch(table)

    def checksum(self, columns: Sequence[DatabaseColumn]) -> str:
        row = ", ".join(column.selected for column in columns) or "0"
        return f"reinterpretAsInt64(sipHash64(toString(tuple({row}))))"

    def quote(self, identifier: str) -> str:
        return super().quote(identifier.replace("\\", "\\\\"))

    def text(self, value: str) -> str:
        return super().text(value.replace("\\", "\\\\"))

    def binary(self, value: bytes) -> str:
        return "'" + "".join(f"\\x{byte:02x}" for byte in value) + "'"

    def literal(self, value: Any) -> str:
        """A time is a count, as in `compared`: the server would clamp a far date to its range."""
        if isinstance(value, dt.datetime):
            since = value.replace(tzinfo=value.tzinfo or dt.UTC) - _EPOCH
            value = since // dt.timedelta(microseconds=1)
        elif isinstance(value, dt.date):
            value = (value - _EPOCH.date()).days
        return super().literal(value)

    def compared(self, column: DatabaseColumn, kind: str) -> str | None:
        """A constant with a fraction is read as a float, so decimals are not compared there."""
        if column.type == INSTANT:
            return f"toUnixTimestamp64Micro({column.selected})"
        if column.type == pa.date32():
            return f"toInt32({column.selected})"
        return column.selected if kind in ("bool", "integer", "text") else None


DIALECT = ClickHouseDialect()
