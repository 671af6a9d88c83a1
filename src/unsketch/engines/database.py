"""A table or query on a connection that the caller has opened."""

from dataclasses import dataclass
from typing import Any

from unsketch.display.secrets import redacted
from unsketch.errors import InputError
from unsketch.tables.databases import is_connection


@dataclass(frozen=True, repr=False)
class Database:
    """A table or query on an open connection, to use as the input of any function.

    Connections of Psycopg 3, PyMySQL, sqlite3 and DuckDB are read as a URL would be: in a
    read-only transaction with one snapshot, or within your own transaction if one is open. Any
    other is sent only queries. The connection is never committed or closed.

    `diff` takes a table's primary key as its key. With Psycopg 3, PyMySQL and clickhouse-connect,
    in any pairing, it sketches inside the servers and fetches only the rows that differ.

    Parameters
    ----------
    connection
        An ADBC or DB-API connection, or a client of clickhouse-connect. From SQLAlchemy, pass
        ``engine.raw_connection()``.
    table
        The name of a table or view, perhaps with its schema, or the text of a SELECT.

    Examples
    --------
    >>> import sqlite3
    >>> connection = sqlite3.connect(":memory:")
    >>> _ = connection.executescript('''
    ...     create table old (id integer primary key, price); insert into old values (1, 5);
    ...     create table new (id integer primary key, price); insert into new values (1, 6)''')
    >>> (change,) = us.diff(us.Database(connection, "old"), us.Database(connection, "new"))
    >>> change.key, change.cells
    (1, {'price': (5, 6)})
    >>> connection.close()
    """

    connection: Any
    table: str

    def __post_init__(self) -> None:
        if not is_connection(self.connection):
            raise InputError(
                f"a {type(self.connection).__name__} is not an ADBC or DB-API connection; "
                'pass one, such as engine.raw_connection(), or use "URL#table" as the input'
            )
        if not (isinstance(self.table, str) and self.table.strip()):
            raise InputError("table must be the name of a table, or the text of a SELECT")

    def __repr__(self) -> str:
        driver = type(self.connection).__module__.partition(".")[0]
        return f"Database(<{driver} connection>, {redacted(self.table)!r})"
