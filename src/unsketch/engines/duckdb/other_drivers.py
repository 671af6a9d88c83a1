"""DuckDB through a driver other than its own."""

from unsketch.engines.duckdb.dialect import DuckDBDialect
from unsketch.engines.generic.session import GenericSession


class GenericDuckDBSession(GenericSession):
    dialect = DuckDBDialect()
