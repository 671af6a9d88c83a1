"""Telling a database from other inputs, and opening it. No driver is loaded before it is needed."""

import importlib
import os
import re
import sys
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any

from unsketch.engines.database import Database
from unsketch.errors import InputError
from unsketch.tables.database_files import DATABASE_SUFFIXES, engine_of
from unsketch.tables.options import Reading

if TYPE_CHECKING:
    from unsketch.engines.session import Session
    from unsketch.tables.table import Table

# An engine is a module of this package, and this name in it makes a session.
_SESSIONS = {
    **{"postgres": "PostgresSession", "mysql": "MySQLSession", "sqlite": "SQLiteSession"},
    **{"duckdb": "DuckDBSession", "generic": "generic_session"},
}
_SERVERS = {"postgresql": "postgres", "postgres": "postgres", "mysql": "mysql", "mariadb": "mysql"}
_CONNECTIONS = {
    **{"psycopg.Connection": "postgres", "pymysql.Connection": "mysql"},
    **{"sqlite3.Connection": "sqlite", "duckdb.DuckDBPyConnection": "duckdb"},
}
_SCHEME = re.compile(r"([a-z]+)(?:\+\w+)?://", re.IGNORECASE)  # SQLAlchemy adds +driver.

# Tables on one connection share its transaction, and take turns. The key is the connection's id.
_borrowed: "weakref.WeakValueDictionary[int, Session]" = weakref.WeakValueDictionary()


def open_table(given: Any, reading: Reading) -> "Table | None":
    """Open a table or query in a database. Return None for any other input."""
    found: tuple[Session, str] | None
    if (duckdb := sys.modules.get("duckdb")) and isinstance(given, duckdb.DuckDBPyRelation):
        from unsketch.engines.duckdb.relations import RelationTable

        return RelationTable(given, reading)
    if isinstance(given, Database):
        found = _on_connection(given.connection), given.table
    elif isinstance(given, str | os.PathLike) and isinstance(text := os.fspath(given), str):
        found = _at_url(text) if _SCHEME.match(text) else _in_file(text)
    else:
        return None
    if found is None:
        return None
    from unsketch.engines.table import DatabaseTable

    return DatabaseTable(*found, reading)


def _on_connection(connection: Any) -> "Session":
    connection = getattr(connection, "driver_connection", connection)  # SQLAlchemy's wrapper.
    session = _borrowed.get(id(connection))
    if session is None or not session.tables:
        classes = [
            f"{one.__module__.partition('.')[0].lstrip('_')}.{one.__name__}"
            for one in type(connection).__mro__
        ]
        engine = next((_CONNECTIONS[one] for one in classes if one in _CONNECTIONS), "generic")
        name = classes[0].partition(".")[0]
        session = _borrowed[id(connection)] = _session(engine, name, connection)
    return session


def _at_url(url: str) -> "tuple[Session, str] | None":
    scheme, _, rest = url.partition("://")
    scheme = scheme.partition("+")[0].lower()
    if scheme in ("sqlite", "duckdb"):  # As in SQLAlchemy, an absolute path has four slashes.
        return _in_file(rest.removeprefix("/"), certain=True)
    if scheme not in _SERVERS:
        return None
    from unsketch.engines.address import parse_url

    address, target = parse_url(url)
    return _session(_SERVERS[scheme], address.shown, address), target


def _in_file(text: str, certain: bool = False) -> "tuple[Session, str] | None":
    marks = [match.start() for match in re.finditer("#", text)]
    for end in [len(text), *marks]:
        if os.path.isfile(path := os.path.expanduser(text[:end])):
            if engine := engine_of(_start_of(path)):
                return _session(engine, text[:end], Path(path)), text[end + 1 :]
            if end == len(text) and not certain:
                return None
    path = text.partition("#")[0]
    if certain or (marks and path.lower().endswith(DATABASE_SUFFIXES) and not os.path.exists(text)):
        fault = "is not a SQLite or DuckDB database" if os.path.exists(path) else "does not exist"
        raise InputError(f"{path} {fault}; check the path")
    return None


def _start_of(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(16)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check its permissions") from None


def _session(engine: str, name: str, given: Any) -> "Session":
    # Imports come first, since a server may drop a connection that idles before its transaction.
    importlib.import_module("unsketch.engines.table")
    module = importlib.import_module(f"unsketch.engines.{engine}.session")
    return getattr(module, _SESSIONS[engine])(name, given)
