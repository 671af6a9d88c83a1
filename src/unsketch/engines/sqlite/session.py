"""SQLite files. A column's type is that of its values, since any column may hold any of them."""

import contextlib
import sqlite3
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from unsketch.engines import remedies, values
from unsketch.engines.columns import (
    MIXED,
    DatabaseColumn,
    DatabaseIndex,
    Description,
    Relation,
    subquery,
)
from unsketch.engines.session import Session, Types
from unsketch.engines.sqlite import ENGINE
from unsketch.engines.sqlite.declarations import declarations
from unsketch.engines.sqlite.dialect import SQLiteDialect
from unsketch.tables.declarations import Declarations

_LOCKED_SECONDS = 10
_STEPS = 1 << 18  # Of SQLite's virtual machine, between chances for Python to see Ctrl-C.
_COUNTED_BYTES = 1 << 30  # Counting the rows of a larger file would hold up the start.
_CLASS_TYPES = {
    frozenset(classes.split()): kind
    for kind, sets in {
        pa.int64(): ["integer", "large", "integer large"],
        pa.float64(): ["real", "integer real"],
        pa.string(): ["text"],
        pa.binary(): ["blob"],
    }.items()
    for classes in sets
}
_AFFINITY_TYPES = {"integer": pa.int64(), "real": pa.float64(), "blob": pa.binary()}


