"""One connection in one read-only transaction. Each engine's folder fills in how."""

import abc
import contextlib
import enum
import pickle
import socket
import threading
from collections.abc import Generator, Iterator, Sequence
from typing import Any, Self

import pyarrow as pa

from unsketch.display.secrets import redacted
from unsketch.engines import naming
from unsketch.engines.columns import Description, Relation
from unsketch.engines.dialect import Dialect
from unsketch.errors import InputError, UnsketchError
from unsketch.runtime.rescue import on_rescue
from unsketch.runtime.scratch import ScratchFile
from unsketch.tables.declarations import Declarations, declared_by
from unsketch.tables.omissions import Omission
from unsketch.tables.replication import Replication

# Large enough that the work on a batch dwarfs its overhead, and small enough that the server
# fills the socket's buffer with the next while we work on this one.
BLOCK_BYTES = 1 << 22
_STALL_SECONDS = 3  # For the server to answer a cancel, once its session is no longer wanted.
Types = Sequence[pa.DataType | None]


class AlteredResultError(InputError):
    """The server has said that the rows it sent are not the whole or the true result."""


class Activity(enum.Enum):
    """What a server does for a session that waits for it."""

    WORKING = enum.auto()
    LOCKED = enum.auto()
    SILENT = enum.auto()  # Nothing, or it sends what does not arrive.
    UNKNOWN = enum.auto()  # It will not tell a second connection.


