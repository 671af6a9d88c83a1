"""MySQL and MariaDB, through PyMySQL. Cells come as the server's text, which Arrow converts."""

import contextlib
import dataclasses
import os
from collections.abc import Generator, Iterator
from typing import Any

import pyarrow as pa

from unsketch.engines import naming, remedies
from unsketch.engines.address import ServerAddress
from unsketch.engines.columns import Description, Relation, subquery
from unsketch.engines.decoding import decode
from unsketch.engines.mysql import ENGINE, catalog, login, reading, wire
from unsketch.engines.mysql.declarations import declarations
from unsketch.engines.mysql.dialect import MySQLDialect
from unsketch.engines.mysql.login import pymysql
from unsketch.engines.mysql.replication import replication
from unsketch.engines.mysql.server_warnings import check_warnings
from unsketch.engines.session import Activity, Session, Types
from unsketch.tables.declarations import Declarations
from unsketch.tables.omissions import HIDDEN_COLUMNS, Omission
from unsketch.tables.replication import Replication

_DAY = 86400
_SETTINGS: dict[str, Any] = {
    "time_zone": "+00:00",
    "sql_mode": "",
    "sql_notes": 0,  # They would crowd out a warning.
    "sql_quote_show_create": 1,
    "character_set_results": "utf8mb4",
    "sql_select_limit": reading.ALL_ROWS,  # A lower one cuts results, and says nothing.
    "net_write_timeout": _DAY,  # The server waits while we read the other side of a comparison.
    "wait_timeout": _DAY,
}
_MARIADB_SETTINGS = {f"idle_{kind}transaction_timeout": 0 for kind in ("", "readonly_", "write_")}
_LEAST_SORT_LENGTH = 1024  # As shipped. MariaDB may group texts by only so many bytes.
_UTF8 = {"character_set_client": "utf8mb4", "collation_connection": "utf8mb4_general_ci"}
# These change what a query means. The others refuse things, or change how stored values are sent.
_KEPT_MODES = {
    *("ANSI_QUOTES", "PIPES_AS_CONCAT", "NO_BACKSLASH_ESCAPES", "HIGH_NOT_PRECEDENCE"),
    *("IGNORE_SPACE", "NO_UNSIGNED_SUBTRACTION", "REAL_AS_FLOAT", "ALLOW_INVALID_DATES"),
    *("TIME_ROUND_FRACTIONAL", "TIME_TRUNCATE_FRACTIONAL", "EMPTY_STRING_IS_NULL"),
    *("ORACLE", "MSSQL"),
}
_HIDDEN_COLUMNS = Omission(
    HIDDEN_COLUMNS, "this user may read only some of its columns, and the others are left out"
)
_FRAME_BYTES = 4
_SENDING = ("Writing to net", "Sending to client")  # As MariaDB and MySQL call that state.
_LOST = (0, 1053, 1927, 2006, 2013)
_REMEDIES = {
    **dict.fromkeys((1044, 1142, 1143, 1227), remedies.PERMISSION),
    **dict.fromkeys((1205, 1317, 1969, 3024), remedies.TIMEOUT),
    **dict.fromkeys((1267, 1270, 1271), remedies.CHARACTER_SET),
    1792: remedies.READ_ONLY,
}


