"""How DuckDB wants SQL written."""

from typing import TYPE_CHECKING

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.dialect import CONTROL_CHARACTERS, Dialect

if TYPE_CHECKING:
    from unsketch.engines.repair import Target
    from unsketch.engines.table import DatabaseTable


class DuckDBDialect(Dialect):
    def repair_target(self, table: "DatabaseTable") -> "Target":
        from unsketch.engines.duckdb.repair import DuckDBTarget

        return DuckDBTarget(table)

    def text(self, value: str) -> str:
        if CONTROL_CHARACTERS.search(value):
            return f"decode({self.binary(value.encode())})"
        return super().text(value)

    def binary(self, value: bytes) -> str:
        return f"from_hex('{value.hex()}')"

    def compared(self, column: DatabaseColumn, kind: str) -> str | None:
        if column.native in ("varchar", "enum"):
            return f"encode(CAST({column.sql} AS VARCHAR))"
        return (
            column.sql
            if column.selected == column.sql and kind not in ("text", "numeric")
            else None
        )

    def has_nan(self, kind: str) -> bool:
        return kind == "float"
