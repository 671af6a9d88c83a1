"""How SQLite wants SQL written."""

import functools
import math
from typing import TYPE_CHECKING, Any

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.dialect import CONTROL_CHARACTERS, Dialect
from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.engines.repair import Target
    from unsketch.engines.table import DatabaseTable


class SQLiteDialect(Dialect):
    has_loose_booleans = True

    def __init__(self, encoding: str = "utf-8") -> None:
        self._encoding = encoding

    def repair_target(self, table: "DatabaseTable") -> "Target":
        from unsketch.engines.sqlite.repair import SQLiteTarget

        return SQLiteTarget(table)

    def text(self, value: str) -> str:
        if CONTROL_CHARACTERS.search(value):
            return f"CAST(X'{value.encode(self._encoding).hex()}' AS TEXT)"
        return super().text(value)

    def compared(self, column: DatabaseColumn, kind: str) -> str | None:
        if kind == "text":
            return f"CAST({column.sql} AS BLOB)" if self._encoding.lower() == "utf-8" else None
        return column.sql if kind in ("integer", "float") else None

    def real(self, value: float) -> str:
        if math.isnan(value):
            raise InputError("SQLite cannot hold NaN; make it null")
        if math.isinf(value):
            return "9e999" if value > 0 else "-9e999"
        # SQLite can misread the last bit of a decimal, but scales by powers of two exactly.
        if value == float(f"{value:.15g}") and _as_sqlite_reads(repr(value)) == value:
            return repr(value)
        fraction, power = math.frexp(value)
        steps, rest = divmod(abs(power - 53), 62)
        by = " * " if power > 53 else " / "
        factors = [str(2**rest), *[str(2**62)] * steps]
        return f"(CAST({int(fraction * 2**53)} AS REAL){by}{by.join(factors)})"


def _as_sqlite_reads(number: str) -> float:
    return _scratch_database().execute(f"SELECT {number}").fetchone()[0]


@functools.cache
def _scratch_database() -> Any:
    import sqlite3

    return sqlite3.connect(":memory:", check_same_thread=False)
