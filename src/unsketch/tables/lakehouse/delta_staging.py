"""A Delta table in a temporary folder, made of chosen files of another.

The library reads only whole tables, from the paths in their logs, and takes ``%20`` in the name of
their folder for a space. A log of our own gets past all three, and the library still applies
deletion vectors and column mapping.
"""

import datetime
import json
import os
import shutil
import tempfile
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from unsketch.runtime.extras import require
from unsketch.tables.lakehouse.delta_log import DataFile, data_files
from unsketch.tables.stores.store import Store, is_url, store_of


class Staging:
    """Files on a disk are read where they are. Those in a store are downloaded."""

    def __init__(self, store: Store, folder: str) -> None:
        self._store, self._folder = store, folder
        self._temporary: tempfile.TemporaryDirectory[str] | None = None
        self._downloads: dict[str, Path] = {}

    def close(self) -> None:
        if self._temporary is not None:
            self._temporary.cleanup()

    def log_alone(self) -> str:
        """Return a folder that has the table's log, and a plain name."""
        root = self._new_folder()
        if is_url(self._folder):
            self._download_all(f"{self._folder}/_delta_log", root / "_delta_log")
        else:
            (root / "_delta_log").symlink_to(f"{self._folder}/_delta_log")
        return str(root)

    def table_of(self, table: Any, files: Sequence[DataFile]) -> Any:
        """Return a table of ``files``, with the schema that ``table`` has loaded."""
        protocol, about, schema = table.protocol(), table.metadata(), table.schema().to_json()
        stored = {
            field["name"]: field["metadata"].get("delta.columnMapping.physicalName", field["name"])
            for field in json.loads(schema)["fields"]
            if about.configuration.get("delta.columnMapping.mode", "none") != "none"
        }
        versions = {
            "minReaderVersion": protocol.min_reader_version,
            "minWriterVersion": protocol.min_writer_version,
            "readerFeatures": protocol.reader_features,
            "writerFeatures": protocol.writer_features,
        }
        metadata = {
            "id": str(about.id),
            "format": {"provider": "parquet", "options": {}},
            "schemaString": schema,
            "partitionColumns": about.partition_columns,
            "configuration": {k: v for k, v in about.configuration.items() if "columnMapping" in k},
        }
        adds = [self._add(file, stored) for file in files]
        actions = [{"protocol": versions}, {"metaData": metadata}, *({"add": add} for add in adds)]
        log = self._new_folder() / "_delta_log"
        log.mkdir()
        (log / f"{0:020}.json").write_text("\n".join(map(json.dumps, actions)))
        staged = require("deltalake").DeltaTable(log.parent)
        if about.partition_columns:
            read_back = data_files(staged, str(log.parent))
            if sorted(repr(f.partition) for f in read_back) != sorted(
                repr(f.partition) for f in files
            ):
                raise ValueError("its partition values cannot be carried to another folder")
        return staged

    def _add(self, file: DataFile, stored: dict[str, str]) -> dict[str, Any]:
        add = {"path": self._local(file.path), "size": file.size, "modificationTime": 0}
        add["dataChange"], add["deletionVector"] = True, file.vector
        add["partitionValues"] = {stored.get(k, k): _text(v) for k, v in file.partition.items()}
        if file.rows is not None:
            add["stats"] = json.dumps({"numRecords": file.rows})
        if file.vector and file.vector_path:
            place = {"storageType": "p", "pathOrInlineDv": self._local(file.vector_path)}
            add["deletionVector"] = file.vector | place
        return add

    def _local(self, path: str) -> str:
        if is_url(path) and path not in self._downloads:
            self._downloads[path] = self._download(path, self._new_folder() / "file")
        return self._downloads.get(path, Path(path)).as_uri()

    def _download(self, path: str, target: Path) -> Path:
        store = self._store if path.startswith(self._folder + "/") else store_of(path)
        with store.open(path) as source, target.open("wb") as copy:
            shutil.copyfileobj(source, copy)
        return target

    def _download_all(self, folder: str, target: Path) -> None:
        target.mkdir()
        for child in self._store.children(folder, deep=True):
            if child.name not in (os.curdir, os.pardir):
                fetch = self._download_all if child.is_folder else self._download
                fetch(child.path, target / child.name)

    def _new_folder(self) -> Path:
        self._temporary = self._temporary or tempfile.TemporaryDirectory(prefix="unsketch-")
        return Path(tempfile.mkdtemp(dir=self._temporary.name))


def _text(value: object) -> str | None:
    """Return a partition value as a log writes it."""
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, bool):
        return str(value).lower()
    return None if value is None else format(value, "f" if isinstance(value, Decimal) else "")
