"""MySQL and MariaDB, through PyMySQL. Cells come as the server's text, which Arrow converts."""

import contextlib
import dataclasses
from collections.abc import Generator, Iterator
from typing import Any

import pyarrow as pa

from unsketch._extras import require
from unsketch.tables.databases import (
    dialects,
    mysql_catalog,
    mysql_login,
    mysql_rows,
    naming,
    remedies,
)
from unsketch.tables.databases.address import Address
from unsketch.tables.databases.columns import Description, Relation, subquery
from unsketch.tables.databases.decoding import decode
from unsketch.tables.databases.session import Session, Types
from unsketch.tables.omissions import Omission

pymysql = require("pymysql")

_DAY = 86400
_SETTINGS: dict[str, Any] = {
    "time_zone": "+00:00",
    "character_set_results": "utf8mb4",
    "sql_select_limit": 2**64 - 1,  # A lower default would cut results short, and say nothing.
    "net_write_timeout": _DAY,  # The server waits while we read the other side of a comparison.
    "wait_timeout": _DAY,
}
_UTF8 = {"character_set_client": "utf8mb4", "collation_connection": "utf8mb4_general_ci"}
_KEPT_MODES = ("ANSI_QUOTES", "PIPES_AS_CONCAT")  # They change what a user's query means.
_HIDDEN_COLUMNS = Omission(
    "hidden_columns", "this user may read only some of its columns, and the others are left out"
)
_FRAME_BYTES = 4
_LOST = (0, 1053, 1927, 2006, 2013)
_REMEDIES = {
    **dict.fromkeys((1044, 1142, 1143, 1227), remedies.PERMISSION),
    **dict.fromkeys((1205, 1317, 1969, 3024), remedies.TIMEOUT),
    1792: remedies.READ_ONLY,
}


