"""SQLite through a driver other than sqlite3."""

from unsketch.engines.generic.session import GenericSession
from unsketch.engines.sqlite.dialect import SQLiteDialect


class GenericSQLiteSession(GenericSession):
    dialect = SQLiteDialect()
    declares_types = False
