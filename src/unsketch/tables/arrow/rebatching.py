"""Arrow batches of any size, cut or joined to the size that is quickest to sketch."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from unsketch.tables.arrow.mending import widened_batch
from unsketch.values.buffers import present

# Below the fewest, the cost of each call shows. Past the most, a batch leaves the cache.
_FEWEST_ROWS, _MOST_ROWS, _MOST_BYTES = 1 << 15, 1 << 18, 16 << 20
_MOST_DECODED = 2 * _MOST_BYTES  # Readers aim at half this, so few batches need a second cut.
_OFFSETS = {pa.string().id: "i4", pa.binary().id: "i4"}
_OFFSETS |= {pa.large_string().id: "i8", pa.large_binary().id: "i8"}


def rebatched(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Yield the same rows in order. Only small batches are copied."""
    for batch in _of_even_size(map(widened_batch, batches)):
        yield from within_memory(batch)


def within_memory(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    """Cut a batch that is large once its dictionaries, runs and views are decoded."""
    if sum(map(_most_bytes, batch.columns)) <= _MOST_DECODED:
        yield batch
        return
    before = np.cumsum(sum(map(_cell_bytes, batch.columns))) // _MOST_BYTES
    cuts = np.flatnonzero(np.diff(before)) + 1
    for start, end in itertools.pairwise([0, *cuts.tolist(), batch.num_rows]):
        yield batch.slice(start, end - start)


def _most_bytes(cells: pa.Array) -> int:
    """A bound on the decoded size, which is quick to find for the usual types."""
    if pa.types.is_dictionary(cells.type):
        return len(cells) * int(_cell_bytes(cells.dictionary).max(initial=0))
    is_encoded = any(word in str(cells.type) for word in ("dictionary", "run_end", "_view"))
    return int(_cell_bytes(cells).sum()) if is_encoded else cells.nbytes


def _cell_bytes(cells: pa.Array) -> np.ndarray:
    """About how many bytes each cell takes when it is decoded."""
    kind, start, end = cells.type, cells.offset, cells.offset + len(cells)

    def stored(array: pa.Array, dtype: str, buffer: int = 1) -> np.ndarray:
        data = array.buffers()[buffer]
        return np.frombuffer(data, dtype, data.size // np.dtype(dtype).itemsize)[array.offset :]

    if cells.null_count == len(cells) or pa.types.is_union(kind):
        return np.zeros(len(cells), np.int64)
    if isinstance(kind, pa.BaseExtensionType):
        return _cell_bytes(cells.storage)
    if pa.types.is_dictionary(kind):
        rows = stored(cells.indices, kind.index_type.to_pandas_dtype())[: len(cells)]
        sizes = _cell_bytes(cells.dictionary).take(rows.astype(np.int64), mode="clip")
        return sizes * present(cells)
    if pa.types.is_run_end_encoded(kind):
        ends = stored(cells.run_ends, f"i{kind.run_end_type.byte_width}")[: len(cells.run_ends)]
        return _cell_bytes(cells.values)[ends.searchsorted(np.arange(start, end), "right")]
    if kind.id in _OFFSETS:
        return np.diff(stored(cells, _OFFSETS[kind.id])[: len(cells) + 1]).astype(np.int64) + 4
    if kind in (pa.string_view(), pa.binary_view()):  # Each view starts with its length.
        return stored(cells, "4i4")[: len(cells), 0] * present(cells) + np.int64(4)
    if pa.types.is_struct(kind):
        fields = map(cells.field, range(kind.num_fields))
        return sum(map(_cell_bytes, fields), np.zeros(len(cells), np.int64))
    if not kind.num_fields:
        return np.full(len(cells), max(kind.bit_width // 8, 1))
    if pa.types.is_fixed_size_list(kind):
        firsts = np.arange(start, end) * kind.list_size
        lasts = firsts + kind.list_size
    else:
        width = f"i{cells.offsets.type.byte_width}"
        firsts = stored(cells, width)[: len(cells)]
        is_view = hasattr(cells, "sizes")
        lasts = (
            firsts + stored(cells, width, 2)[: len(cells)]
            if is_view
            else stored(cells, width)[1 : len(cells) + 1]
        )
    first = int(firsts.min())
    totals = np.append(0, np.cumsum(_cell_bytes(cells.values[first : int(lasts.max())])))
    return totals[lasts - first] - totals[firsts - first] + 4


def _of_even_size(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    small: list[pa.RecordBatch] = []
    rows = size = 0
    for batch in batches:
        nbytes = batch.nbytes
        if batch.num_rows < _FEWEST_ROWS and nbytes < _MOST_BYTES:
            small.append(batch)
            rows, size = rows + batch.num_rows, size + nbytes
            if rows < 2 * _FEWEST_ROWS and size < _MOST_BYTES:
                continue
            yield from _joined(small)
        else:
            yield from _joined(small)
            step = max(1, min(_MOST_ROWS, batch.num_rows * _MOST_BYTES // max(nbytes, 1)))
            yield from (batch.slice(start, step) for start in range(0, batch.num_rows, step))
        small, rows, size = [], 0, 0
    yield from _joined(small)


def _joined(batches: list[pa.RecordBatch]) -> list[pa.RecordBatch]:
    if len(batches) < 2:
        return batches
    try:
        return [pa.concat_batches(batches)]
    except pa.ArrowException:  # Their dictionaries may not fit one type of index.
        return batches
