"""DuckDB relations.

A relation is a query, which may give other rows each time it runs, and a connection streams only
one result at a time. So the first pass runs it to its end, and keeps the needed columns.
"""

import threading
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from unsketch.engines.duckdb.column_types import exportable
from unsketch.tables.arrow.rebatching import rebatched
from unsketch.tables.options import Reading
from unsketch.tables.spill import Spill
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
        self._spill = Spill(0)

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        if self._kept is None or not set(positions) <= set(self._kept):
            self._keep(list(positions) or [0])
        assert self._kept is not None
        places = [self._kept.index(position) for position in positions]
        for arrays in self._spill:
            yield pa.record_batch(arrays, [""] * len(arrays)).select(places)

    def close(self) -> None:
        self._kept, self._spill = None, Spill(0)

    def _keep(self, positions: list[int]) -> None:
        self.close()
        types = [self.schema.field(position).type for position in positions]
        with _RUNNING, failing_as(self.name):
            found = rebatched(self._run(self._relation, positions))
            typed = (list(map(_as_type, batch.columns, types)) for batch in found)
            self._spill = Spill(_MEMORY_BYTES, typed, compressed=True)
        self._kept, self.row_count = positions, self._spill.rows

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
