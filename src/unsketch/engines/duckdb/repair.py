"""Repair scripts for DuckDB."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from unsketch.engines import repair
from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.repair import ForeignKey

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_SECOND_DIGITS = {"timestamp_s": 0, "timestamp_ms": 3, "timestamp_ns": 9, "time_ns": 9}


class DuckDBTarget(repair.Target):
    opening = ("SET TimeZone = 'UTC';", "RESET default_collation;", "BEGIN;")

    def __init__(self, table: "DatabaseTable") -> None:
        super().__init__(table)
        if table.relation is None:
            return
        self.name = self.name_within_file()
        self._own_name = self.dialect.text(table.relation.name)
        self._in_schema = "database_name = current_database() AND schema_name = "
        self._in_schema += self.dialect.text(table.relation.schema)

    def foreign_keys(self) -> list[ForeignKey]:
        rows = self.table.execute(
            "SELECT table_name, constraint_column_names, referenced_column_names, "
            f"table_name = {self._own_name} FROM duckdb_constraints() WHERE {self._in_schema} "
            "AND constraint_type = 'FOREIGN KEY' "
            f"AND lower(referenced_table) = lower({self._own_name})"
        )
        quote, rules = self.dialect.quote, ("RESTRICT", "RESTRICT")  # It has no others.
        return [
            ForeignKey(name, tuple(map(quote, own)), tuple(map(quote, to)), *rules, is_own)
            for name, own, to, is_own in rows
        ]

    def cautions(self, verbs: set[str], written: set[str]) -> Iterator[str]:
        for (name,) in self.table.execute(
            f"SELECT column_name FROM duckdb_columns() WHERE {self._in_schema} "
            f"AND table_name = {self._own_name} AND column_default LIKE 'nextval(%'"
        ):
            if (column := self.dialect.quote(name)) in written:
                yield (
                    f"the sequence of {column} is not advanced, and may later give a value that "
                    "is taken"
                )
        if verbs - {"INSERT"} and any(key.is_own for key in self.foreign_keys()):
            yield (
                "DuckDB may refuse to change a row and one that refers to it in one transaction; "
                "if it does, apply the script without its BEGIN and COMMIT"
            )

    def exact_forms(self, column: DatabaseColumn, kind: str, trimmed: bool) -> tuple[str, str]:
        name = column.sql
        if column.native != "varchar":
            return name, "?"
        name = f"trim({name}, {self.dialect.text(repair.PADDING)})" if trimmed else name
        return (f"encode({name})", "encode(?)") if self.is_lenient(column) else (name, "?")

    def nested(self, column: DatabaseColumn, value: Any) -> str:
        constant = self._item(value)
        if isinstance(value, repair.Json):
            constant = f"CAST({constant} AS JSON)"
        return f"CAST({constant} AS {column.declared})"

    def _item(self, value: Any) -> str:
        """Each plain value goes in as text, which the cast reads as its type."""
        if isinstance(value, repair.Entries):
            keys, items = (self._item([entry[part] for entry in value]) for part in (0, 1))
            return f"MAP({keys}, {items})"
        if isinstance(value, dict):
            members = (f"{self.dialect.quote(k)}: {self._item(v)}" for k, v in value.items())
            return "{" + ", ".join(members) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(self._item, value)) + "]"
        return self.dialect.literal(value)

    def second_digits(self, column: DatabaseColumn) -> int:
        return _SECOND_DIGITS.get(column.native, 6)
