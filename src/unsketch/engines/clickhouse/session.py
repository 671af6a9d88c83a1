"""ClickHouse, through clickhouse-connect. It has no transactions: each statement stands alone."""

import contextlib
import re
import uuid
from collections.abc import Generator
from typing import Any

import pyarrow as pa

from unsketch.engines import naming, remedies
from unsketch.engines.address import ServerAddress
from unsketch.engines.clickhouse import ENGINE, catalog, login, results, settings
from unsketch.engines.clickhouse.declarations import declarations
from unsketch.engines.clickhouse.dialect import DIALECT
from unsketch.engines.columns import Description, Relation
from unsketch.engines.session import BLOCK_BYTES, Activity, Session, Types
from unsketch.runtime.extras import require
from unsketch.tables.declarations import Declarations

_DriverError = login.driver.driver.exceptions.ClickHouseError
_LinkError = require("urllib3.exceptions", ("urllib3", "clickhouse")).HTTPError
_CODES = {"ILLEGAL_FINAL": 181, "ACCESS_DENIED": 497}
_REMEDIES = {
    _CODES["ACCESS_DENIED"]: remedies.PERMISSION,
    **dict.fromkeys((159, 160, 394), remedies.TIMEOUT),
    **dict.fromkeys((158, 191, 241, 307, 396), "raise that limit for this user"),
    164: f"{remedies.READ_ONLY}, and take any such setting out of the user's profile",
}
_SHOWN_CHARACTERS = 400  # The server goes on to quote the whole statement.


class ClickHouseSession(Session):
    dialect = DIALECT
    title = ENGINE.title
    has_snapshot = False
    driver_errors = (
        *(_DriverError, _LinkError, pa.ArrowInvalid),
        *(results.CutShortError, results.NotTextError),
    )

    def __init__(self, name: str, given: ServerAddress | Any) -> None:
        super().__init__(name, borrowed=not isinstance(given, ServerAddress))
        self._client: Any = None
        self._running: str | None = None  # The id of the statement.
        self._settings: settings.StatementSettings | None = None
        with self.translating(name):
            self._client = given if self.borrowed else login.connect(given)
        self.version = self._client.server_version
        self._over_http = self._client.uri.startswith("http")

    @property
    def most_query_bytes(self) -> int:
        assert self._settings is not None
        return self._settings.most_bytes

    def _begin(self) -> None:
        if self._settings is None:
            self._settings = settings.choose(self.run, self._over_http)

    def list_relations(self) -> list[Relation]:
        self._begin()
        return catalog.relations(self.run)

    def find(self, target: str) -> Relation | str:
        found = self.list_relations()
        return naming.resolve(target, found if target else self.own_relations(found), self.name)

    def own_relations(self, relations: list[Relation]) -> list[Relation]:
        return [one for one in relations if one.visible]

    def may_hide_tables(self, schema: str) -> bool:
        # Only an account with a right on the whole database is told that a table is not there.
        absent = ".".join(map(self.dialect.quote, filter(None, [schema, uuid.uuid4().hex])))
        with self.turn(self.name):
            return self._attempt(f"EXISTS TABLE {absent}", "ACCESS_DENIED") is None

    def describe(self, target: Relation | str) -> Description:
        self._begin()
        if isinstance(target, str):
            return catalog.describe_query(self.run, self._attempt, target)
        return catalog.describe_table(self.run, self._attempt, target)

    def declarations(self, table: Any) -> Declarations:
        return declarations(table)

    def run(self, sql: str) -> list[tuple[Any, ...]]:
        rows: list[tuple[Any, ...]] = []
        for block in self.blocks(sql):
            cells = (_as_text(column).to_pylist() for column in block.columns)
            rows += zip(*cells, strict=True)
        return rows

    def _attempt(self, sql: str, expected: str) -> list[tuple[Any, ...]] | None:
        try:
            return self.run(sql)
        except (_DriverError, results.CutShortError) as error:
            if _code(error) != _CODES[expected]:
                raise
            return None

    def blocks(self, sql: str) -> Generator[pa.RecordBatch, None, None]:
        chosen = self._settings or settings.StatementSettings()
        size = len((sql := chosen.completed(sql)).encode())
        self.bytes_sent += size
        changes = chosen.for_statement(size)
        self._running = changes["query_id"] = f"unsketch-{uuid.uuid4()}"
        try:
            response = self._client.raw_stream(sql, settings=changes, fmt="ArrowStream")
            with contextlib.closing(response):
                for batch in results.batches(response, self._count, (_LinkError,)):
                    step = max(1, batch.num_rows * BLOCK_BYTES // max(batch.nbytes, 1))
                    yield from (batch.slice(at, step) for at in range(0, batch.num_rows, step))
        except (GeneratorExit, KeyboardInterrupt):
            self.cancel()
            raise
        finally:
            self._running = None

    def _count(self, size: int) -> None:
        self.bytes_received += size

    def decode(self, block: pa.RecordBatch, types: Types) -> list[pa.Array]:
        return [results.conformed(*pair) for pair in zip(block.columns, types, strict=True)]

    def activity(self) -> Activity:
        if (running := self._running) and self._over_http:
            with contextlib.suppress(_DriverError, _LinkError):
                sql = f"SELECT 1 FROM system.processes WHERE query_id = '{running}'"
                if self._client.raw_query(sql):  # If not, another replica may have answered.
                    return Activity.WORKING
        return Activity.UNKNOWN

    def cancel(self) -> None:
        if (running := self._running) and self._over_http:
            with contextlib.suppress(_DriverError, _LinkError):
                self._client.raw_query(f"KILL QUERY WHERE query_id = '{running}' ASYNC")

    def end_transaction(self) -> None:
        self._settings = None  # The owner of a client may change them before the next table.

    def disconnect(self) -> None:
        if not self.borrowed:
            self._client.close()

    def explain(self, error: Any) -> str:
        if isinstance(error, results.NotTextError):
            return (
                f"a string past its first {catalog.SAMPLED_ROWS:,} rows is not UTF-8; give a query "
                "that selects hex() or toValidUTF8() of its column, or leave that column out"
            )
        cause = str(error).rpartition("DB::Exception: ")[2]
        cause = re.split(r" \(version |\(for url |\.? In scope ", cause)[0][:_SHOWN_CHARACTERS]
        if self._client is None:
            return remedies.for_connecting(cause, login.PASSWORD_VARIABLE)
        if _code(error) is None and not isinstance(error, pa.ArrowInvalid):
            return f"the connection was lost ({cause or 'a result was cut short'}); {remedies.LOST}"
        return f"{cause.rstrip('. ')}; {_REMEDIES.get(_code(error) or 0, remedies.STATEMENT)}"


def _code(error: Exception) -> int | None:
    found = re.search(r"\b[Cc]ode:? (\d+)", str(error))
    return getattr(error, "code", None) or (int(found[1]) if found else None)


def _as_text(column: pa.Array) -> pa.Array:
    """Older servers send strings as bytes."""
    if column.type == pa.list_(pa.binary()):
        return column.cast(pa.list_(pa.string()))
    return column.cast(pa.string()) if column.type == pa.binary() else column
