"""All the tables of a database, each read in a snapshot of its own."""

import contextlib
import dataclasses
import os
import threading
import time
from collections.abc import Iterator
from typing import Any

from unsketch.engines.columns import Relation
from unsketch.engines.opening import open_session
from unsketch.engines.session import Activity, Session
from unsketch.engines.table import DatabaseTable
from unsketch.engines.watchdog import StalledError, watched
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.collection import HIDDEN_TABLES, Collection, Member, OneTableError
from unsketch.tables.omissions import Omission
from unsketch.tables.options import Reading
from unsketch.tables.replication import Replication
from unsketch.tables.report import shown

TIMEOUT_SECONDS = 600
_MOST_SILENCES = 2
# A server that is gone is left alone for so many times as long as it took to find that out.
_TIMES_LEFT_ALONE = 4


class UnreachableError(InputError):
    """No new connection can be had."""


def open_collection(given: Any, timeout: float = TIMEOUT_SECONDS) -> "DatabaseCollection | None":
    """Open a database by its URL, file or connection. Return None for any other input."""
    found = open_session(given)
    return None if found is None else DatabaseCollection(given, *found, timeout)


class DatabaseCollection(Collection):
    """It has one connection for each thread. ``schema`` may be empty, for all.

    ``timeout`` is the seconds for which a server may stall on what concerns no one table.
    """

    def __init__(self, given: Any, session: Session, schema: str, timeout: float) -> None:
        self._given, self._held, self._lock = given, contextlib.ExitStack(), threading.Lock()
        self._idle = [self._held.enter_context(session.held())]
        self._sessions, self._timeout, self._silences = list(self._idle), timeout, 0
        self._gone_until, self._why_gone = time.monotonic(), ""
        self.name = f"{session.name}#{schema}" if schema else session.name
        self.identity = os.path.realpath(self.name) if os.path.exists(session.name) else self.name
        self.identity *= not session.borrowed  # A connection goes by its driver's name.
        self.about = f"{session.title} {session.version.partition(' ')[0]}".strip()
        self.is_shareable, self.is_server = not session.borrowed, session.dialect.is_server
        try:
            with watched(session, timeout):
                relations = _in_schema(session, schema)
                hiding = session.may_hide_tables(relations[0].schema if relations else schema)
        except BaseException:
            self.close()
            raise
        self._relations = {Member(one.schema, one.name, one.kind): one for one in relations}
        self.members = list(self._relations)
        text = (
            f"{self.name} hides the tables on which this account has no right; grant it SELECT on "
            "the whole database, or name each table with --tables"
        )
        self.omissions = [Omission(HIDDEN_TABLES, text)] if hiding else []

    @contextlib.contextmanager
    def open(self, member: Member, reading: Reading) -> Iterator[DatabaseTable]:
        with self.connected() as session, self.open_on(session, member, reading) as table:
            yield table

    @contextlib.contextmanager
    def connected(self) -> Iterator[Session]:
        """Lend a connection that no other thread has, with no transaction open."""
        session = self._free_session()
        try:
            yield session
        finally:
            if not session.is_closed:  # Otherwise the link was lost, and the next table makes one.
                self._idle.append(session)

    def open_on(
        self, session: Session, member: Member, reading: Reading
    ) -> contextlib.AbstractContextManager[DatabaseTable]:
        """As `open`, on a connection that is lent already."""
        table = DatabaseTable(session, self._relations[member], reading)
        self._silences = 0
        return contextlib.closing(table)

    def note_timeout(self, stall: StalledError) -> None:
        """A server that is silent for one table after another is taken to be gone."""
        self._silences += stall.activity is not Activity.LOCKED
        if self._silences >= _MOST_SILENCES:
            self._take_as_gone(f"{self.name} has stopped answering; check it", self._timeout)

    def replication(self) -> Replication:
        with self.connected() as session, watched(session, self._timeout):
            return dataclasses.replace(session.replication(), engine=session.title)

    def cancel(self) -> None:
        for session in self._sessions:
            if not session.is_closed and session not in self._idle:
                session.cancel()

    def close(self) -> None:
        self._held.close()

    def _free_session(self) -> Session:
        if (started := time.monotonic()) < self._gone_until:
            raise UnreachableError(self._why_gone)
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        try:
            found = open_session(self._given)
        except InputError as error:
            if (seconds := time.monotonic() - started) >= 1:  # A refusal costs no table any time.
                self._take_as_gone(str(error), seconds)
            raise UnreachableError(str(error)) from None
        if found is None:
            raise InputError(f"{self.name} is gone; check that nothing moves it during a check")
        with self._lock:
            self._sessions.append(self._held.enter_context(found[0].held()))
        return found[0]

    def _take_as_gone(self, why: str, seconds: float) -> None:
        self._why_gone, self._gone_until = why, time.monotonic() + _TIMES_LEFT_ALONE * seconds


def _in_schema(session: Session, schema: str) -> list[Relation]:
    relations = session.relations()
    if not schema:
        return session.own_relations(relations)
    for fold in str, str.casefold:
        if found := [one for one in relations if fold(one.schema) == fold(schema.strip('"`'))]:
            own = {"", *(one.schema for one in found)}  # No table here has these partitions' rows.
            return [
                one if one.parent_schema in own else dataclasses.replace(one, kind="table")
                for one in found
            ]
    schemas = sorted({one.schema for one in relations})
    raise OneTableError(
        f"{session.name} has no table in a schema {shown(schema)}; after the # put one of "
        f"{names.listed(schemas) or 'its schemas'}, and choose tables with --tables"
    )
