"""Telling a table in a server from others, without loading any engine."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable
    from unsketch.tables.table import Table


def in_server(table: "Table") -> "DatabaseTable | None":
    """Return the table if it is in a server that can sketch."""
    is_server = getattr(getattr(table, "dialect", None), "is_server", False)
    return table if is_server else None  # type: ignore[return-value]