class SQLiteSession(Session):
    title = ENGINE.title
    driver_errors = (sqlite3.Error,)

    def __init__(self, name: str, given: Path | sqlite3.Connection) -> None:
        super().__init__(name, borrowed=not isinstance(given, Path))
        self.version, self._cancelled = sqlite3.sqlite_version, False
        with self.translating(name):
            self._connection = _connect(given) if isinstance(given, Path) else given
            self.in_users_transaction = self._connection.in_transaction
            self._text_factory, self._connection.text_factory = self._connection.text_factory, str
            ((self._query_only,),) = self.run("PRAGMA query_only")
            self.dialect = SQLiteDialect(self.run("PRAGMA encoding")[0][0])
            self.run("PRAGMA query_only = 1")

    def list_relations(self) -> list[Relation]:
        found, quote = list[Relation](), self.dialect.quote
        for _, schema, _ in self.run("PRAGMA database_list"):
            nearer = {relation.name for relation in found}
            rows = self.run(
                f"SELECT name, type FROM {quote(schema)}.sqlite_master "
                "WHERE type IN ('table', 'view') AND substr(name, 1, 7) <> 'sqlite_'"
            )
            found += [Relation(schema, name, name not in nearer, kind) for name, kind in rows]
        return found

    def declarations(self, table: Any) -> Declarations:
        return declarations(table)

    def describe(self, target: Relation | str) -> Description:
        if not self._connection.in_transaction:
            self.run("BEGIN")
        if isinstance(target, str):
            return self._describe_query(target)
        schema, name = self.dialect.quote(target.schema), self.dialect.quote(target.name)
        rows = [row for row in self.run(f"PRAGMA {schema}.table_xinfo({name})") if row[6] != 1]
        ((is_stored, definition),) = self.run(
            f"SELECT rootpage > 0, sql FROM {schema}.sqlite_master "
            f"WHERE type IN ('table', 'view') AND name = {self.dialect.text(target.name)}"
        )
        collation = None if is_stored and "collate" not in definition.lower() else "unknown"
        columns = [
            self._column(
                field,
                declared,
                nullable=not required,
                collation=collation,
                automatic="generated" if hidden else None,
            )
            for _, field, declared, required, _, _, hidden in rows
        ]
        key = tuple(row[1] for row in sorted(rows, key=lambda row: row[5]) if row[5])
        indexes = [DatabaseIndex(key, unique=True, primary=True)] if key else []
        for _, index, unique, origin, partial in self.run(f"PRAGMA {schema}.index_list({name})"):
            parts = self.run(f"PRAGMA {schema}.index_info({self.dialect.quote(index)})")
            if origin != "pk" and not partial:
                indexes.append(DatabaseIndex(tuple(part[2] for part in parts), bool(unique), False))
        source, row_count = f"{schema}.{name}", None
        pages, size = (self.run(f"PRAGMA {schema}.page_{what}")[0][0] for what in ("count", "size"))
        if is_stored and pages * size < _COUNTED_BYTES:
            ((row_count,),) = self.run(f"SELECT count(*) FROM {source}")
        return Description(source, columns, indexes, row_count)

    def _describe_query(self, query: str) -> Description:
        self.run(f"EXPLAIN {query}")  # If it parses alone, it cannot close our brackets.
        select = f"SELECT * FROM {subquery(query)} LIMIT 0"
        with self._executing(select) as cursor:
            names = [field[0] for field in cursor.description]
        declared = [""] * len(names)
        if not self.borrowed:
            # Only a view shows a result's declared types. It is in memory, and the file is open
            # for reading only.
            self.run("PRAGMA query_only = 0")
            self.run("DROP VIEW IF EXISTS temp.unsketch")
            self.run(f"CREATE TEMP VIEW unsketch AS {select}")
            self.run("PRAGMA query_only = 1")
            declared = [row[2] for row in self.run("PRAGMA temp.table_info(unsketch)")]
        return Description(subquery(query), list(map(self._column, names, declared)))

    def _column(self, name: str, declared: str, **more: Any) -> DatabaseColumn:
        sql, kind = self.dialect.quote(name), pa.bool_() if "bool" in declared.lower() else None
        selected = f"+{sql}"  # The same value, but hidden from a connection's converters.
        return DatabaseColumn(name, sql, _affinity(declared), declared, kind, selected, **more)

    def survey(self, description: Description) -> Types:
        exact = f"BETWEEN -{values.EXACT_IN_FLOAT} AND {values.EXACT_IN_FLOAT}"
        classes = ", ".join(
            f"group_concat(DISTINCT CASE WHEN typeof({sql}) = 'integer' AND {sql} NOT {exact} "
            f"THEN 'large' ELSE nullif(typeof({sql}), 'null') END)"
            for sql in (column.sql for column in description.columns)
        )
        (found,) = self.run(f"SELECT {classes} FROM {description.source}")
        return list(map(_type, description.columns, found))

    def run(self, sql: str) -> list[tuple[Any, ...]]:
        with self._executing(sql) as cursor:
            return cursor.fetchall()

    def blocks(self, sql: str) -> Generator[list[tuple[Any, ...]], None, None]:
        with self._executing(sql) as cursor:
            yield from values.row_blocks(cursor.fetchmany)

    def decode(self, block: list[tuple[Any, ...]], types: Types) -> list[pa.Array]:
        return list(map(values.from_values, block, types))

    @contextlib.contextmanager
    def _executing(self, sql: str) -> Iterator[sqlite3.Cursor]:
        with contextlib.closing(self._connection.cursor()) as cursor:
            cursor.row_factory = None
            try:
                yield cursor.execute(sql)
            except sqlite3.OperationalError as error:
                if str(error) == "interrupted" and not (self._cancelled or self.borrowed):
                    raise KeyboardInterrupt from None  # The progress handler swallowed it.
                raise

    def cancel(self) -> None:
        self._cancelled = True
        self._connection.interrupt()

    def end_transaction(self) -> None:
        self._cancelled = False
        if not self.in_users_transaction and self._connection.in_transaction:
            self.run("ROLLBACK")

    def disconnect(self) -> None:
        if not self.borrowed:
            self._connection.close()
            return
        self._connection.text_factory = self._text_factory
        self.run(f"PRAGMA query_only = {self._query_only}")

    def explain(self, error: BaseException) -> str:
        name = getattr(error, "sqlite_errorname", None) or ""
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            return f"{error}; try again when the program that is writing to it has committed"
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            return f"{error}; the file is damaged or cut short, so copy it again"
        if "UTF-8" in str(error):
            return f"{error}; give a query that reads the column with CAST(... AS BLOB)"
        return f"{error}; {remedies.STATEMENT}"


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.absolute().as_uri()}?mode=ro",
        uri=True,
        timeout=_LOCKED_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )
    connection.set_progress_handler(lambda: 0, _STEPS)
    return connection


def _type(column: DatabaseColumn, classes: str | None) -> pa.DataType:
    if column.type is not None:
        return column.type
    if classes is None:
        return _AFFINITY_TYPES.get(column.native, pa.string())
    return _CLASS_TYPES.get(frozenset(classes.split(",")), MIXED)


def _affinity(declared: str) -> str:
    """Return what SQLite makes of a declared type, by the rules of its manual."""
    words = {"integer": ["int"], "text": ["char", "clob", "text"], "blob": ["blob"]}
    for affinity, parts in {**words, "real": ["real", "floa", "doub"]}.items():
        if any(part in declared.lower() for part in parts):
            return affinity
    return "numeric" if declared else "none"
