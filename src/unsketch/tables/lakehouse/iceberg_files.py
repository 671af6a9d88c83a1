"""How ``pyiceberg`` reaches a table's files: through our stores, and where the table is now.

Iceberg records absolute paths. A table that was copied still names the original's files, and to
read those would compare the original with itself.
"""

import os
from typing import Any

from pyiceberg.io import FileIO, InputFile

from unsketch.errors import InputError
from unsketch.tables.lakehouse.iceberg_metadata import METADATA_PATH
from unsketch.tables.lakehouse.table import canonical, plain_location
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.store import Store, is_url, shown_path, store_of


class Files(FileIO):
    """The files that the metadata at ``path`` names.

    Attributes
    ----------
    original
        The table's folder, if ``path`` is a metadata file that was taken out of it alone.
    """

    def __init__(self, metadata: Any, path: str) -> None:
        super().__init__()
        self._stores: dict[str, Store] = {}
        self._here, self.original = os.path.dirname(path), None
        location = _tidy(metadata.location)
        recorded = _tidy(metadata.properties.get(METADATA_PATH, f"{location}/metadata"))
        homes = (one for one in (recorded, f"{location}/metadata") if _is_absolute(one))
        # From each folder that was recorded to where it is now. None if the table has not moved.
        self._moves: list[tuple[str, str]] | None = None
        if _is_absolute(location) and canonical(self._here) in map(canonical, homes):
            return
        if _is_absolute(location) and self._is_alone(metadata):
            self.original = location
            return
        self._moves = [(recorded, self._here)]
        if os.path.basename(self._here) == "metadata":
            self._moves.append((location, os.path.dirname(self._here)))
        old, new = recorded, self._here
        while os.path.basename(old) == os.path.basename(new) != "":  # Copied with its parents.
            old, new = os.path.dirname(old), os.path.dirname(new)
        self._moves.append((old, new))

    def _is_alone(self, metadata: Any) -> bool:
        lists = [os.path.basename(one.manifest_list) for one in metadata.snapshots[-1:]]
        beside = (f"{self._here}/{name}" for name in lists)
        return os.path.basename(self._here) != "metadata" and not any(map(self._exists, beside))

    def path_of(self, location: str) -> str:
        """Return where a recorded file is. That is never outside a table that was copied."""
        path = _tidy(location)
        if self._moves is None:
            return path
        moved = [
            os.path.join(new, path[len(old) :].lstrip("/"))
            for old, new in self._moves
            if (path.startswith(old.rstrip("/") + "/") if old else not _is_absolute(path))
        ]
        moved = list(dict.fromkeys(moved))
        if not moved:
            raise InputError(
                f"{shown_path(self._here)} is a copy of an Iceberg table's metadata, and "
                f"{shown_path(path)} is the original's file; give the original, or copy a folder "
                "that holds all of the table's files"
            )
        return next(filter(self._exists, moved[:-1]), moved[-1])

    def _exists(self, path: str) -> bool:
        return self._store(path).entry(path) is not None

    def _store(self, path: str) -> Store:
        root = "/".join(path.split("/")[:3]) if is_url(path) else ""
        if root not in self._stores:
            self._stores[root] = store_of(path)
        return self._stores[root]

    def new_input(self, location: str) -> InputFile:
        path = self.path_of(location)
        return _File(location, path, self._store(path))

    def new_output(self, location: str) -> Any:
        raise InputError("an Iceberg table is only ever read")

    def delete(self, location: Any) -> None:
        self.new_output(location)


def _tidy(location: str) -> str:
    """Nothing is escaped in an Iceberg path."""
    path = plain_location(location)
    return path.rstrip("/") if is_url(path) else os.path.normpath(path)


def _is_absolute(path: str) -> bool:
    return is_url(path) or os.path.isabs(path)


class _File(InputFile):
    def __init__(self, location: str, path: str, store: Store) -> None:
        super().__init__(location)
        self._path, self._store = path, store

    def __len__(self) -> int:
        return Source(self._path, self._store).size or 0

    def exists(self) -> bool:
        return self._store.entry(self._path) is not None

    def open(self, seekable: bool = True) -> Any:
        return self._store.open_for_arrow(self._path)
