"""PostgreSQL, through Psycopg. Rows come as COPY's CSV, which Arrow parses."""

import contextlib
import dataclasses
import os
import selectors
from collections.abc import Generator, Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.csv

from unsketch.engines import remedies
from unsketch.engines.address import ServerAddress
from unsketch.engines.columns import Description, Relation, subquery
from unsketch.engines.decoding import decode
from unsketch.engines.postgres import ENGINE, catalog, policies
from unsketch.engines.postgres.declarations import declarations
from unsketch.engines.postgres.dialect import PostgresDialect
from unsketch.engines.postgres.replication import replication
from unsketch.engines.session import BLOCK_BYTES, Activity, Session, Types
from unsketch.runtime.extras import require
from unsketch.tables.declarations import Declarations
from unsketch.tables.omissions import Omission
from unsketch.tables.replication import Replication
from unsketch.values import buffers

psycopg = require("psycopg", ("Psycopg", "postgres"))
_Status, _State = psycopg.pq.ExecStatus, psycopg.pq.TransactionStatus

# With these, a value's text does not depend on how the server, the user or the client is set up.
_SETTINGS = {
    "transaction_read_only": "on",
    "client_encoding": "UTF8",
    "quote_all_identifiers": "off",
    "TimeZone": "UTC",
    "DateStyle": "ISO",  # This keeps the order in which a query's 01/03/2024 is read.
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",
    "bytea_output": "hex",
    "gin_fuzzy_search_limit": "0",  # Any other drops some of an index's matches, and says nothing.
    "synchronize_seqscans": "off",  # Every pass gives the rows in the same order.
    "idle_in_transaction_session_timeout": "0",  # It waits while we read a comparison's other side.
}
_NAMES_OF_UTC = ("UTC", "Etc/UTC", "GMT", "Etc/GMT")
# A peer that has vanished is noticed in about a minute, not in two hours.
_KEEPALIVE = {"keepalives_idle": "30", "keepalives_interval": "10", "keepalives_count": "3"}
_FRAME_BYTES = 5  # The protocol's header on each message.
_REMEDIES = {"42501": remedies.PERMISSION, "57014": remedies.TIMEOUT, "25006": remedies.READ_ONLY}


