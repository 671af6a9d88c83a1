"""DuckDB files, which give Arrow batches as they are."""

import contextlib
import dataclasses
import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.engines import remedies
from unsketch.engines.columns import (
    TIME,
    DatabaseColumn,
    DatabaseIndex,
    Description,
    Relation,
    subquery,
)
from unsketch.engines.decoding import decode
from unsketch.engines.duckdb import ENGINE
from unsketch.engines.duckdb.column_types import exportable
from unsketch.engines.duckdb.declarations import declarations
from unsketch.engines.duckdb.dialect import DuckDBDialect
from unsketch.engines.session import Session, Types
from unsketch.errors import InputError
from unsketch.runtime.extras import require
from unsketch.tables.declarations import Declarations
from unsketch.values import buffers
from unsketch.values.kinds import NUMERIC
from unsketch.values.sql_types import BITS

duckdb = require("duckdb", ("DuckDB", "duckdb"))

_BLOCK_ROWS = 1 << 16
# These are fetched as text, since DuckDB's Arrow form of each drops a part of it, or its type.
_AS_TEXT = {
    **dict.fromkeys(("hugeint", "uhugeint", "bignum", "varint"), NUMERIC),
    **dict.fromkeys(("enum", "bit", "time with time zone"), pa.string()),
    **{"uuid": pa.uuid(), "json": pa.json_()},
}
_DAY_MICROSECONDS = 86400 * 10**6


class DuckDBSession(Session):
    title = ENGINE.title
    dialect = DuckDBDialect()
    driver_errors = (duckdb.Error, OSError, pa.ArrowInvalid)  # Arrow's reader raises the last two.

    def __init__(self, name: str, given: Path | Any) -> None:
        super().__init__(name, borrowed=not isinstance(given, Path))
        self.version, self._begun = duckdb.__version__, False
        with self.translating(name):
            self._connection: Any = (
                given if self.borrowed else duckdb.connect(given, read_only=True)
            )
            if not self.borrowed:
                self.run("SET enable_progress_bar = false")
                self.run("SET TimeZone = 'UTC'")
            current = "SELECT txid_current()"  # Outside a transaction each statement has its own.
            self.in_users_transaction = self.run(current) == self.run(current)

    def list_relations(self) -> list[Relation]:
        rows = self.run(
            "SELECT table_schema, table_name, table_schema = current_schema(), "
            "CASE table_type WHEN 'VIEW' THEN 'view' ELSE 'table' END "
            "FROM information_schema.tables WHERE table_catalog IN (current_database(), 'temp')"
        )
        return list({row[:2]: Relation(*row) for row in rows}.values())

    def declarations(self, table: Any) -> Declarations:
        return declarations(table)

    def describe(self, target: Relation | str) -> Description:
        if not self.in_users_transaction and not self._begun:
            self._begun = True
            self.run("BEGIN TRANSACTION READ ONLY")
        if isinstance(target, str):
            statements = self._connection.extract_statements(target)
            if [one.type for one in statements] != [duckdb.StatementType.SELECT]:
                raise InputError(f"{self.name}: the query is not one SELECT; {remedies.READ_ONLY}")
            return Description(subquery(target), self._columns(subquery(target)))
        schema, name = self.dialect.text(target.schema), self.dialect.text(target.name)
        where = "database_name IN (current_database(), 'temp') "
        where += f"AND schema_name = {schema} AND table_name = {name}"
        keys = self.run(
            "SELECT constraint_column_names, constraint_type FROM duckdb_constraints() "
            f"WHERE {where} AND constraint_type IN ('PRIMARY KEY', 'UNIQUE')"
        )
        indexes = [DatabaseIndex(tuple(names), True, kind == "PRIMARY KEY") for names, kind in keys]
        ((row_count, definition),) = self.run(
            f"SELECT max(estimated_size), max(sql) FROM duckdb_tables() WHERE {where}"
        )
        # With its catalog, since a file may have the name of a schema in it.
        ((catalog,),) = self.run(
            "SELECT table_catalog FROM information_schema.tables WHERE table_catalog IN "
            f"(current_database(), 'temp') AND table_schema = {schema} AND table_name = {name} "
            "ORDER BY table_catalog = 'temp' DESC LIMIT 1"
        )
        source = ".".join(map(self.dialect.quote, (catalog, target.schema, target.name)))
        required = self.run(
            f"SELECT column_name FROM duckdb_columns() WHERE {where} AND NOT is_nullable"
        )
        columns = [
            dataclasses.replace(
                column,
                nullable=(column.name,) not in required,
                collation=None if definition and "COLLATE" not in definition else "unknown",
                automatic="generated" if _is_generated(column, definition or "") else None,
            )
            for column in self._columns(source)
        ]
        return Description(source, columns, indexes, row_count)

    def _columns(self, source: str) -> list[DatabaseColumn]:
        select, described = f"SELECT * FROM {source} LIMIT 0", []
        facts, types = self.run(f"DESCRIBE {select}"), self._connection.sql(select).types
        whole = [
            exportable(self.dialect.quote(row[0]), kind)
            for row, kind in zip(facts, types, strict=True)
        ]
        schema = self._reader(f"SELECT {', '.join(whole)} FROM {source} LIMIT 0").read_all().schema
        for (name, declared, *_), field, cast in zip(facts, schema, whole, strict=True):
            native = "array" if declared.endswith("]") else declared.lower().partition("(")[0]
            sql, kind = self.dialect.quote(name), _AS_TEXT.get(native, field.type)
            selected = f"CAST({sql} AS VARCHAR)" if native in _AS_TEXT else cast
            special = BITS if native == "bit" else None
            described.append(
                DatabaseColumn(name, sql, native, declared, kind, selected, compared_as=special)
            )
        return described

    def run(self, sql: str) -> list[tuple[Any, ...]]:
        with _interruptible():
            return self._connection.execute(sql).fetchall()

    def blocks(self, sql: str) -> Generator[pa.RecordBatch, None, None]:
        with _interruptible(), self._reader(sql) as reader:
            yield from reader

    def _reader(self, sql: str) -> pa.RecordBatchReader:
        relation = self._connection.sql(sql)
        reader = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader
        return reader(_BLOCK_ROWS)

    def decode(self, block: pa.RecordBatch, types: Types) -> list[pa.Array]:
        return list(map(_decoded, block.columns, types))

    def cancel(self) -> None:
        self._connection.interrupt()

    def end_transaction(self) -> None:
        if self._begun:
            self._begun = False
            self.run("ROLLBACK")

    def disconnect(self) -> None:
        if not self.borrowed:
            self._connection.close()

    def explain(self, error: BaseException) -> str:
        cause = str(error).strip().partition("\n")[0]
        if "lock" in cause.lower().split() or "different configuration" in cause:
            remedy = "close the connection that is writing to it, or pass that to us.Database"
            return f"it is open for writing elsewhere; {remedy}"
        return f"{cause}; {remedies.STATEMENT}"


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if str(error) == "Query interrupted":  # DuckDB's word for Ctrl-C.
            raise KeyboardInterrupt from None
        raise


