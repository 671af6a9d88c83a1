"""Folders that a table format manages. Their loose files include deleted and superseded rows."""

import contextlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

from unsketch.errors import InputError
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.store import (
    WEB_SCHEMES,
    PermissionDeniedError,
    Store,
    StoreEntry,
    is_url,
    scheme_of,
    shown_path,
)

DELTA, ICEBERG = "Delta", "Iceberg"
_STREAMING = "Spark streaming"
ICEBERG_METADATA = re.compile(r".*\.metadata\.json(\.gz)?")
# The subfolder that marks each format, and what it must hold where its name is an ordinary one.
_MARKERS: dict[str, tuple[str, re.Pattern[str] | None]] = {
    "_delta_log": (DELTA, None),
    ".hoodie": ("Hudi", None),
    "_spark_metadata": (_STREAMING, None),
    "metadata": (ICEBERG, ICEBERG_METADATA),
    "snapshot": ("Paimon", re.compile(r"snapshot-\d+")),
}
_HIVE_DELTA = re.compile(r"(delete_)?delta_\d{7,}_\d{7,}(_\w+)?")
# What these formats write. A CSV file that someone left in such a folder is not the table's.
_MANAGED = re.compile(r".*\.(parquet|orc|avro|puffin)|.*\.log\.\d.*", re.IGNORECASE)


@dataclass(frozen=True)
class TableFolder:
    format: str
    path: str

    def __str__(self) -> str:
        return f"the {self.format} table {shown_path(self.path)}"

    def refusal(self, subject: str) -> InputError:
        """Return the error for reading it as loose files. ``subject`` starts the sentence."""
        remedy = "give that folder as an input by itself"
        if self.format not in (DELTA, ICEBERG):
            remedy = f"unsketch cannot read {self.format} tables, so export it to Parquet first"
        return InputError(
            f"{subject} {self}, whose files may hold deleted or uncommitted rows; {remedy}"
        )


def table_among(store: Store, folder: str, children: Sequence[StoreEntry]) -> TableFolder | None:
    """Return the table that ``folder`` is, given what it holds."""
    folders = {child.name: child for child in children if child.is_folder}
    for marker, (format, content) in _MARKERS.items():
        if marker in folders and (
            content is None
            or any(content.fullmatch(one.name) for one in store.children(folders[marker].path))
        ):
            return TableFolder(format, folder)
    if any(map(_HIVE_DELTA.fullmatch, folders)):
        return TableFolder("Hive transactional", folder)
    return None


def table_at(store: Store, folder: str) -> TableFolder | None:
    """Return the table that ``folder`` is. It is not listed, since it may be huge."""
    with contextlib.suppress(PermissionDeniedError):
        if scheme_of(folder) in WEB_SCHEMES:
            return table_among(store, folder, store.children(folder))
        markers = [store.entry(f"{folder.rstrip('/')}/{marker}") for marker in _MARKERS]
        return table_among(store, folder, [marker for marker in markers if marker is not None])
    return None


class Enclosures:
    """Finds the table that a file lies in, looking at each folder above it only once."""

    def __init__(self) -> None:
        self._tables: dict[str, TableFolder | None] = {}

    def table_around(self, source: Source) -> TableFolder | None:
        if not source.rereadable or source.filename.endswith(".usk"):
            return None
        if scheme_of(source.path) in WEB_SCHEMES and source.below == source.filename:
            return None  # The folders above a link are not ours to look at.
        path = source.path if is_url(source.path) else os.path.realpath(source.path)
        between: list[str] = []
        while (folder := os.path.dirname(path)) != path and not folder.endswith(":"):
            if folder not in self._tables:
                self._tables[folder] = table_at(source.store, folder)
            table = self._tables[folder]
            if table is not None and _belongs(source.filename, between, table):
                return table
            between.append(os.path.basename(folder))
            path = folder
        return None


def _belongs(filename: str, between: list[str], table: TableFolder) -> bool:
    """``between`` names the folders from the file up to the table's."""
    if between and between[-1] in _MARKERS:
        return True
    if table.format == _STREAMING:  # It writes text too, but only into partitions.
        return filename.startswith("part-") and all("=" in name for name in between)
    return bool(_MANAGED.fullmatch(filename))
