"""Iceberg tables, through ``pyiceberg``, with no catalog."""

import datetime
import itertools
import os
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.runtime.extras import require
from unsketch.tables.arrow.rebatching import rebatched
from unsketch.tables.conditions import CellTest
from unsketch.tables.lakehouse.address import VersionAddress
from unsketch.tables.lakehouse.table import LakehouseTable, canonical
from unsketch.tables.options import Reading
from unsketch.tables.stores.store import is_url, shown_path
from unsketch.tables.stores.table_folders import ICEBERG_METADATA
from unsketch.tables.typed import failing_as
from unsketch.values.kinds import kind_of

_PRUNED = ("bool", "integer", "decimal", "instant", "text")
_PREDICATES = {"=": "In", "<": "LessThan", ">": "GreaterThan"}
_PREDICATES |= {"<=": "LessThanOrEqual", ">=": "GreaterThanOrEqual"}


class IcebergTable(LakehouseTable[Any]):
    """One snapshot. Its files are the library's tasks: a data file with its delete files."""

    def __init__(self, address: VersionAddress, reading: Reading) -> None:
        require("pyiceberg")
        from pyiceberg.io.pyarrow import schema_to_pyarrow
        from pyiceberg.table import DataScan

        from unsketch.tables.lakehouse.iceberg_files import Files
        from unsketch.tables.lakehouse.iceberg_metadata import current_metadata, read_metadata

        self._subject = f"the Iceberg table {address.name}"
        path = address.path if is_url(address.path) else os.path.abspath(address.path)
        with failing_as(self._subject):
            file = path if ICEBERG_METADATA.fullmatch(path) else current_metadata(path)
            self._metadata = metadata = read_metadata(file)
            self._io = Files(metadata, file)
            scan = DataScan(metadata, self._io, snapshot_id=_snapshot_id(metadata, address))
            self._scan = scan
            self._fields, tasks = scan.projection().fields, list(scan.plan_files())
            schema = schema_to_pyarrow(scan.projection(), include_field_ids=False)
            layout = scan.projection().as_struct().model_dump_json(), metadata.name_mapping()
        super().__init__(address.name, schema, reading, tasks, layout)
        self.row_count = sum(task.file.record_count for task in tasks)
        if self._io.original:
            self.report.say(self.name, f"its rows are read from {shown_path(self._io.original)}")

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        from unsketch.tables.lakehouse.iceberg_rows import rows_of

        wanted = list(positions) or [0]
        schema = pa.schema(self.schema.field(position) for position in wanted)
        fields = [self._fields[position] for position in wanted]
        with failing_as(self._subject):
            files = (rows_of(self._metadata, self._io, task, fields, schema) for task in self.files)
            for batch in rebatched(itertools.chain.from_iterable(files)):
                yield batch.select(range(len(positions)))

    def files_for(self, tests: Sequence[CellTest]) -> list[Any]:
        """The library goes by partitions of any transform, and by each file's least and most."""
        from pyiceberg import expressions

        scan = self._scan
        for test in tests:
            field, values = self._fields[self.columns.index(test.column)], test.values
            kind = kind_of(self.schema.field(field.name).type)
            if values and None not in values and test.operator in _PREDICATES and kind in _PRUNED:
                is_date = str(field.field_type) == "date"
                if is_date and any(value.time() != datetime.time() for value in values):
                    continue
                values = [v.date().isoformat() if is_date else v for v in values]
                predicate = getattr(expressions, _PREDICATES[test.operator])
                scan = scan.filter(
                    predicate(field.name, values if test.operator == "=" else values[0])
                )
        try:
            kept = {task.file.file_path for task in scan.plan_files()}
        except (TypeError, ValueError, ArithmeticError):  # It cannot take a value as the field's.
            return list(self.files)
        return [task for task in self.files if task.file.file_path in kept]

    def identity(self, file: Any) -> Hashable:
        data, *deletes = (
            canonical(self._io.path_of(one.file_path)) for one in (file.file, *file.delete_files)
        )
        spec = self._metadata.specs()[file.file.spec_id]
        partition = (
            [(one.source_id, str(one.transform)) for one in spec.fields],
            file.file.partition,
        )
        return (
            data,
            file.file.file_path,
            file.file.record_count,
            repr(partition),
            frozenset(deletes),
        )

    def live_rows(self, file: Any) -> int:
        from unsketch.tables.lakehouse.iceberg_rows import deleted_positions

        with failing_as(self._subject):
            rows = file.file.record_count
            return int(rows - deleted_positions(self._io, file).searchsorted(rows))


def _snapshot_id(metadata: Any, address: VersionAddress) -> int | None:
    version = address.version
    if version is None:
        return None
    if isinstance(version, datetime.datetime):
        moment = version.timestamp() * 1000
        earlier = [one.snapshot_id for one in metadata.snapshot_log if one.timestamp_ms <= moment]
        found = metadata.snapshot_by_id(earlier[-1]) if earlier else None
    elif isinstance(version, str):
        found = metadata.snapshot_by_name(version)
    else:
        found = metadata.snapshot_by_id(version)
    if found is None:
        known = [*metadata.refs, *(str(one.snapshot_id) for one in metadata.snapshots[-5:])]
        raise InputError(
            f"{address.name}: there is no such snapshot; after # give a time, or one of "
            f"{', '.join(known) or 'none, since the table has never held a row'}"
        )
    return int(found.snapshot_id)
