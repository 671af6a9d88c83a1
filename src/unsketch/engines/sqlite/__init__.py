"""SQLite files."""

from unsketch.tables.databases import EngineDeclaration

ENGINE = EngineDeclaration(
    title="SQLite",
    session=f"{__name__}.session:SQLiteSession",
    schemes=("sqlite",),
    connections=("sqlite3.Connection",),
    vendors=("sqlite",),
    other_drivers=f"{__name__}.other_drivers:GenericSQLiteSession",
    signature=b"SQLite format 3\0",
    suffixes=(".db", ".sqlite", ".sqlite3", ".db3"),
    side_files=("-wal", "-shm", "-journal"),
)
