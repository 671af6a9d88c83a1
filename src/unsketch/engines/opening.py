"""Telling a database from other inputs, and opening it. No driver is loaded before it is needed."""

import importlib
import os
import pkgutil
import re
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any

from unsketch.engines.address import parse_url, refuse_other_forms
from unsketch.engines.database import Database
from unsketch.errors import InputError
from unsketch.tables import databases
from unsketch.tables.options import Reading
from unsketch.tables.stores.store import is_url

if TYPE_CHECKING:
    from unsketch.engines.session import Session
    from unsketch.tables.table import Table

_GENERIC = "unsketch.engines.generic.session:generic_session"

# Tables on one connection share its transaction, and take turns. The key is the connection's id.
_borrowed: "weakref.WeakValueDictionary[int, Session]" = weakref.WeakValueDictionary()


def open_table(given: Any, reading: Reading) -> "Table | None":
    """Open a table or query in a database. Return None for any other input."""
    for engine in databases.engines():
        for name in engine.tables.keys() & databases.class_names(given):
            return pkgutil.resolve_name(engine.tables[name])(given, reading)
    if not isinstance(given, Database | str | os.PathLike) or not (found := open_session(given)):
        return None
    from unsketch.engines.table import DatabaseTable

    return DatabaseTable(*found, reading)


def open_session(given: Any) -> "tuple[Session, str] | None":
    """Open a URL, a file, a `Database` or a user's connection. Return None for any other input.

    The session comes with the text after the ``#``. It is closed with its last table, or at the
    end of `Session.held`.
    """
    if isinstance(given, Database):
        return _on_connection(given.connection), given.table
    if not isinstance(given, str | os.PathLike):
        return (_on_connection(given), "") if databases.is_connection(given) else None
    text = os.fsdecode(given)
    if (engine := databases.engine_of_url(text)) is None:
        found = None if is_url(text) else _in_file(text)
        if found is None:
            refuse_other_forms(text)
        return found
    if engine.signature:
        return _in_file(databases.path_in_url(text), certain=True)
    address, target = parse_url(text)
    return _session(engine.session, address.shown, address), target


def _on_connection(connection: Any) -> "Session":
    connection = getattr(connection, "driver_connection", connection)  # SQLAlchemy's wrapper.
    session = _borrowed.get(id(connection))
    if session is None or session.is_closed:
        classes = databases.class_names(connection)
        own = (one.session for one in databases.engines() if set(classes) & set(one.connections))
        name = classes[0].partition(".")[0]
        session = _borrowed[id(connection)] = _session(next(own, _GENERIC), name, connection)
    return session


def _in_file(text: str, certain: bool = False) -> "tuple[Session, str] | None":
    marks = [match.start() for match in re.finditer("#", text)]
    for end in [len(text), *marks]:
        if os.path.isfile(path := os.path.expanduser(text[:end])):
            if engine := databases.engine_of_file(_start_of(path)):
                return _session(engine.session, text[:end], Path(path)), text[end + 1 :]
            if end == len(text) and not certain:
                return None
    path = text.partition("#")[0]
    if certain or (marks and databases.has_database_suffix(path) and not os.path.exists(text)):
        titles = " or ".join(one.title for one in databases.engines() if one.signature)
        fault = f"is not a {titles} database" if os.path.exists(path) else "does not exist"
        raise InputError(f"{path} {fault}; check the path")
    return None


def _start_of(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(16)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check its permissions") from None


def _session(maker: str, name: str, given: Any) -> "Session":
    # Imports come first, since a server may drop a connection that idles before its transaction.
    importlib.import_module("unsketch.engines.table")
    return pkgutil.resolve_name(maker)(name, given)
