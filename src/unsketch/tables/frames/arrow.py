"""Arrow tables, datasets and streams."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables.arrow.pandas_types import range_cells, range_index
from unsketch.tables.arrow.rebatching import rebatched
from unsketch.tables.frames.frame import Frame, column_name
from unsketch.tables.frames.objects import array_of, is_read_whole
from unsketch.tables.options import Reading
from unsketch.tables.typed import TypedTable, failing_as


class ArrowTable(TypedTable):
    """Columns in memory. Its batches are slices of them."""

    index_columns: Sequence[str] = ()

    def __init__(self, given: Any, frame: Frame, reading: Reading) -> None:
        with failing_as(frame.name):
            if isinstance(given, pa.Table | pa.RecordBatch):  # Its fields have metadata to keep.
                table = pa.table(given)
            else:
                columns = [_column(frame.column(at)) for at in range(len(frame.labels))]
                table = pa.table(columns, names=list(map(column_name, frame.labels)))
        for name, values in frame.index_levels():
            table, self.index_columns = table.append_column(name, values), [name]
        super().__init__(frame.name, table.schema, reading)
        self._frame, self.row_count = table, table.num_rows

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        return rebatched(self._frame.select(positions).to_batches())


class DatasetTable(TypedTable):
    """A ``pyarrow.dataset.Dataset``, of which only the needed columns are read."""

    index_columns: Sequence[str] = ()

    def __init__(self, dataset: Any, reading: Reading) -> None:
        name, ranges = "the Arrow dataset", range_index(dataset.schema)
        with failing_as(name):
            ranges = {key: one for key, one in ranges.items() if len(one) == dataset.count_rows()}
        self._dataset, self._ranges = dataset, ranges
        self.index_columns = list(ranges)
        fields = [*dataset.schema, *((key, pa.int64()) for key in ranges)]
        super().__init__(name, pa.schema(fields), reading)

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        columns, done = [self.schema.field(position).name for position in positions], 0
        stored = [name for name in columns if name not in self._ranges]
        with failing_as(self.name):
            for batch in rebatched(self._dataset.to_batches(stored, fragment_readahead=1)):
                rows, whole = slice(done, done + len(batch)), batch
                for name, values in self._ranges.items():
                    whole = whole.append_column(name, range_cells(values[rows]))
                done += len(batch)
                yield whole.select(columns)


class StreamTable(TypedTable):
    """Anything with ``__arrow_c_stream__``. Like a pipe, it is read once."""

    rereadable = False

    def __init__(self, stream: Any, reading: Reading) -> None:
        name = "the Arrow stream"
        with failing_as(name):
            own = isinstance(stream, pa.RecordBatchReader)
            reader = stream if own else pa.RecordBatchReader.from_stream(stream)
        super().__init__(name, reader.schema, reading)
        self._reader: pa.RecordBatchReader | None = reader

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        reader, self._reader = self._reader, None
        if reader is None:
            raise InputError(f"{self.name} can be read only once; collect it into a table first")
        rows = 0
        with failing_as(self.name):
            for batch in rebatched(batch.select(positions) for batch in reader):
                rows += batch.num_rows
                yield batch
        if not rows:
            self.report.say(
                self.name, "it has no rows; a stream that was read before has none left"
            )


def _column(values: Any) -> Any:
    is_array = isinstance(values, np.ndarray) and values.dtype == object
    if not (is_array or isinstance(values, list | tuple)):
        return values
    with contextlib.suppress(pa.ArrowException, OverflowError):
        if is_read_whole(objects := list(values)):
            return pa.array(objects)
    return array_of(list(values))
