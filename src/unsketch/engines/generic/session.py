"""Any other ADBC or DB-API connection. We send it only queries, and read each table once."""

import contextlib
import pkgutil
import re
import uuid
from collections.abc import Generator, Iterator, Sequence
from typing import Any

import pyarrow as pa

from unsketch.engines import naming, remedies, values
from unsketch.engines.columns import DatabaseColumn, Description, Relation, subquery
from unsketch.engines.decoding import decode
from unsketch.engines.dialect import Dialect
from unsketch.engines.session import Session, Types
from unsketch.errors import InputError
from unsketch.tables import databases
from unsketch.values.kinds import NUMERIC

_WITH_BACKTICKS = ("bigquery", "databricks", "hive")  # To these, double quotes make a string.
_SAMPLED_ROWS = 1000
# Quotes that every engine reads alike. A semicolon elsewhere may start a second statement.
_ONE_STATEMENT = re.compile(r"[^;]*|(?:(?!--|/\*)[^;'\"\\$`#\[]|'[^'\\]*'|\"[^\"\\]*\")*")


def generic_session(name: str, given: Any) -> "GenericSession":
    """Return the session that suits a connection's vendor."""
    session = GenericSession(name, given)
    vendor = session.title.lower()
    for engine in databases.engines():
        if any(word in vendor for word in engine.vendors):
            session = pkgutil.resolve_name(engine.other_drivers)(name, given)
            session.title = engine.title
            return session
    if any(word in vendor for word in _WITH_BACKTICKS):
        session.dialect = _BacktickDialect()
    return session


class _BacktickDialect(Dialect):
    quote_mark = "`"


class GenericSession(Session):
    dialect = Dialect()
    driver_errors = (Exception,)  # DB-API gives drivers no common base.
    has_snapshot = False
    declares_types = True  # An ADBC result has its types even when it has no rows.

    def __init__(self, name: str, given: Any) -> None:
        super().__init__(name, borrowed=True)
        self._connection, self._cursor = given, None
        self._is_adbc = hasattr(given, "adbc_get_info")
        self.title = type(given).__module__
        if self._is_adbc:
            with self.translating(name):
                self.title = given.adbc_get_info().get("vendor_name", "")

    def list_relations(self) -> list[Relation]:
        raise InputError(f"{self.name}: its tables cannot be listed; give the database's URL")

    def find(self, target: str) -> Relation | str:
        if (query := naming.as_query(target)) is None:
            *schema, name = naming.name_parts(target)
            return Relation(".".join(map(self.dialect.quote, schema)), name)
        if not _ONE_STATEMENT.fullmatch(query):
            raise InputError(f"{self.name}: the query holds a semicolon; give one SELECT")
        return query

    def describe(self, target: Relation | str) -> Description:
        if isinstance(target, str):
            source = subquery(target)
        else:
            source = ".".join(filter(None, [target.schema, self.dialect.quote(target.name)])) + " q"
        with self._executing(f"SELECT * FROM {source} WHERE 1 = 0") as cursor:
            if self._is_adbc and self.declares_types:
                fields = [(field.name, field.type) for field in cursor.fetch_arrow_table().schema]
            else:
                cursor.fetchall()
                fields = [(field[0], None) for field in cursor.description]
            codes = [
                None if self._is_adbc else cursor.description[at][1] for at in range(len(fields))
            ]
        # After "q." an engine that quotes in another way cannot take a name for a string.
        columns = [
            DatabaseColumn(
                name, self.dialect.quote(name), "", "", kind, f"q.{self.dialect.quote(name)}"
            )
            for name, kind in fields
        ]
        return self.reviewed(Description(source, columns), codes)

    def reviewed(self, found: Description, codes: Sequence[Any]) -> Description:
        """Mend or record what the server would lose. ``codes`` are DB-API's type codes."""
        return found

    def survey(self, description: Description) -> Types:
        with self._executing(f"SELECT * FROM {description.source}") as cursor:
            if self._is_adbc:
                return cursor.fetch_record_batch().schema.types
            sample = list(zip(*_tuples(cursor.fetchmany(_SAMPLED_ROWS)), strict=True))
        found = map(values.type_of, sample or [()] * len(description.columns))
        return [pa.string() if kind in (None, pa.null()) else kind for kind in found]

    def run(self, sql: str) -> list[tuple[Any, ...]]:
        with self._executing(sql) as cursor:
            return list(_tuples(cursor.fetchall()))

    def blocks(self, sql: str) -> Generator[Any, None, None]:
        with self._executing(sql) as cursor:
            if self._is_adbc:
                yield from cursor.fetch_record_batch()
            else:
                yield from values.row_blocks(lambda count: _tuples(cursor.fetchmany(count)))

    def decode(self, block: Any, types: Types) -> list[pa.Array]:
        if self._is_adbc:
            return [decode(one.storage, NUMERIC) if one.type == NUMERIC else one for one in block]
        return list(map(values.from_values, block, types))

    @contextlib.contextmanager
    def _executing(self, sql: str) -> Iterator[Any]:
        connection = self._connection
        if type(connection).__module__.startswith("psycopg2"):  # Its plain cursor holds every row.
            cursor = connection.cursor(uuid.uuid4().hex, withhold=connection.autocommit)
        else:
            cursor = connection.cursor()
        self._cursor = cursor
        try:
            cursor.execute(sql)
            yield cursor
        except KeyboardInterrupt:
            self.cancel()
            raise
        finally:
            self._cursor = None
            with contextlib.suppress(Exception):
                cursor.close()

    def cancel(self) -> None:
        ways = (
            (self._cursor, "adbc_cancel"),
            (self._cursor, "cancel"),
            (self._connection, "cancel"),
        )
        for holder, method in ways:
            with contextlib.suppress(Exception):
                getattr(holder, method)()
                return

    def end_transaction(self) -> None:
        """The transaction is the user's."""

    def disconnect(self) -> None:
        """So is the connection."""

    def explain(self, error: BaseException) -> str:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        return f"{cause}; {remedies.STATEMENT}"


def _tuples(rows: Any) -> Any:
    """Some connections are set to give each row as a dictionary."""
    return [tuple(row.values()) for row in rows] if rows and isinstance(rows[0], dict) else rows
