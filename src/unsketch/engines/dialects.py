"""How each engine wants names and values written, so that data can never be taken for SQL."""

import datetime as dt
import functools
import math
import re
import uuid
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from unsketch.errors import InputError
from unsketch.tables.report import shown

if TYPE_CHECKING:
    from unsketch.engines.repair import Target
    from unsketch.engines.table import DatabaseTable

# Command-line clients drop some of these, and a terminal acts on others.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Dialect:
    """Standard SQL."""

    name = "generic"
    quote_mark = '"'

    def repair_target(self, table: "DatabaseTable") -> "Target | None":
        """Return what a repair script must know of a table, if one can be written for it."""
        return None

    def quote(self, identifier: str) -> str:
        """Return a name as an identifier."""
        mark = self.quote_mark
        return mark + identifier.replace(mark, mark * 2) + mark

    def literal(self, value: Any) -> str:
        """Return a Python value as a constant."""
        if value is None:
            return "NULL"
        if isinstance(value, bool):
            return "TRUE" if value else "FALSE"
        if isinstance(value, int):
            return str(value)
        if isinstance(value, float):
            return self.real(value)
        if isinstance(value, Decimal):
            return f"{value:f}" if value.is_finite() else self.real(float(value))
        if isinstance(value, bytes):
            return self.binary(value)
        if isinstance(value, str | dt.date | dt.time | uuid.UUID):
            return self.text(str(value))
        raise InputError(f"a value of type {type(value).__name__} cannot be written in SQL")

    def text(self, value: str) -> str:
        return "'" + value.replace("'", "''") + "'"

    def binary(self, value: bytes) -> str:
        return f"X'{value.hex()}'"

    def real(self, value: float) -> str:
        # As text it is read straight into the column's type, and rounded only once.
        return f"'{value!r}'" if math.isfinite(value) else f"'{Decimal(value)}'"


class Backticks(Dialect):
    """Engines in which double quotes make a string."""

    quote_mark = "`"


class Postgres(Dialect):
    name = "postgresql"

    def repair_target(self, table: "DatabaseTable") -> "Target":
        from unsketch.engines.postgres.repair import PostgresTarget

        return PostgresTarget(table)

    def text(self, value: str) -> str:
        if "\0" in value:
            raise InputError(f"PostgreSQL cannot hold the zero byte in {shown(value)}; remove it")
        if "\\" not in value and not _CONTROL.search(value):
            return super().text(value)
        # An E string means the same whatever standard_conforming_strings is.
        escaped = _CONTROL.sub(lambda c: f"\\u{ord(c[0]):04x}", value.replace("\\", "\\\\"))
        return "E" + super().text(escaped)

    def binary(self, value: bytes) -> str:
        return f"decode('{value.hex()}', 'hex')"


class MySQL(Backticks):
    name = "mysql"

    def repair_target(self, table: "DatabaseTable") -> "Target":
        from unsketch.engines.mysql.repair import MySQLTarget

        return MySQLTarget(table)

    def literal(self, value: Any) -> str:
        if isinstance(value, dt.datetime) and value.tzinfo is not None:
            value = value.astimezone(dt.UTC).replace(tzinfo=None)  # Our sessions are in UTC.
        return super().literal(value)

    def text(self, value: str) -> str:
        if "\\" in value or _CONTROL.search(value):  # What a backslash means depends on sql_mode.
            return f"_utf8mb4 X'{value.encode().hex()}'"
        return super().text(value)

    def real(self, value: float) -> str:
        if not math.isfinite(value):
            raise InputError(f"MySQL cannot hold the number {value}; make it null")
        return repr(value) if "e" in repr(value) else f"{value!r}e0"


class SQLite(Dialect):
    name = "sqlite"

    def __init__(self, encoding: str = "utf-8") -> None:
        self._encoding = encoding

    def repair_target(self, table: "DatabaseTable") -> "Target":
        from unsketch.engines.sqlite.repair import SQLiteTarget

        return SQLiteTarget(table)

    def text(self, value: str) -> str:
        if _CONTROL.search(value):
            return f"CAST(X'{value.encode(self._encoding).hex()}' AS TEXT)"
        return super().text(value)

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


class DuckDB(Dialect):
    name = "duckdb"

    def repair_target(self, table: "DatabaseTable") -> "Target":
        from unsketch.engines.duckdb.repair import DuckDBTarget

        return DuckDBTarget(table)

    def text(self, value: str) -> str:
        if _CONTROL.search(value):
            return f"decode({self.binary(value.encode())})"
        return super().text(value)

    def binary(self, value: bytes) -> str:
        return f"from_hex('{value.hex()}')"
