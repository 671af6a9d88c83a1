"""Feeding whole rows to a `TableDiff`."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.jobs.sketches.feeding import (
    Feeder,
    HashedRows,
)
from unsketch.runtime.allocator import reuse_freed_memory
from unsketch.streaming.table_diff import TableDiff
from unsketch.streaming.table_diff.internal import (
    add_columns,
    hashed_columns,
)
from unsketch.tables import Table
from unsketch.values import buffers
from unsketch.values.buffers import is_true


def row_feeder(table: Table, sketch: TableDiff) -> Feeder:
    reuse_freed_memory()
    columns = table.find(hashed_columns(sketch))
    key, cells_of = columns[: len(sketch.key_columns or ())], cell_reader(table, sketch, columns)

    def add(rows: HashedRows) -> None:
        shares_keys = key and not sketch.null  # With the other sketches of one build.
        add_columns(sketch, cells_of(rows), rows.keys(key, sketch.seed) if shares_keys else None)

    return Feeder(columns, None, add)


def cell_reader(table: Table, sketch: TableDiff, columns: Sequence[str]) -> Any:
    """Return a function from a batch to its cells, under the rules that the sketch records."""
    if sketch.strict:
        table.keep_empty_text()
    nulls = buffers.from_strings(sketch.null)
    untyped = set[str]()
    if sketch.null:  # To formats 1 and 2, files that disagree on a column's type give it none.
        untyped = {name for name, one in table.types.items() if one is None} | {*table.partly_typed}

    def cells_in(rows: HashedRows, name: str) -> pa.Array:
        cells = rows.columns[name]
        if name not in untyped or cells.type != pa.string():
            return cells
        return buffers.masked(cells, ~is_true(pc.is_in(cells, nulls)))

    return lambda rows: [cells_in(rows, name) for name in columns]
