"""From what a user gave to the table that it stands for."""

import importlib
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from unsketch.errors import InputError
from unsketch.runtime.progress import Progress
from unsketch.tables.options import Reading, ReadOptions
from unsketch.tables.stores.sources import Source

if TYPE_CHECKING:
    from unsketch.tables.table import Table

# Each module has ``open_table(given, reading)``, which returns None for what is not its own. It
# imports its driver only after that. What none of them takes is read as files.
SOURCES = ("engines.opening", "tables.frames.opening", "tables.lakehouse.opening")


def open_whole(parts: Sequence[Any], reading: Reading) -> "Table | None":
    """Open a frame, a database table or a lakehouse table. Return None for files."""
    for part in parts:
        for module in SOURCES:
            table = importlib.import_module(f"unsketch.{module}").open_table(part, reading)
            if table is not None and len(parts) == 1:
                return table
            if table is not None:
                table.close()
                raise InputError(
                    f"{table.name} cannot be part of a list, which takes only files; give it by "
                    "itself, or build a sketch of each part and merge those"
                )
        if not isinstance(part, str | os.PathLike | Source):
            raise InputError(
                f"an input cannot be {type(part).__name__!r}; give a path, a URL, a frame, "
                "an Arrow stream, a Database, or sketches"
            )
    return None


def open_table(
    given: Any,
    options: ReadOptions | None = None,
    *,
    note: Callable[[str], None] | None = None,
    progress: Progress | None = None,
) -> "Table":
    """Open any source of rows, or a list of paths. The other arguments are those of `Reading`."""
    from unsketch.tables.files.table import open_files

    reading = Reading(options, note, progress)
    listed = list(given) if isinstance(given, list | tuple) else [given]
    return open_whole(listed, reading) or open_files(listed, reading)