def _is_generated(column: DatabaseColumn, definition: str) -> bool:
    """The catalog shows this only in the statement that would create the table."""
    name = f"(?:{re.escape(column.name)}|{re.escape(column.sql)})"
    pattern = rf"(?:\(|, ){name} {re.escape(column.declared)} GENERATED ALWAYS"
    return re.search(pattern, definition) is not None


def _decoded(cells: pa.Array, kind: pa.DataType) -> pa.Array:
    if kind in _AS_TEXT.values():
        return decode(cells.cast(pa.string()), kind)
    if not (pa.types.is_date(kind) or pa.types.is_timestamp(kind) or kind == TIME):
        return cells
    # An infinite date is held as the largest integer. It becomes text, as from PostgreSQL.
    counts = np.frombuffer(cells.buffers()[1], f"i{kind.byte_width}")[cells.offset :][: len(cells)]
    end = _DAY_MICROSECONDS if kind == TIME else np.iinfo(counts.dtype).max
    odd = ((counts == end) | (counts == -end)) & buffers.present(cells)
    if not odd.any():
        return cells
    words = np.where(counts > 0, "24:00:00" if kind == TIME else "infinity", "-infinity")
    plain = pc.if_else(odd, None, cells)
    in_utc = plain.cast(pa.timestamp(kind.unit, "UTC")) if getattr(kind, "tz", None) else plain
    return pc.if_else(odd, pa.array(words, pa.string()), in_utc.cast(pa.string()))
