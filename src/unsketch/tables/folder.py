"""Tables that are each a file or a folder within one folder, or each given by name."""

import glob
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, closing
from typing import Any

from unsketch.display.secrets import redacted
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.collection import Collection, Member, OneTableError
from unsketch.tables.files.formats import split_suffix
from unsketch.tables.omissions import Holds, Omission
from unsketch.tables.options import Reading
from unsketch.tables.registry import open_table
from unsketch.tables.stores import table_folders
from unsketch.tables.stores.passed_over import is_hidden, is_marker
from unsketch.tables.stores.store import StoreEntry, is_url, local_path, shown_path, store_of
from unsketch.tables.table import Table

# What people keep beside their tables.
_NOT_TABLES = (".md", ".rst", ".sql", ".toml", ".yml", ".yaml", ".html", ".pdf", ".sh", ".py")
_READMES = ("readme", "readme.txt")


class FolderCollection(Collection):
    """Each table is named by its file: ``sales.orders.csv.gz``, ``orders/``."""

    about = "a folder"

    def __init__(self, path: str) -> None:
        path = local_path(path)
        store, self.name = store_of(path), shown_path(path)
        self.identity = self.name if is_url(path) else os.path.realpath(path)
        entry = store.entry(path)
        if entry is None:
            store.check_root()
            names_one = "#" in path or glob.has_magic(path)
            kind = OneTableError if names_one else InputError
            raise kind(f"{self.name} does not exist; check the path")
        children = store.children(path) if entry.is_folder else []
        is_partitioned = any(one.is_folder and "=" in one.name for one in children)
        if not entry.is_folder or is_partitioned or table_folders.table_at(store, path):
            raise OneTableError(
                f"{self.name} is one table; compare it with diff, or give a database, or a folder "
                "with a file or a folder for each table"
            )
        children = [one for one in children if not is_marker(one.name)]
        others = sorted(one.name for one in children if _is_no_table(one))
        self.members = [_member(one) for one in children if one.name not in others]
        text = f"files of {self.name} that are not tables: {names.listed(others)}"
        self.omissions = [Omission("other_files", text, holds=Holds.NOTHING)] if others else []

    def open(self, member: Member, reading: Reading) -> AbstractContextManager[Table]:
        return _opened(member.path, reading)


class NamedCollection(Collection):
    """Any inputs, each under a name that the caller gave it."""

    about = "tables given by name"

    def __init__(self, name: str, inputs: Mapping[str, Any]) -> None:
        self.name, self._inputs = name, {str(table): given for table, given in inputs.items()}
        self.members = [Member("", table) for table in self._inputs]
        is_named = all(isinstance(one, str | os.PathLike) for one in inputs.values())
        self.identity = (
            repr({t: redacted(str(one)) for t, one in inputs.items()}) if is_named else ""
        )

    def open(self, member: Member, reading: Reading) -> AbstractContextManager[Table]:
        return _opened(self._inputs[member.name], reading)


def _opened(given: Any, reading: Reading) -> AbstractContextManager[Table]:
    return closing(open_table(given, reading.options, note=reading.note, progress=reading.progress))


def _is_no_table(entry: StoreEntry) -> bool:
    """A name that starts with an underscore is a table's here, as ``_migrations.csv`` is."""
    if is_hidden(entry.name) and not entry.name.startswith("_"):
        return True
    name = entry.name.lower()
    return not entry.is_folder and (name.endswith(_NOT_TABLES) or name in _READMES)


def _member(entry: StoreEntry) -> Member:
    stem, suffix = split_suffix(entry.name)
    is_whole_name = entry.is_folder and suffix not in (".parquet", ".csv", ".delta")
    schema, _, name = (entry.name if is_whole_name else stem).rpartition(".")
    return Member(schema, name, path=entry.path)
