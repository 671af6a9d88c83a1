"""PostgreSQL."""

from unsketch.tables.databases import EngineDeclaration

ENGINE = EngineDeclaration(
    title="PostgreSQL",
    session=f"{__name__}.session:PostgresSession",
    schemes=("postgresql", "postgres"),
    connections=("psycopg.Connection",),
    vendors=("postgres", "psycopg", "pg8000"),
    other_drivers=f"{__name__}.other_drivers:GenericPostgresSession",
)
