"""Delta Lake tables, through the ``deltalake`` package."""

import contextlib
import datetime
import json
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Self
from urllib.parse import quote

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.runtime.extras import require
from unsketch.tables.arrow.rebatching import rebatched
from unsketch.tables.conditions import CellTest
from unsketch.tables.lakehouse import delta_log
from unsketch.tables.lakehouse.address import VersionAddress
from unsketch.tables.lakehouse.delta_log import DataFile
from unsketch.tables.lakehouse.delta_staging import Staging
from unsketch.tables.lakehouse.table import LakehouseTable, canonical
from unsketch.tables.options import Reading
from unsketch.tables.stores import clouds
from unsketch.tables.stores.store import WEB_SCHEMES, is_url, scheme_of, shown_path, store_of
from unsketch.tables.typed import failing_as

_AZURE_OPTIONS = ("account_name", "account_key", "sas_token")
_ESCAPE = re.compile(r"%[0-9A-Fa-f]{2}")
_MOST_DOWNLOADED_BYTES = 1 << 30  # Of a store's files, to spare reading the shared ones.


class DeltaTable(LakehouseTable[DataFile]):
    """The version is fixed when the table is opened, so later commits reach no pass."""

    def __init__(self, address: VersionAddress, reading: Reading) -> None:
        deltalake = require("deltalake")
        self._subject = f"the Delta table {address.name}"
        self._folder = folder = address.path if is_url(address.path) else canonical(address.path)
        self._store, options = store_of(folder), _storage_options(folder)
        self._staging, escaped = Staging(self._store, folder), bool(_ESCAPE.search(folder))
        with failing_as(self._subject):
            place = quote(folder, safe=":/@=") if is_url(folder) else folder
            place = self._staging.log_alone() if escaped else place
            self._table = deltalake.DeltaTable(place, storage_options=options)
            self._go_to(address)
            files = delta_log.data_files(self._table, folder)
            schema = pa.schema(self._table.schema().to_arrow())
            about = self._table.metadata()
            mapping = about.configuration.get("delta.columnMapping.mode")
            layout = json.loads(self._table.schema().to_json()), about.partition_columns, mapping
            super().__init__(address.name, schema, reading, files, layout)
            if self._take_own_files() or escaped:
                self._table = self._staging.table_of(self._table, files)

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        schema = pa.schema(self.schema.field(position) for position in positions or [0])
        with failing_as(self._subject):
            found = pa.RecordBatchReader.from_stream(self._table.scan(columns=schema.names))
            for batch in rebatched(one.select(schema.names).cast(schema) for one in found):
                yield batch.select(range(len(positions)))

    def close(self) -> None:
        self._staging.close()

    def identity(self, file: DataFile) -> Hashable:
        if file.rows is None:  # Its rows could not be counted.
            return object()
        places = (canonical(path) for path in (file.path, file.vector_path) if path)
        return *places, file.size, file.rows, repr(file.partition), repr(file.vector)

    def live_rows(self, file: DataFile) -> int:
        return (file.rows or 0) - (int(file.vector["cardinality"]) if file.vector else 0)

    def files_for(self, tests: Sequence[CellTest]) -> list[DataFile]:
        files = list(self.files)
        for test in tests:
            field = self.schema.field(self.columns.index(test.column))
            if files and field.name in files[0].partition:
                values = {file.partition[field.name] for file in files}
                unread = {v for v in values if test.excludes(pa.array([v], field.type))}
                files = [file for file in files if file.partition[field.name] not in unread]
        return files

    def only(self, files: Sequence[DataFile]) -> Self | None:
        if sum(file.size for file in files if is_url(file.path)) > _MOST_DOWNLOADED_BYTES:
            return None
        with contextlib.suppress(InputError), failing_as(self._subject):
            if part := super().only(files):
                part._table = self._staging.table_of(self._table, files)
            return part
        return None  # Reading the whole table does without a temporary folder, or says what fails.

    def _take_own_files(self) -> bool:
        """Point `files` into the folder, and say if any moved.

        A log may hold absolute paths, and a copy of it then names the original's files. Only a
        shallow clone means to.
        """
        folder = self._folder
        outside = [
            (file, name, path)
            for file in self.files
            for name, path in (("path", file.path), ("vector_path", file.vector_path))
            if path and delta_log.is_outside(path, folder)
        ]
        if outside and any(about.get("operation") == "CLONE" for _, about in self._commits()):
            source = shown_path(os.path.dirname(outside[0][2]))
            self.report.say(self.name, f"it is a shallow clone, with files in {source}")
            return False
        for file, name, path in outside:
            setattr(file, name, delta_log.own_copy(self._store, folder, path))
        return bool(outside)

    def _commits(self) -> Iterator[tuple[int, dict[str, Any]]]:
        return delta_log.commits(self._store, self._folder, self._table.version())

    def _go_to(self, address: VersionAddress) -> None:
        version, newest = address.version, self._table.version()
        if isinstance(version, str) or (isinstance(version, int) and version > newest):
            raise InputError(
                f"{address.name}: there is no version {version!r}; after # give a number up to "
                f"{newest}, or a time such as 2024-03-01T12:00"
            )
        if isinstance(version, datetime.datetime):
            version = self._version_at(address, version)
        if version is not None:
            self._table.load_as_version(version)

    def _version_at(self, address: VersionAddress, moment: datetime.datetime) -> int:
        """The library goes by the times of files, which a copy changes, so it is asked last."""
        possible: list[int] = []
        for version, about in self._commits():
            time = about.get("inCommitTimestamp") or about.get("timestamp")
            if time is not None and time > moment.timestamp() * 1000:
                possible.clear()
                continue
            if time is not None and not possible:
                return version
            possible.append(version)
            if time is not None:
                break
        if not possible:
            raise InputError(
                f"{address.name}: the table keeps no version that old; give a later one"
            )
        self._table.load_as_version(moment)
        if self._table.version() not in possible:
            raise InputError(
                f"{address.name}: version {possible[0]} records no time, and its file's time "
                "disagrees with the log; after # give the number of a version"
            )
        return int(self._table.version())


def _storage_options(path: str) -> dict[str, Any]:
    """Return what the library needs to be told, to reach a store as other inputs do."""
    if not is_url(path):
        return {}
    if scheme_of(path) in WEB_SCHEMES:
        raise InputError("a Delta table cannot be read from a web server; give its store's URL")
    place = clouds.Place.of(path)
    if place.cloud == "az":
        settings = clouds.azure_settings(place)
        return {name: settings[name] for name in _AZURE_OPTIONS if name in settings}
    if place.cloud != "s3":
        return {}
    endpoint = clouds.s3_settings()[0]
    options = {"aws_region": clouds.s3_region(place.bucket) or "us-east-1"}
    if endpoint:
        options |= {"aws_endpoint_url": endpoint, "allow_http": "true"}
    return options
