"""Parquet, a few pages at a time, whatever the size of its row groups."""

import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from unsketch.errors import InputError
from unsketch.runtime.ahead import map_ahead
from unsketch.tables import names
from unsketch.tables.arrow import mending, pandas_types
from unsketch.tables.arrow.rebatching import within_memory
from unsketch.tables.files.arrow_columns import converted, converted_type
from unsketch.tables.files.compression import Seekable, damaged
from unsketch.tables.files.joined_files import check_one_parquet_file
from unsketch.tables.files.reader import Reader, arrow_faults
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Chunk, Report
from unsketch.tables.stores.sources import Source
from unsketch.values import buffers

_BATCH_ROWS = 1 << 18
_BATCH_BYTES = 16 << 20
# Batches this small decode a third faster, unless they have too few rows to repay their overhead.
_QUICK_BYTES, _QUICK_ROWS = 6 << 20, 1 << 15
_PROBE_ROWS = 16
_LONG_VALUE = 1 << 10  # A batch of shorter values has at most 256 MiB in a column.
_BUFFER_BYTES = 1 << 16  # One for each column read.


class ParquetReader(Reader):
    """A Parquet file. Its columns keep their types."""

    def __init__(self, source: Source, options: ReadOptions, report: Report) -> None:
        super().__init__(source, options, report)
        self._content = Seekable(source)
        with self._open() as file:
            fields, self._special = list(file.schema_arrow), mending.special_leaves(file)
            check_one_parquet_file(self._content, file.metadata, self.name)
            ranges, rows = pandas_types.range_index(file.schema_arrow), file.metadata.num_rows
        stored = [field.name for field in fields]
        if len(set(stored)) < len(stored):
            raise InputError(f"{self.name} has two columns of one name; rename one of them")
        self.columns = names.tidy(stored)
        self._fields = dict(zip(self.columns, fields, strict=True))
        self.types = {name: self._true_type(field) for name, field in self._fields.items()}
        self.adopt_index(ranges, rows)

    def _true_type(self, field: pa.Field) -> pa.DataType:
        if field.name not in self._special:
            return converted_type(field)
        empty = pa.nulls(0, field.type)
        return mending.mended(empty, empty, iter(self._special[field.name])).type

    @contextlib.contextmanager
    def _open(
        self, int96_unit: str = "us", columns: int = 1, encoded: Sequence[str] = ()
    ) -> Iterator[pq.ParquetFile]:
        with self._content.open() as stream, arrow_faults(self.name, "Parquet"):
            yield pq.ParquetFile(
                stream,
                buffer_size=min(_BUFFER_BYTES, _BATCH_BYTES // max(columns, 1)),
                pre_buffer=False,
                read_dictionary=list(encoded),
                page_checksum_verification=True,
                coerce_int96_timestamp_unit=int96_unit,
            )

    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        asked = [*columns, *([] if weight is None else [weight])]
        fields = {name: self._fields[name] for name in asked}
        stored = [field.name for field in fields.values()]
        with contextlib.ExitStack() as stack:
            file = stack.enter_context(self._open(columns=len(stored)))
            if encoded := self._with_long_values(file, stored):
                file = stack.enter_context(self._open(columns=len(stored), encoded=encoded))
            total, done, size = file.metadata.num_rows, 0, _batch_rows(file, stored)
            whole = file.iter_batches(size, columns=stored, use_threads=False)
            batches = itertools.chain.from_iterable(map(_checked_parts, whole))
            # No unit holds both the range and the digits of INT96, so it is read in two.
            twins = None
            if any(mending.INT96 in self._special.get(name, ()) for name in stored):
                again = [name for name in stored if name in self._special]
                twins = _Rows(stack.enter_context(self._open("ns", len(again))), again, size)
            steps = map_ahead(lambda _: self._next(batches, twins, fields), itertools.count(), 1)
            stack.enter_context(contextlib.closing(steps))
            while (step := next(steps)) is not None:
                rows, found = step
                cells = [found[name] for name in asked]
                weights = None if weight is None else cells.pop()
                place = functools.partial(self.place_of_row, done)
                done += rows
                position = (self.source.size or 0) * done // max(total, 1)
                if rows:
                    yield Chunk(cells, weights, rows, place, position)
        if done != total:
            raise damaged(self.name, "Parquet", f"it declares {total} rows and holds {done}")

    def _with_long_values(self, file: pq.ParquetFile, columns: list[str]) -> list[str]:
        """Return the columns whose dictionaries have a value too long to repeat in every row.

        The footer does not say, so the dictionary of each one's largest chunk is looked at.
        """
        groups = list(map(file.metadata.row_group, range(file.metadata.num_row_groups)))
        wanted, largest = set(columns) - set(self._special), {}
        for at, leaf in enumerate(file.schema):
            if leaf.path in wanted and leaf.physical_type == "BYTE_ARRAY" and groups:
                sizes = [_dictionary_bound(group.column(at)) for group in groups]
                if (
                    max(sizes) * min(file.metadata.num_rows, _BATCH_ROWS)
                    > _LONG_VALUE * _BATCH_ROWS
                ):
                    largest[leaf.path] = sizes.index(max(sizes))
        if not largest:
            return []
        found = []
        with self._open(encoded=list(largest)) as probe:
            for name, group in largest.items():
                rows = probe.iter_batches(1, [group], [name], use_threads=False)
                for batch in itertools.islice(rows, 1):
                    values = getattr(batch.column(0), "dictionary", None)
                    is_text = values is not None and values.type in (pa.string(), pa.binary())
                    if is_text and buffers.lengths_of(values).max(initial=0) > _LONG_VALUE:
                        found.append(name)
        return found

    def _next(
        self, batches: Iterator[pa.RecordBatch], twins: "_Rows | None", fields: dict[str, pa.Field]
    ) -> tuple[int, dict[str, pa.Array]] | None:
        if (batch := next(batches, None)) is None:
            return None
        twin = twins.take(batch.num_rows) if twins and batch.num_rows else batch
        found = {}
        for name, field in fields.items():
            cells = batch.column(field.name)
            if pa.types.is_dictionary(cells.type) and not pa.types.is_dictionary(field.type):
                cells = cells.dictionary_decode().cast(field.type)
            if leaves := self._special.get(field.name):
                cells = mending.mended(cells, twin.column(field.name), iter(leaves))
            elif field.type != self.types[name]:
                cells = converted(cells, field)
            found[name] = cells
        return batch.num_rows, found


def _dictionary_bound(chunk: pq.ColumnChunkMetaData) -> int:
    """Return a size that no value of a chunk's dictionary can pass."""
    is_encoded = any("DICTIONARY" in encoding for encoding in chunk.encodings)
    return chunk.total_uncompressed_size if is_encoded and chunk.num_values else 0


def _checked_parts(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    for cells in batch.columns:
        if not _is_plainly_valid(cells):
            cells.validate(full=True)  # Nothing else checks that strings are UTF-8.
    return within_memory(batch)


def _is_plainly_valid(cells: pa.Array) -> bool:
    """Say whether a decoded column is ASCII or numbers, which Arrow is slow to confirm."""
    if cells.type == pa.string():
        return buffers.text_of(cells)[1].max(initial=0) < 0x80
    return pa.types.is_decimal(cells.type)


class _Rows:
    """A file's rows in runs of any length. Arrow ends a batch early for some columns only."""

    def __init__(self, file: pq.ParquetFile, columns: list[str], size: int) -> None:
        self._batches = file.iter_batches(size, columns=columns, use_threads=False)
        self._held: list[pa.RecordBatch] = []

    def take(self, count: int) -> pa.RecordBatch:
        while sum(batch.num_rows for batch in self._held) < count:
            self._held.append(next(self._batches))
        if len(self._held) == 1 and self._held[0].num_rows == count:
            return self._held.pop()
        held = pa.concat_batches(self._held)
        self._held = [held.slice(count)] if held.num_rows > count else []
        return pa.concat_batches([held.slice(0, count), held.slice(0, 0)])  # A copy, not a view.


def _batch_rows(file: pq.ParquetFile, columns: list[str]) -> int:
    """Return a number of rows that fits the budget, even where each row is large."""
    # The footer's sizes miss what dictionaries expand to, and the first rows miss later ones.
    probe = next(file.iter_batches(_PROBE_ROWS, columns=columns, use_threads=False), None)
    row_bytes = 1.0
    if probe is not None and probe.num_rows:
        plain = [cells for cells in probe.columns if not pa.types.is_dictionary(cells.type)]
        row_bytes += sum(cells.nbytes for cells in plain) / probe.num_rows
    wanted = set(columns)
    leaves = [
        i for i, leaf in enumerate(file.schema) if {leaf.path, leaf.path.split(".")[0]} & wanted
    ]
    for group in map(file.metadata.row_group, range(file.metadata.num_row_groups)):
        chunks = list(map(group.column, leaves))
        size = sum(chunk.total_uncompressed_size for chunk in chunks)
        size += 8 * sum(chunk.num_values - group.num_rows for chunk in chunks)  # Items of lists.
        if size > _BATCH_BYTES // 16:  # In a tiny group, page headers outweigh the rows.
            row_bytes = max(row_bytes, size / max(group.num_rows, 1))
    quick = max(_QUICK_ROWS, int(_QUICK_BYTES / row_bytes))
    return max(1, min(_BATCH_ROWS, quick, int(_BATCH_BYTES / row_bytes)))
