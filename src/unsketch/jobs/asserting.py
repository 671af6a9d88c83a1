"""Why two databases or two tables are not shown to be equal, in the words of a terminal."""

import io
import os
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from unsketch.compare import views
from unsketch.compare.returned import RowChanges
from unsketch.compare.verdict.equality import Equality, equality
from unsketch.compare.views.terminal import Screen
from unsketch.engines.database import Database
from unsketch.jobs.diff import diff
from unsketch.jobs.verify import verify
from unsketch.tables.collection import OneTableError
from unsketch.tables.databases import is_connection
from unsketch.tables.omissions import SKIPPED_LINES


def failure(before: Any, after: Any, arguments: Mapping[str, Any]) -> str | None:
    """Return the summary of a comparison, unless it shows that the two are equal."""
    if _may_hold_tables(before) and _may_hold_tables(after) and not _is_for_diff(arguments):
        try:
            result = verify(before, after, **arguments)
            return None if result.verdict == "equal" else f"\n{result}"
        except OneTableError:
            pass
    found: Any = diff(before, after, **arguments)
    doubts = [one for one in found.omissions if one.kind != SKIPPED_LINES]
    if not len(found) and equality(doubts) is Equality.EQUAL:
        return None
    if not isinstance(found, RowChanges):
        return f"{views.totals_line(len(found), found.omissions)}\n{found!r}"
    screen = Screen(text := io.StringIO())
    screen.print_summary(found)
    if len(found):
        screen.print_rows(found)
    return f"\n{text.getvalue()}"


def _may_hold_tables(given: Any) -> bool:
    if isinstance(given, Mapping):  # A mapping of columns is one table.
        return not any(map(_is_column, given.values()))
    return isinstance(given, str | os.PathLike | Database) or is_connection(given)


def _is_column(value: Any) -> bool:
    is_array = isinstance(value, list | tuple | pa.Array | pa.ChunkedArray)
    return is_array or len(getattr(value, "shape", ())) == 1


def _is_for_diff(arguments: Mapping[str, Any]) -> bool:
    return not arguments.keys() <= verify.__kwdefaults__.keys()  # type: ignore[union-attr]
