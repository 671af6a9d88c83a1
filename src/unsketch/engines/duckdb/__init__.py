"""DuckDB files and relations."""

from unsketch.tables.databases import EngineDeclaration

ENGINE = EngineDeclaration(
    title="DuckDB",
    session=f"{__name__}.session:DuckDBSession",
    schemes=("duckdb",),
    connections=("duckdb.DuckDBPyConnection",),
    vendors=("duckdb",),
    other_drivers=f"{__name__}.other_drivers:GenericDuckDBSession",
    signature=b".{8}DUCK...\0",
    suffixes=(".duckdb", ".ddb"),
    side_files=(".wal",),
    tables={"duckdb.DuckDBPyRelation": f"{__name__}.relations:RelationTable"},
)