class PostgresSession(Session):
    title = ENGINE.title
    dialect = PostgresDialect()
    driver_errors = (psycopg.Error,)

    def __init__(self, name: str, given: ServerAddress | Any) -> None:
        super().__init__(name, borrowed=not isinstance(given, ServerAddress))
        self._connection: Any = None
        self._begun, self._catalog = False, catalog.PostgresCatalog(self.run)
        self._judged: dict[str, set[int]] = {}  # By source, the tables whose policies are known.
        with self.translating(name):
            self._connection = given if self.borrowed else _connect(given)
            self._wire = self._connection.pgconn
            self.version = self._connection.info.parameter_status("server_version") or ""
            self.encoding = self._connection.info.parameter_status("server_encoding") or ""
            self._zone = self._connection.info.parameter_status("TimeZone") or "UTC"
            self.in_users_transaction = self._wire.transaction_status != _State.IDLE
            self._autocommit = self._connection.autocommit
            if not self.in_users_transaction:
                self._connection.autocommit = True

    def list_relations(self) -> list[Relation]:
        return self._catalog.relations()

    def replication(self, relation: Relation | None = None) -> Replication:
        quote, table = self.dialect.quote, None
        if relation is not None:
            name = f"{quote(relation.schema)}.{quote(relation.name)}"
            table = f"{self.dialect.text(name)}::regclass"
        return replication(self.ask, table)

    def declarations(self, table: Any) -> Declarations:
        return declarations(table)

    def describe(self, target: Relation | str) -> Description:
        table = None if isinstance(target, str) else self._catalog.table(target)
        self._begin(locked := table.source if table is not None and table.lockable else None)
        # A query that parses alone cannot close the brackets that we put around it.
        select = f"SELECT * FROM {table.source}" if table else str(target)
        fields = self._fields(select)
        if not locked:  # Going back to here keeps the snapshot and the locks.
            self.run("SAVEPOINT unsketch")
        if table is not None:
            found = self._catalog.describe_table(table, fields)
        else:
            found = self._catalog.describe_query(subquery(select), fields)
        if not found.is_computed:
            return found
        if self._zone not in _NAMES_OF_UTC:
            found = catalog.in_zone(self.run, found, fields, self._zone)
        if self._meets_a_policy(select):
            omissions = [*found.omissions, policies.HIDDEN]
            return dataclasses.replace(found, omissions=omissions)
        self._judged[found.source] = policies.guarded_tables(self.run)
        return found

    def _begin(self, locked: str | None) -> None:
        """Lock before the snapshot, to which a table truncated and refilled since looks empty."""
        statements, is_first = [], not self._begun
        if is_first:
            start = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
            settings = [f"SET LOCAL {name} = '{value}'" for name, value in _SETTINGS.items()]
            first = "SAVEPOINT unsketch_start" if self.in_users_transaction else start
            statements, self._begun = [first, *settings, "SAVEPOINT unsketch"], True
        if locked:
            statements += [f"LOCK TABLE {locked} IN ACCESS SHARE MODE", "SAVEPOINT unsketch"]
        if statements:
            self.run("; ".join(statements))
        if is_first and self.in_users_transaction:
            ((level,),) = self.run("SHOW transaction_isolation")
            self.has_snapshot = not level.startswith("read")

    def apply_settings(self, as_user: bool) -> None:
        zone = self.dialect.text(self._zone if as_user else "UTC")
        self.run(f"SET LOCAL TimeZone = {zone}; SAVEPOINT unsketch")

    def _meets_a_policy(self, select: str) -> bool:
        """With row_security off, the server refuses to parse what a policy would filter."""
        self.run("SET LOCAL row_security = off")
        try:
            self._fields(select)
        except psycopg.errors.InsufficientPrivilege:
            return True
        finally:
            self.run("ROLLBACK TO SAVEPOINT unsketch")
        return False

    def late_omissions(self, description: Description) -> Sequence[Omission]:
        """Which tables a function reads shows only once it has run."""
        judged = self._judged.get(description.source)
        if judged is None or policies.guarded_tables(self.run) <= judged:
            return ()
        return [policies.HIDDEN]

    def run(self, sql: str) -> list[tuple[Any, ...]]:
        with self._recovering(), psycopg.Cursor(self._connection, row_factory=_tuples) as cursor:
            cursor.execute(sql, prepare=False)
            rows = cursor.fetchall() if cursor.description else []
        self.bytes_sent += len(sql.encode()) + _FRAME_BYTES
        self.bytes_received += sum(len(str(cell)) + 4 for row in rows for cell in row)
        return rows

    def _fields(self, sql: str) -> list[catalog.Field]:
        with self._recovering():
            self._wire.send_prepare(b"", sql.encode())
            self._results()
            self._wire.send_describe_prepared(b"")
            (result,) = self._results()
        return [
            catalog.Field(result.fname(at).decode(), result.ftype(at), result.fmod(at))
            for at in range(result.nfields)
        ]

    def blocks(self, sql: str) -> Generator[bytearray, None, None]:
        statement = f"COPY ({sql}\n) TO STDOUT (FORMAT csv)".encode()
        self.bytes_sent += len(statement) + _FRAME_BYTES
        with self._recovering():
            self._wire.send_query_params(statement, None)  # This form takes only one statement.
            self._results()
            yield from self._copied()
            self._results()

    def _copied(self) -> Iterator[bytearray]:
        # Psycopg's own Copy object takes several times as long a row as this loop.
        next_row, length = self._wire.get_copy_data, 0
        while length >= 0:
            block, rows = bytearray(b"\n"), 0  # Arrow would drop a byte-order mark at the start.
            while length >= 0 and len(block) < BLOCK_BYTES:
                length, row = next_row(1)
                while length > 0:
                    block += row
                    rows += 1
                    length, row = next_row(1)
                if length == 0:
                    self._receive()
            self.bytes_received += len(block) + _FRAME_BYTES * rows
            if rows:
                yield block

    def decode(self, block: bytes, types: Types) -> list[pa.Array]:
        names = [str(place) for place in range(len(types))]
        texts = pyarrow.csv.read_csv(
            buffers.owned_stream(block),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(block) + 1, column_names=names, skip_rows=1
            ),
            pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )
        return [decode(buffers.joined(text), kind) for text, kind in zip(texts, types, strict=True)]

    def _receive(self) -> None:
        """Wait for the server, in a way that Ctrl-C can end."""
        with _Selector() as selector:
            unsent = selectors.EVENT_WRITE if self._wire.flush() else 0
            selector.register(self._wire.socket, selectors.EVENT_READ | unsent)
            selector.select()
        self._wire.consume_input()
        self.answers += 1

    def _results(self) -> list[Any]:
        """Return the results of what was sent, up to the start of a COPY's rows."""
        results: list[Any] = []
        while not (results and results[-1].status == _Status.COPY_OUT):
            failed = [result for result in results if result.status == _Status.FATAL_ERROR]
            try:
                while self._wire.is_busy():
                    self._receive()
            except psycopg.OperationalError:
                if not failed:  # Otherwise the server has said why it hung up.
                    raise
            if (result := self._wire.get_result()) is None:
                if failed:
                    raise psycopg.errors.error_from_result(failed[0])
                break
            results.append(result)
        return results

    @contextlib.contextmanager
    def _recovering(self) -> Iterator[None]:
        """If a statement fails or is abandoned, stop it and make the snapshot usable again."""
        try:
            yield
        except BaseException as error:
            for_good = isinstance(error, KeyboardInterrupt)
            limit = self.hanging_up_if_stalled() if for_good else contextlib.nullcontext()
            with limit, contextlib.suppress(psycopg.Error):
                self._stop()
                if self._begun and self._wire.transaction_status == _State.INERROR:
                    self._wire.exec_(b"ROLLBACK TO SAVEPOINT unsketch")
            raise

    def _stop(self) -> None:
        if self._wire.transaction_status == _State.ACTIVE:
            self._connection.cancel_safe(timeout=remedies.CONNECT_SECONDS)
        while self._wire.transaction_status == _State.ACTIVE:
            with contextlib.suppress(psycopg.errors.QueryCanceled):
                if any(result.status == _Status.COPY_OUT for result in self._results()):
                    for _ in self._copied():
                        pass

    def socket_number(self) -> int:
        return int(self._wire.socket)

    def activity(self) -> Activity:
        try:
            info = self._connection.info
            place = {"host": info.host, "hostaddr": info.hostaddr, "port": str(info.port)}
            login = {**info.get_parameters(), **place, "password": info.password}
            asked = "SELECT state, wait_event_type FROM pg_stat_activity WHERE pid = %s"
            with psycopg.connect(**login, autocommit=True) as other:
                state, waits_for = other.execute(asked, [info.backend_pid]).fetchone() or [None] * 2
        except psycopg.errors.ConnectionTimeout:
            return Activity.SILENT
        except psycopg.Error:
            return Activity.UNKNOWN
        if state in (None, "disabled"):  # A pooler gives its own numbers to its clients.
            return Activity.UNKNOWN
        if state != "active" or waits_for == "Client":
            return Activity.SILENT
        return Activity.LOCKED if waits_for == "Lock" else Activity.WORKING

    def cancel(self) -> None:
        with contextlib.suppress(psycopg.Error):
            self._connection.cancel_safe(timeout=remedies.CONNECT_SECONDS)

    def end_transaction(self) -> None:
        begun, self._begun, self._as_user, self._judged = self._begun, False, False, {}
        if not self.in_users_transaction:
            self._connection.rollback()
        elif begun:
            self.run("ROLLBACK TO SAVEPOINT unsketch_start; RELEASE SAVEPOINT unsketch_start")

    def disconnect(self) -> None:
        if not self.borrowed:
            self._connection.close()
        elif not self.in_users_transaction:
            self._connection.autocommit = self._autocommit

    def explain(self, error: Any) -> str:
        cause = error.diag.message_primary or str(error).strip().partition("\n")[0]
        if self._connection is None:
            return remedies.for_connecting(cause.rpartition("failed: ")[2], "PGPASSWORD, ~/.pgpass")
        if "conflict with recovery" in cause:
            return f"{cause}; {remedies.STANDBY}"
        if self._connection.closed:
            return f"the connection was lost ({cause}); {remedies.LOST}"
        return f"{cause}; {_REMEDIES.get(error.sqlstate, remedies.STATEMENT)}"


_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)
_tuples = psycopg.rows.tuple_row


def _connect(address: ServerAddress) -> Any:
    settings = {"fallback_application_name": "unsketch", **_KEEPALIVE}
    if "PGCONNECT_TIMEOUT" not in os.environ:
        settings["connect_timeout"] = str(remedies.CONNECT_SECONDS)
    login = {"user": address.user, "password": address.password, "dbname": address.database}
    settings |= {name: value for name, value in login.items() if value}
    settings |= {**address.settings, "client_encoding": "UTF8"}
    return psycopg.connect(
        psycopg.conninfo.make_conninfo(f"postgresql://{address.hosts}", **settings)
    )
