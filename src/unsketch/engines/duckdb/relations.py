"""DuckDB relations.

A relation is a query, which may give other rows each time it runs, and a connection streams only
one result at a time. So the first pass runs it to its end, and keeps the needed columns.
"""

import tempfile
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from unsketch.engines.duckdb.column_types import exportable
from unsketch.tables.options import Reading
from unsketch.tables.rebatching import rebatched
from unsketch.tables.typed import TypedTable, failing_as

_MEMORY_BYTES = 256 << 20  # Rows past this are kept in a temporary file.
_RUNNING = threading.Lock()  # Two relations may share a connection.
# Left to itself, DuckDB gives Arrow the first two as plain text, and loses digits or the zone of
# the others.
_TYPES = {"UUID": pa.uuid(), "JSON": pa.json_()}
_SELECTED = {
    "UUID": "unhex(replace({}::VARCHAR, '-', ''))",
    **dict.fromkeys(
        ("JSON", "HUGEINT", "UHUGEINT", "BIGNUM", "BIT", "TIME WITH TIME ZONE"), "{}::VARCHAR"
    ),
}


class RelationTable(TypedTable):
    def __init__(self, relation: Any, reading: Reading) -> None:
        self.name, self._relation = "the DuckDB relation", relation
        self._declared = [str(kind) for kind in relation.types]
        with _RUNNING, failing_as(self.name):
            found = self._run(relation.limit(0), range(len(self._declared))).schema
        fields = zip(relation.columns, self._declared, found.types, strict=True)
        schema = pa.schema((name, _TYPES.get(own, kind)) for name, own, kind in fields)
        super().__init__(self.name, schema, reading)
        self._kept: list[int] | None = None
        self._in_memory: list[pa.RecordBatch] = []
        self._spilled: list[int] = []
        self._file: Any = None

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        if self._kept is None or not set(positions) <= set(self._kept):
            self._keep(list(positions) or [0])
        assert self._kept is not None
        places = [self._kept.index(position) for position in positions]
        yield from (batch.select(places) for batch in self._in_memory)
        start = 0
        for size in self._spilled:
            self._file.seek(start)
            yield pa.ipc.open_stream(self._file.read(size)).read_next_batch().select(places)
            start += size

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._kept, self._in_memory, self._spilled, self._file = None, [], [], None

    def _keep(self, positions: list[int]) -> None:
        self.close()
        schema = pa.schema(self.schema.field(position) for position in positions)
        held = rows = 0
        with _RUNNING, failing_as(self.name):
            for found in rebatched(self._run(self._relation, positions)):
                batch = pa.record_batch(list(map(_as_type, found.columns, schema.types)), schema)
                held, rows = held + batch.nbytes, rows + batch.num_rows
                if held <= _MEMORY_BYTES:
                    self._in_memory.append(batch)
                else:
                    self._spill(batch)
        self._kept, self.row_count = positions, rows

    def _spill(self, batch: pa.RecordBatch) -> None:
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 - Closed by close.
        sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="lz4")
        with pa.ipc.new_stream(sink, batch.schema, options=options) as stream:
            stream.write_batch(batch)
        self._spilled.append(self._file.write(sink.getvalue()))

    def _run(self, relation: Any, positions: Sequence[int]) -> pa.RecordBatchReader:
        types, chosen = relation.types, []
        for position in positions:
            column, form = f"#{position + 1}", _SELECTED.get(self._declared[position])
            selected = form.format(column) if form else exportable(column, types[position])
            chosen.append(f"{selected} AS c{position}")
        return pa.RecordBatchReader.from_stream(relation.project(", ".join(chosen)))


def _as_type(array: pa.Array, kind: pa.DataType) -> pa.Array:
    if isinstance(kind, pa.BaseExtensionType) and array.type != kind:
        return pa.ExtensionArray.from_storage(kind, array.cast(kind.storage_type))
    return array
