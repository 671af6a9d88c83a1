"""All the tables of a database, each read in a snapshot of its own."""

import contextlib
import dataclasses
import os
import threading
from collections.abc import Iterator
from typing import Any

from unsketch.engines.columns import Relation
from unsketch.engines.opening import open_session
from unsketch.engines.session import Session
from unsketch.engines.table import DatabaseTable
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.collection import HIDDEN_TABLES, Collection, Member, OneTableError
from unsketch.tables.omissions import Omission
from unsketch.tables.options import Reading
from unsketch.tables.replication import Replication
from unsketch.tables.report import shown


def open_collection(given: Any) -> "DatabaseCollection | None":
    """Open a database by its URL, file or connection. Return None for any other input."""
    found = open_session(given)
    return None if found is None else DatabaseCollection(given, *found)


class DatabaseCollection(Collection):
    """It has one connection for each thread. ``schema`` may be empty, for all."""

    def __init__(self, given: Any, session: Session, schema: str) -> None:
        self._given, self._held, self._lock = given, contextlib.ExitStack(), threading.Lock()
        self._idle = [self._held.enter_context(session.held())]
        self._sessions = list(self._idle)
        self.name = f"{session.name}#{schema}" if schema else session.name
        self.identity = os.path.realpath(self.name) if os.path.exists(session.name) else self.name
        self.about = f"{session.title} {session.version.partition(' ')[0]}".strip()
        self.is_shareable = not session.borrowed
        try:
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
        session = self._free_session()
        try:
            table = DatabaseTable(session, self._relations[member], reading)
            with contextlib.closing(table):
                yield table
        finally:
            if not session.is_closed:  # Otherwise the link was lost, and the next table makes one.
                self._idle.append(session)

    def replication(self) -> Replication:
        session = self._free_session()
        try:
            return dataclasses.replace(session.replication(), engine=session.title)
        finally:
            if not session.is_closed:
                self._idle.append(session)

    def cancel(self) -> None:
        for session in self._sessions:
            if not session.is_closed and session not in self._idle:
                session.cancel()

    def close(self) -> None:
        self._held.close()

    def _free_session(self) -> Session:
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        found = open_session(self._given)
        if found is None:
            raise InputError(f"{self.name} is gone; check that nothing moves it during a check")
        with self._lock:
            self._sessions.append(self._held.enter_context(found[0].held()))
        return found[0]


def _in_schema(session: Session, schema: str) -> list[Relation]:
    relations = session.relations()
    if not schema:
        return session.own_relations(relations)
    for fold in str, str.casefold:
        if found := [one for one in relations if fold(one.schema) == fold(schema.strip('"`'))]:
            return found
    schemas = sorted({one.schema for one in relations})
    raise OneTableError(
        f"{session.name} has no table in a schema {shown(schema)}; after the # put one of "
        f"{names.listed(schemas) or 'its schemas'}, and choose tables with --tables"
    )
