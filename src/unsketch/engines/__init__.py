"""Tables and queries in databases: one folder an engine, behind `opening`."""

# The `__init__` of each declares its ``ENGINE``, and imports no driver.
FOLDERS = (
    "postgres",
    "mysql",
    "clickhouse",
    "sqlite",
    "duckdb",
)
