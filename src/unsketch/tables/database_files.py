"""Telling the files of a database from others, so that no output replaces one."""

DATABASE_SUFFIXES = (".db", ".sqlite", ".sqlite3", ".db3", ".duckdb", ".ddb")
SIDE_FILES = ("-wal", "-shm", "-journal", ".wal")  # Endings of the files beside a database.


def engine_of(start: bytes) -> str | None:
    """Return the engine whose files start with these 16 bytes."""
    if start == b"SQLite format 3\0":
        return "sqlite"
    return "duckdb" if start[8:12] == b"DUCK" and start[15:] == b"\0" else None
