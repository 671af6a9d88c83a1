"""Arrow's own formats: IPC files, which Feather files are, and IPC streams."""

import functools
import io
from collections.abc import Iterator, Sequence

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.arrow import pandas_types
from unsketch.tables.arrow.mending import widened_batch, widened_type
from unsketch.tables.arrow.rebatching import within_memory
from unsketch.tables.files.arrow_columns import converted, converted_type
from unsketch.tables.files.compression import Content, Seekable, damaged
from unsketch.tables.files.joined_files import check_one_ipc_file
from unsketch.tables.files.reader import Reader, arrow_faults
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Chunk, Report
from unsketch.tables.stores.sources import Source

_BATCH_ROWS = 1 << 18
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


class _Stream(io.RawIOBase):
    """Content that remembers its last bytes, since Arrow takes any end of input for the end."""

    def __init__(self, content: Content) -> None:
        self._content, self._ahead, self.tail = content, b"", b""

    def readable(self) -> bool:
        return True

    def read(self, count: int = -1) -> bytes:
        ahead, self._ahead = self._ahead[:count], self._ahead[count:]
        data = ahead + self._content.read(count - len(ahead))
        self.tail = (self.tail + data[-8:])[-8:]
        return data

    def has_more(self) -> bool:
        self._ahead = self._content.read(1)
        return bool(self._ahead)


def _parts_of(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    for start in range(0, batch.num_rows, _BATCH_ROWS):
        yield from within_memory(batch.slice(start, _BATCH_ROWS))


class IpcReader(Reader):
    """A file or stream of record batches. Its columns keep their types."""

    def __init__(self, source: Source, options: ReadOptions, report: Report, head: bytes) -> None:
        super().__init__(source, options, report)
        self._file = Seekable(source) if head.startswith(b"ARROW1") else None
        with arrow_faults(self.name, "Arrow"):
            if self._file:
                with self._file.open() as stream:
                    self._schema = pa.ipc.open_file(stream).schema
                check_one_ipc_file(self._file, self.name)
            else:
                with Content(source, again=True) as content:
                    self._schema = pa.ipc.open_stream(_Stream(content)).schema
        self.columns = names.tidy(self._schema.names)
        self._fields = [one.with_type(widened_type(one.type)) for one in self._schema]
        self.types = dict(zip(self.columns, map(converted_type, self._fields), strict=True))
        if ranges := pandas_types.range_index(self._schema):
            countable = self._file or source.rereadable
            rows = sum(chunk.rows for chunk in self.chunks([], None)) if countable else None
            self.adopt_index(ranges, rows)

    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        asked = [*columns, *([] if weight is None else [weight])]
        position_of = {name: position for position, name in enumerate(self.columns)}
        included = sorted(set(asked), key=position_of.__getitem__) or self.columns[:1]
        fields = [self._fields[position_of[name]] for name in included]
        options = pa.ipc.IpcReadOptions(
            use_threads=False, included_fields=[position_of[name] for name in included]
        )
        done = 0
        with arrow_faults(self.name, "Arrow"):
            for batch, position in self._batches(options):
                batch.validate(full=True)  # The format is read as it lies, unchecked.
                for part in _parts_of(widened_batch(batch)):
                    found = {
                        name: cells if field.type == self.types[name] else converted(cells, field)
                        for name, field, cells in zip(included, fields, part.columns, strict=True)
                    }
                    cells = [found[name] for name in asked]
                    weights = None if weight is None else cells.pop()
                    place = functools.partial(self.place_of_row, done)
                    done += part.num_rows
                    yield Chunk(cells, weights, part.num_rows, place, position)

    def _batches(self, options: pa.ipc.IpcReadOptions) -> Iterator[tuple[pa.RecordBatch, int]]:
        """Yield each batch, with the bytes of the source that are done."""
        if self._file:
            with self._file.open() as stream:
                file = pa.ipc.open_file(stream, options=options)
                for index in range(count := file.num_record_batches):
                    yield file.get_batch(index), (self.source.size or 0) * (index + 1) // count
            return
        with Content(self.source) as content:
            source, first = _Stream(content), None
            while source.has_more():  # Streams may have been joined by cat.
                reader = pa.ipc.open_stream(source, options=options)
                first = reader.schema if first is None else first
                if reader.schema != first:
                    raise InputError(f"{self.name} joins streams of different columns; split it")
                yield from ((batch, content.position) for batch in reader)
                if source.tail != _END_OF_STREAM:
                    raise damaged(self.name, "Arrow", "its stream has no end marker")
