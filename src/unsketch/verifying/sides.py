"""From what a user gave as one side to the tables that it holds."""

import os
from collections.abc import Mapping
from typing import Any

from unsketch.compare.baselines.table import BaselineCollection, find_baseline
from unsketch.engines.collection import TIMEOUT_SECONDS, open_collection
from unsketch.errors import InputError
from unsketch.tables.collection import Collection, OneTableError
from unsketch.tables.folder import FolderCollection, NamedCollection


def open_side(given: Any, label: str, timeout: float = TIMEOUT_SECONDS) -> Collection:
    """Open a database, a folder, a baseline, or a mapping of tables. ``label`` is its role."""
    if isinstance(given, Mapping):
        return NamedCollection(f"the tables given as {label}", given)
    if (baseline := find_baseline(given)) is not None:
        if baseline[1]:
            raise OneTableError(f"{given} is one table; compare it with diff, or leave out the #")
        return BaselineCollection(baseline[0])
    if (database := open_collection(given, timeout)) is not None:
        return database
    if isinstance(given, str | os.PathLike):
        return FolderCollection(os.fsdecode(given))
    raise InputError(
        f"{label} cannot be {type(given).__name__!r}; give a database's URL, file or connection, "
        "a folder, or a mapping from names to tables"
    )
