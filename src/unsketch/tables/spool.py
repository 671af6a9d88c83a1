"""A pipe made fit to be read again."""

import tempfile
import weakref
from collections.abc import Iterator, Sequence

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables import Batch, Table
from unsketch.tables.wrappers import Wrapper


def rereadable(table: Table) -> Table:
    """Return ``table``, or if it can be read only once, a stand-in that keeps what it reads."""
    return table if table.rereadable else _Spool(table)


class _Spool(Wrapper):
    """Holds the columns of its first pass in a temporary file that has no name."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self.rereadable = True
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._kept: list[str] | None = None
        self._sizes: list[int] = []
        self._failure: InputError | None = None

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        if self._kept is None:
            self._kept = list(columns)
            self._keep(columns, weight)
        if self._failure:
            raise self._failure
        self._file.seek(0)
        for size in self._sizes:
            batch = pa.ipc.open_stream(self._file.read(size)).read_next_batch()
            weights = None if weight is None else batch.columns[-1]
            yield Batch([batch[self._kept.index(name)] for name in columns], weights, len(batch))

    def _keep(self, columns: Sequence[str], weight: str | None) -> None:
        options = pa.ipc.IpcWriteOptions(compression="lz4")
        try:
            for batch in self.inner.batches(columns, weight):
                arrays = batch.columns + ([] if batch.weights is None else [batch.weights])
                record = pa.record_batch(arrays, names=list(map(str, range(len(arrays)))))
                sink = pa.BufferOutputStream()  # A stream each, since types may vary by batch.
                with pa.ipc.new_stream(sink, record.schema, options=options) as stream:
                    stream.write_batch(record)
                self._sizes.append(self._file.write(sink.getvalue()))
        except InputError as error:
            self._failure = error
