"""How PostgreSQL wants SQL written."""

from typing import TYPE_CHECKING

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.dialect import CONTROL_CHARACTERS, Dialect
from unsketch.errors import InputError
from unsketch.tables.report import shown

if TYPE_CHECKING:
    from unsketch.engines.repair import Target
    from unsketch.engines.sketching.sql import SketchSQL
    from unsketch.engines.table import DatabaseTable

# Types whose equal values are one key. Intervals are not: "1 day" equals "24:00:00".
_EXACT = {
    *("int2", "int4", "int8", "oid", "numeric", "money", "float4", "float8", "bool", "bytea"),
    *("date", "time", "timestamp", "timestamptz", "uuid", "enum", "inet", "cidr", "macaddr"),
}


class PostgresDialect(Dialect):
    is_server = True

    def repair_target(self, table: "DatabaseTable") -> "Target":
        from unsketch.engines.postgres.repair import PostgresTarget

        return PostgresTarget(table)

    def sketch_sql(self, table: "DatabaseTable") -> "SketchSQL":
        from unsketch.engines.postgres.sketch import PostgresSketch

        return PostgresSketch(table)

    def text(self, value: str) -> str:
        if "\0" in value:
            raise InputError(f"PostgreSQL cannot hold the zero byte in {shown(value)}; remove it")
        if "\\" not in value and not CONTROL_CHARACTERS.search(value):
            return super().text(value)
        # An E string means the same whatever standard_conforming_strings is.
        escaped = CONTROL_CHARACTERS.sub(
            lambda c: f"\\u{ord(c[0]):04x}", value.replace("\\", "\\\\")
        )
        return "E" + super().text(escaped)

    def binary(self, value: bytes) -> str:
        return f"decode('{value.hex()}', 'hex')"

    def grouping(self, column: DatabaseColumn) -> list[str]:
        padded_alike = column.native == "bpchar" and "(" in column.declared
        if column.native in ("text", "varchar", "name") or padded_alike:
            return [f'{column.sql} COLLATE "C"']
        if column.native == "citext":
            return [f'{column.sql}::text COLLATE "C"']
        return [column.selected] if column.native in _EXACT else []

    def summand(self, column: DatabaseColumn) -> str | None:
        if column.native in ("numeric", "money"):
            return f"NULLIF({column.selected}, 'NaN')"
        return None if column.native == "oid" else super().summand(column)

    def compared(self, column: DatabaseColumn, kind: str) -> str | None:
        if column.native in ("text", "varchar", "name", "citext", "enum"):
            return f"convert_to({column.sql}::text, 'UTF8')"
        return column.sql if column.native in _EXACT - {"oid", "money"} and kind != "text" else None

    def has_nan(self, kind: str) -> bool:
        return True
