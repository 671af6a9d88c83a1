"""Telling a lakehouse table from other paths."""

import os
from typing import TYPE_CHECKING, Any

from unsketch.tables.lakehouse.address import VersionAddress, read_version
from unsketch.tables.options import Reading
from unsketch.tables.stores import table_folders
from unsketch.tables.stores.store import (
    WEB_SCHEMES,
    is_url,
    local_path,
    scheme_of,
    shown_path,
    store_of,
)

if TYPE_CHECKING:
    from unsketch.tables.table import Table


def open_table(given: Any, reading: Reading) -> "Table | None":
    """Open ``FOLDER``, ``FOLDER#VERSION`` or Iceberg's metadata file. Else return None."""
    if not isinstance(given, str | os.PathLike) or given == "-":
        return None
    whole = local_path(os.fspath(given))
    path, mark, wanted = whole.rpartition("#")
    if not mark or "/" in wanted or (not is_url(whole) and os.path.exists(whole)):
        path, wanted = whole, ""
    format = _format_at(path)
    if format not in (table_folders.DELTA, table_folders.ICEBERG):
        if format is not None:
            raise table_folders.TableFolder(format, path).refusal("the input is")
        return None
    address = VersionAddress(shown_path(whole), path.rstrip("/"), read_version(wanted))
    if format == table_folders.DELTA:
        from unsketch.tables.lakehouse.delta import DeltaTable

        return DeltaTable(address, reading)
    from unsketch.tables.lakehouse.iceberg import IcebergTable

    return IcebergTable(address, reading)


def _format_at(path: str) -> str | None:
    if table_folders.ICEBERG_METADATA.fullmatch(path):
        return table_folders.ICEBERG
    if is_url(path) and "*" in path:
        return None
    if scheme_of(path) in WEB_SCHEMES and not path.endswith("/"):
        return None  # A link to a file is not fetched twice to learn that it is one.
    store = store_of(path)
    entry = store.entry(path)
    table = table_folders.table_at(store, path) if entry and entry.is_folder else None
    return table.format if table else None