class MySQLSession(Session):
    dialect = dialects.MySQL()
    driver_errors = (pymysql.MySQLError, pa.ArrowInvalid)  # The second if a text is not UTF-8.

    def __init__(self, name: str, given: Address | Any) -> None:
        super().__init__(name, borrowed=not isinstance(given, Address))
        self._connection: Any = None
        self._settings_before: dict[str, Any] = {}
        self._own_transaction = False
        with self.translating(name):
            self._connection = given if self.borrowed else mysql_login.connect(given)
        self.version = self._connection.get_server_info().removeprefix("5.5.5-")
        self._thread = self._connection.thread_id()

    def find(self, target: str) -> Relation | str:
        self._begin()
        return naming.resolve(target, mysql_catalog.relations(self.run), self.name)

    def _begin(self) -> None:
        if self._settings_before:
            return
        pinned = _SETTINGS if self._connection.charset == "utf8mb4" else _SETTINGS | _UTF8
        names = [*pinned, "sql_mode"]
        (values,) = self.run("SELECT " + ", ".join(f"@@session.{name}" for name in names))
        self._settings_before = dict(zip(names, values, strict=True))
        modes = [mode for mode in values[-1].split(",") if mode in _KEPT_MODES]
        self._set({**pinned, "sql_mode": ",".join(modes)})
        in_transaction = pymysql.constants.SERVER_STATUS.SERVER_STATUS_IN_TRANS
        if not self._connection.server_status & in_transaction:  # Starting one would commit it.
            self._own_transaction = True
            self.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            self.run("START TRANSACTION READ ONLY, WITH CONSISTENT SNAPSHOT")
        else:
            levels = self.run("SHOW SESSION VARIABLES LIKE 't%isolation'")
            self.has_snapshot = not levels[0][1].startswith("READ")

    def _set(self, settings: dict[str, Any]) -> None:
        pairs = (f"{name} = {self.dialect.literal(value)}" for name, value in settings.items())
        self.run("SET SESSION " + ", ".join(pairs))

    def describe(self, target: Relation | str) -> Description:
        if isinstance(target, Relation):
            described = mysql_catalog.describe_table(self.run, target)
            if self._may_read_every_column(described.source):
                return described
            return dataclasses.replace(described, omissions=[_HIDDEN_COLUMNS])
        # A query that parses alone cannot close the brackets that we put around it.
        self.run(f"PREPARE unsketch FROM {self.dialect.text(target)}")
        self.run("DEALLOCATE PREPARE unsketch")
        with self._executing(f"SELECT * FROM {subquery(target)} LIMIT 0") as cursor:
            fields = cursor._result.fields  # Its public description lacks signs and encodings.
            cursor.fetchall()
        return Description(subquery(target), list(map(mysql_catalog.query_column, fields)))

    def _may_read_every_column(self, source: str) -> bool:
        """The catalog leaves out the others, as if the table lacked them."""
        try:
            self.run(f"SELECT * FROM {source} LIMIT 0")
        except pymysql.MySQLError as error:
            if _REMEDIES.get(error.args[0]) != remedies.PERMISSION:
                raise
            return False
        return True

    def run(self, sql: str) -> list[tuple[Any, ...]]:
        with self._executing(sql) as cursor:
            rows = list(cursor.fetchall()) if cursor.description else []
        self.bytes_received += sum(len(str(cell)) + 1 for row in rows for cell in row)
        return rows

    def blocks(self, sql: str) -> Generator[mysql_rows.Block, None, None]:
        with self._executing(sql):
            for data, starts in mysql_rows.blocks(self._connection):
                self.bytes_received += len(data) + _FRAME_BYTES * len(starts)
                yield data, starts

    def decode(self, block: mysql_rows.Block, types: Types) -> list[pa.Array]:
        return [
            cells if kind == pa.binary() else decode(cells.cast(pa.string()), kind)
            for cells, kind in zip(mysql_rows.columns(block, len(types)), types, strict=True)
        ]

    @contextlib.contextmanager
    def _executing(self, sql: str) -> Iterator[Any]:
        """Give a cursor that holds no rows, and converts them as a new connection's would."""
        connection, cursor = self._connection, pymysql.cursors.SSCursor(self._connection)
        before = connection.decoders, connection.use_unicode, connection.encoding
        self.bytes_sent += len(sql.encode()) + _FRAME_BYTES
        try:
            connection.decoders, connection.use_unicode = pymysql.converters.decoders, True
            connection.encoding = "utf8"
            try:
                cursor.execute(sql)
            finally:
                connection.decoders, connection.use_unicode, connection.encoding = before
            yield cursor
        except BaseException as error:
            if not isinstance(error, pymysql.MySQLError):
                self.cancel()
            # After Ctrl-C we may be in the middle of a message, and can read no further.
            if isinstance(error, KeyboardInterrupt) and connection.open:
                connection.close()
            raise
        finally:
            with contextlib.suppress(pymysql.MySQLError):
                if connection.open:
                    cursor.close()  # Reads what is left.
            for result in filter(None, (cursor._result, connection._result)):
                result.unbuffered_active = False  # Or it reads from a dead socket when freed.

    def cancel(self) -> None:
        with contextlib.suppress(pymysql.MySQLError), mysql_login.twin(self._connection) as other:
            other.query(f"KILL QUERY {self._thread}")

    def end(self) -> None:
        if not self.borrowed:
            self._connection.close()
        elif self._settings_before:
            if self._own_transaction:
                self._connection.rollback()
            self._set(self._settings_before)

    def explain(self, error: Any) -> str:
        code, cause = error.args[0], str(error.args[-1])
        if self._connection is None:
            return remedies.for_connecting(cause, "MYSQL_PWD, ~/.my.cnf")
        if code in _LOST or not self._connection.open:
            return f"the connection was lost ({cause or 'it is closed'}); {remedies.LOST}"
        return f"{cause}; {_REMEDIES.get(code, remedies.STATEMENT)}"
