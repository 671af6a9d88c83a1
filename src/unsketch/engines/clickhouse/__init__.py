"""ClickHouse."""

from unsketch.tables.databases import EngineDeclaration

ENGINE = EngineDeclaration(
    title="ClickHouse",
    session=f"{__name__}.session:ClickHouseSession",
    schemes=("clickhouse",),
    connections=("clickhouse_connect.Client",),
)