class Session(abc.ABC):
    """A connection, which runs one statement at a time for any thread.

    A *block* is some rows as the driver gives them, which `decode` turns into arrays. A
    ``borrowed`` connection is the user's, and is left open and as it was found.
    """

    dialect: Dialect
    driver_errors: tuple[type[BaseException], ...]
    title: str  # The engine's name, for people to read.
    version = encoding = ""
    is_closed = False
    in_users_transaction = False
    has_snapshot = True  # Not so in a user's transaction that sees others' commits.
    bytes_received = bytes_sent = 0

    def __init__(self, name: str, borrowed: bool) -> None:
        self.name, self.borrowed = name, borrowed
        self.tables = self._holds = self._waits = self.answers = 0
        self.table_name = name  # The table that has the connection, for messages.
        self._as_user = False
        self._lock = threading.RLock()
        self._reading: _Result | None = None
        on_rescue(self.cancel)

    @abc.abstractmethod
    def list_relations(self) -> list[Relation]:
        """Read the catalog's tables and views."""

    @abc.abstractmethod
    def describe(self, target: Relation | str) -> Description:
        """Start the transaction if need be, and describe a table or a query."""

    @abc.abstractmethod
    def run(self, sql: str) -> list[tuple[Any, ...]]:
        """Run a statement with a small result."""

    @abc.abstractmethod
    def blocks(self, sql: str) -> Generator[Any, None, None]:
        """Yield the rows of a SELECT. If closed early, stop it on the server."""

    @abc.abstractmethod
    def decode(self, block: Any, types: Types) -> list[pa.Array]:
        """Return the columns of a block. This may run on any thread."""

    @abc.abstractmethod
    def cancel(self) -> None:
        """Stop the running statement, if any, from any thread."""

    @abc.abstractmethod
    def end_transaction(self) -> None:
        """Give up the snapshot and the locks, if there are any. `describe` takes new ones."""

    @abc.abstractmethod
    def disconnect(self) -> None:
        """Close the connection, or if it is borrowed, leave it as it was found."""

    @abc.abstractmethod
    def explain(self, error: Any) -> str:
        """Return the cause of a driver's error, and the remedy."""

    def relations(self) -> list[Relation]:
        """Return the tables and views that this user can see. This leaves no transaction open."""
        try:
            with self.turn(self.name):
                return self.list_relations()
        finally:
            self._rest(keep_connection=True)

    def find(self, target: str) -> Relation | str:
        """Return the table that ``target`` names, or else the query that it is."""
        return naming.resolve(target, self.list_relations(), self.name)

    def own_relations(self, relations: list[Relation]) -> list[Relation]:
        """Return those that belong to the database that was opened, and not to a neighbour."""
        return relations

    def may_hide_tables(self, schema: str) -> bool:
        """Say whether `relations` may lack tables, since this account has no right on them."""
        return False

    def declarations(self, table: Any) -> Declarations:
        """Return what the catalog declares of a `DatabaseTable` that is no query."""
        return declared_by(table.types)

    def replication(self, relation: Relation | None = None) -> Replication:
        """Return how this server follows others, for one table or for any."""
        return Replication()

    def ask(self, sql: str) -> list[tuple[Any, ...]]:
        """Take a turn to `run` a statement."""
        with self.turn(self.name):
            return self.run(sql)

    def survey(self, description: Description) -> Types:
        """Return each column's type, looking at the values where only they can tell."""
        return [column.type for column in description.columns]

    def apply_settings(self, as_user: bool) -> None:  # noqa: B027 - Files have no such settings.
        """Put in force the user's settings that decide what a query means, or else ours."""

    def switch_settings(self, as_user: bool) -> None:
        if as_user != self._as_user:
            self.apply_settings(as_user)
            self._as_user = as_user

    def late_omissions(self, description: Description) -> Sequence[Omission]:
        """Return what the SELECT that has just ended left out, which `describe` could not tell."""
        return ()

    @contextlib.contextmanager
    def translating(self, name: str) -> Iterator[None]:
        """Turn the driver's errors into one line about ``name``."""
        try:
            yield
        except UnsketchError:
            raise
        except self.driver_errors as error:
            cause = redacted(" ".join(self.explain(error).split()))
            raise InputError(f"{name}: {cause}") from None

    @contextlib.contextmanager
    def turn(self, name: str, as_user: bool = False) -> Iterator[None]:
        """Hold the connection for a statement. A result still being read is first put on disk."""
        with self._waiting(name):
            if self._reading is not None:
                reading, self._reading = self._reading, None
                reading.set_aside()
            self.table_name = name
            self.switch_settings(as_user)
            yield

    @contextlib.contextmanager
    def _waiting(self, name: str) -> Iterator[None]:
        with self._lock, self.translating(name):
            self._waits += 1
            try:
                yield
            finally:
                self._waits, self.answers = self._waits - 1, self.answers + 1

    def pulse(self) -> object:
        """Return what changes whenever the server is heard from, or None if nobody waits for it."""
        return (self.answers, self.bytes_received) if self._waits else None

    def activity(self) -> Activity:
        """Ask the server, on a second connection and from any thread, what it does for this one."""
        return Activity.UNKNOWN

    def stream(self, sql: str, name: str, as_user: bool) -> Generator[Any, None, None]:
        """Yield the blocks of a SELECT."""
        with self.turn(name, as_user):
            result = self._reading = _Result(self.blocks(sql))
        try:
            while True:
                with self._waiting(name):
                    if (block := result.next_block()) is None:
                        return
                yield block
        finally:
            with self._lock:
                result.close()
                if self._reading is result:
                    self._reading = None

    @contextlib.contextmanager
    def held(self) -> Iterator[Self]:
        """Keep the connection until the block ends, however many tables come and go.

        Whenever no table is open there is no transaction, so the next one gets a new snapshot.
        If the connection is lost on the way, `is_closed` says so once its last table is closed.
        """
        self._holds += 1
        try:
            yield self
        finally:
            self._holds -= 1
            self._rest(keep_connection=self._holds > 0)

    def release(self) -> None:
        """Note that a table has been closed."""
        self.tables -= 1
        self._rest(keep_connection=self._holds > 0)

    def _rest(self, keep_connection: bool) -> None:
        """End the transaction, unless a table still uses it."""
        if self.tables or self.is_closed:
            return
        with self.hanging_up_if_stalled():
            while not self._lock.acquire(timeout=0.1):  # Another thread waits for the server.
                self.cancel()
            self.is_closed = True  # Unless all goes well.
            try:
                if self._reading is not None:
                    reading, self._reading = self._reading, None
                    reading.close()
                with contextlib.suppress(*self.driver_errors):
                    if keep_connection or self.borrowed:
                        self.end_transaction()
                    self.is_closed = not keep_connection
                if self.is_closed:
                    with contextlib.suppress(*self.driver_errors):
                        self.disconnect()
            finally:
                self._lock.release()

    def socket_number(self) -> int:
        """Return the connection's socket, or -1 if it has none."""
        return -1

    def hang_up(self) -> None:
        """Break our own connection from any thread, which wakes all who wait on it."""
        with contextlib.suppress(OSError, *self.driver_errors):
            if not self.borrowed and (number := self.socket_number()) >= 0:
                with socket.socket(fileno=socket.dup(number)) as link:
                    _hang_up(link)

    @contextlib.contextmanager
    def hanging_up_if_stalled(self) -> Iterator[None]:
        """Break our own connection if the block takes long, which wakes all who wait on it."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, RuntimeError, *self.driver_errors):
                if not self.borrowed and (number := self.socket_number()) >= 0:
                    link = stack.enter_context(socket.socket(fileno=socket.dup(number)))
                    timer = threading.Timer(_STALL_SECONDS, _hang_up, [link])
                    stack.callback(timer.cancel)
                    timer.start()
            yield


def _hang_up(link: socket.socket) -> None:
    with contextlib.suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)


class _Result:
    """The blocks of one statement. Once cut short it raises, and never just ends."""

    def __init__(self, blocks: Generator[Any, None, None]) -> None:
        self._blocks = blocks
        self._file: ScratchFile | None = None
        self._failure: BaseException | None = None

    def next_block(self) -> Any:
        if self._failure is not None:
            raise self._failure
        return next(self._blocks, None) if self._file is None else pickle.load(self._file)

    def set_aside(self) -> None:
        self._file = ScratchFile()
        try:
            for block in self._blocks:
                pickle.dump(block, self._file)
            pickle.dump(None, self._file)
            self._file.seek(0)
        except BaseException as error:
            self.close()
            self._failure = error
            raise

    def close(self) -> None:
        self._failure = InputError("a table was closed while it was being read")
        self._blocks.close()
        if self._file is not None:
            self._file.close()
