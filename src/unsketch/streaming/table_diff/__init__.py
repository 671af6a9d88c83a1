"""The rows in which two tables differ."""

from unsketch.streaming.table_diff.changes import RowChange
from unsketch.streaming.table_diff.sketch import TableDiff

__all__ = ["RowChange", "TableDiff"]