class MySQLSession(Session):
    dialect = MySQLDialect()
    driver_errors = (pymysql.MySQLError, pa.ArrowInvalid)  # The second if a text is not UTF-8.

    def __init__(self, name: str, given: ServerAddress | Any) -> None:
        super().__init__(name, borrowed=not isinstance(given, ServerAddress))
        self._connection: Any = None
        self._settings_before: dict[str, Any] = {}
        self._begun = False
        self._unconverted: dict[str, list[Omission]] = {}  # By the name of the query or view.
        with self.translating(name):
            self._connection = given if self.borrowed else login.connect(given)
        self.version = self._connection.get_server_info().removeprefix("5.5.5-")
        self.title = "MariaDB" if "MariaDB" in self.version else ENGINE.title
        self._thread = self._connection.thread_id()

    def list_relations(self) -> list[Relation]:
        self._begin()
        return catalog.relations(self.run)

    def find(self, target: str) -> Relation | str:
        found = self.list_relations()
        return naming.resolve(target, found if target else self.own_relations(found), self.name)

    def own_relations(self, relations: list[Relation]) -> list[Relation]:
        with self.turn(self.name):
            ((database,),) = self.run("SELECT DATABASE()")
        return [one for one in relations if one.visible or database is None]

    def may_hide_tables(self, schema: str) -> bool:
        # Only an account with a right on the whole database is told that a table is not there.
        absent = ".".join(map(self.dialect.quote, filter(None, [schema, os.urandom(16).hex()])))
        with self.turn(self.name):
            try:
                self.run(f"SELECT 1 FROM {absent}")
            except pymysql.MySQLError as error:
                if error.args[0] in _LOST:
                    raise
                return _REMEDIES.get(error.args[0]) == remedies.PERMISSION
        return False

    def _pin_settings(self) -> None:
        ((version, system_zone),) = self.run("SELECT VERSION(), @@system_time_zone LIMIT 1")
        self._is_mariadb = "MariaDB" in version
        pinned = _SETTINGS | ({} if self._connection.charset == "utf8mb4" else _UTF8)
        pinned |= _MARIADB_SETTINGS if self._is_mariadb else {}
        names = [*pinned, "max_sort_length"]
        (values,) = self.run(f"SELECT {', '.join(f'@@session.{name}' for name in names)} LIMIT 1")
        before = self._settings_before = dict(zip(names, values, strict=True))
        self._zone = system_zone if before["time_zone"] == "SYSTEM" else before["time_zone"]
        self._set(pinned | {"max_sort_length": max(before["max_sort_length"], _LEAST_SORT_LENGTH)})
        in_transaction = pymysql.constants.SERVER_STATUS.SERVER_STATUS_IN_TRANS
        self.in_users_transaction = bool(self._connection.server_status & in_transaction)
        if self.in_users_transaction:
            levels = self.run("SHOW SESSION VARIABLES LIKE 't%isolation'")
            self.has_snapshot = not levels[0][1].startswith("READ")

    def _begin(self) -> None:
        if not self._settings_before:
            self._pin_settings()
        if not (self._begun or self.in_users_transaction):  # Starting one would commit theirs.
            self._begun = True
            self.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            self.run("START TRANSACTION READ ONLY, WITH CONSISTENT SNAPSHOT")

    def _set(self, settings: dict[str, Any]) -> None:
        # Under EMPTY_STRING_IS_NULL there is no way to write an empty sql_mode but as 0.
        pairs = (f"{name} = {self.dialect.literal(value or 0)}" for name, value in settings.items())
        self.run("SET SESSION " + ", ".join(pairs))

    def apply_settings(self, as_user: bool) -> None:
        settings = self._settings_before if as_user else _SETTINGS
        modes = [mode for mode in settings["sql_mode"].split(",") if mode in _KEPT_MODES]
        self._set({"time_zone": settings["time_zone"], "sql_mode": ",".join(modes)})

    def replication(self, relation: Relation | None = None) -> Replication:
        return replication(self.ask, self.title == "MariaDB")

    def declarations(self, table: Any) -> Declarations:
        return declarations(table)

    def describe(self, target: Relation | str) -> Description:
        self._begin()
        if isinstance(target, str):
            found = self._describe_query(target)
        else:
            found = catalog.describe_table(self.run, target, self._is_mariadb)
            if not self._may_read_every_column(found.source):
                found = dataclasses.replace(found, omissions=[_HIDDEN_COLUMNS])
        if found.is_computed and self._zone not in ("UTC", "+00:00"):
            needs_copy = not self._is_mariadb and not self._zone.startswith(("+", "-"))
            found = reading.with_instants_in_utc(found, needs_copy)
        found = reading.with_checked_text(found, self._is_mariadb)
        return dataclasses.replace(found, as_user=found.is_computed)

    def _describe_query(self, query: str) -> Description:
        self.switch_settings(as_user=True)
        # A query that parses alone cannot close the brackets that we put around it.
        self.run(f"SET @unsketch = {self.dialect.text(query)}")
        self.run("PREPARE unsketch FROM @unsketch")
        self.run("DEALLOCATE PREPARE unsketch")
        self.run("SET @unsketch = NULL")
        with self._executing(f"SELECT * FROM {subquery(query)} LIMIT 0") as cursor:
            fields = cursor._result.fields  # Its public description lacks signs and encodings.
            cursor.fetchall()
        columns = list(map(catalog.query_column, fields))
        found = Description(subquery(query), columns, is_computed=True)
        return reading.with_collations(self.run, found)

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
        self.bytes_received += _FRAME_BYTES * len(rows)
        return rows

    def blocks(self, sql: str) -> Generator[wire.Block, None, None]:
        with self._executing(sql):
            for data, starts in wire.blocks(self._connection):
                self.bytes_received += len(data) + _FRAME_BYTES * len(starts)
                yield data, starts
        if count := self._connection._result.warning_count:
            listed = self.run("SHOW WARNINGS")
            if found := check_warnings(self.table_name, listed, count, self._as_user):
                self._unconverted.setdefault(self.table_name, found)

    def late_omissions(self, description: Description) -> list[Omission]:
        return self._unconverted.get(self.table_name, [])

    def decode(self, block: wire.Block, types: Types) -> list[pa.Array]:
        return [
            cells if kind == pa.binary() else decode(cells.cast(pa.string()), kind)
            for cells, kind in zip(wire.columns(block, len(types)), types, strict=True)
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

    def socket_number(self) -> int:
        return self._connection._sock.fileno() if self._connection.open else -1

    def pulse(self) -> object:
        own = super().pulse()  # A block may take long on a slow link, so each packet counts.
        return own and (own, self._connection._next_seq_id)

    def activity(self) -> Activity:
        try:
            with login.twin(self._connection) as other, other.cursor() as cursor:
                cursor.execute("SHOW PROCESSLIST")
                own = [row[4:7] for row in cursor.fetchall() if row[0] == self._thread]
        except pymysql.MySQLError as error:
            return Activity.SILENT if error.args[0] in _LOST else Activity.UNKNOWN
        for command, _, state in own:
            if command != "Query" or state in _SENDING:
                return Activity.SILENT
            is_locked = (state or "").startswith("Waiting for")
            return Activity.LOCKED if is_locked else Activity.WORKING
        return Activity.UNKNOWN

    def cancel(self) -> None:
        with contextlib.suppress(pymysql.MySQLError), login.twin(self._connection) as other:
            other.query(f"KILL QUERY {self._thread}")

    def end_transaction(self) -> None:
        self._unconverted.clear()
        if self._begun:
            self._begun = False
            self.run("ROLLBACK AND NO CHAIN NO RELEASE")  # Whatever completion_type is.

    def disconnect(self) -> None:
        if not self.borrowed:
            self._connection.close()
        elif self._settings_before:
            self._set(self._settings_before)

    def explain(self, error: Any) -> str:
        code, cause = error.args[0], str(error.args[-1])
        if self._connection is None:
            return remedies.for_connecting(cause, "MYSQL_PWD, ~/.my.cnf")
        if code in _LOST or not self._connection.open:
            return f"the connection was lost ({cause or 'it is closed'}); {remedies.LOST}"
        return f"{cause}; {_REMEDIES.get(code, remedies.STATEMENT)}"
