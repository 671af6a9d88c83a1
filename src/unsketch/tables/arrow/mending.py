"""The types that PyArrow misreads: Parquet's INT96 timestamps, which wrap, and intervals."""

import types
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from unsketch.values import buffers
from unsketch.values.view_types import with_leaves

if TYPE_CHECKING:
    import pyarrow.parquet as pq

INT96, INTERVAL = "INT96", "INTERVAL"
_MONTHS, _DAYS = "month_interval", "day_time_interval"  # PyArrow has no arrays of these types.
_INTERVAL_PARTS = {  # The time is in milliseconds.
    INTERVAL: [("months", "<i4"), ("days", "<i4"), ("time", "<u4")],
    _MONTHS: [("months", "<i4")],
    _DAYS: [("days", "<i4"), ("time", "<i4")],
}
_NANOSECOND_RANGE = 2**63 // 1000  # In microseconds: the years 1677 to 2262.


def special_leaves(file: "pq.ParquetFile") -> dict[str, list[str | None]]:
    """Return, for each column that holds such a type, the type of each of its leaves, or None."""
    leaves = (
        INT96 if leaf.physical_type == INT96 else INTERVAL if _is_interval(leaf) else None
        for leaf in file.schema
    )
    columns = {
        field.name: [next(leaves, None) for _ in _leaf_names(field.type)]
        for field in file.schema_arrow
    }
    return {name: kinds for name, kinds in columns.items() if any(kinds)}


def _is_interval(leaf: "pq.ColumnSchema") -> bool:
    return leaf.physical_type == "FIXED_LEN_BYTE_ARRAY" and leaf.converted_type == INTERVAL


def mended(cells: pa.Array, nanos: pa.Array, leaves: Iterator[str | None]) -> pa.Array:
    """Return a column with its true values.

    ``cells`` has INT96 read in microseconds, and ``nanos`` is the same column in nanoseconds.
    """
    kind = cells.type
    if isinstance(kind, pa.BaseExtensionType):
        return mended(cells.storage, nanos.storage, leaves)
    if pa.types.is_struct(kind):
        parts = [mended(cells.field(i), nanos.field(i), leaves) for i in range(kind.num_fields)]
        fields = [field.with_type(part.type) for field, part in zip(kind, parts, strict=True)]
        nulls = buffers.from_numpy(~buffers.present(cells)) if cells.null_count else None
        return pa.StructArray.from_arrays(parts, fields=fields, mask=nulls)
    if kind.num_fields:
        values = mended(cells.values, nanos.values, leaves)
        memory = cells.buffers()[: kind.num_buffers]
        kind = _list_type(kind, values.type)
        return pa.Array.from_buffers(kind, len(cells), memory, -1, cells.offset, [values])
    leaf = next(leaves)
    if leaf == INT96:
        return _instants(cells, nanos)
    return _intervals(cells, np.dtype(_INTERVAL_PARTS[leaf])) if leaf in _INTERVAL_PARTS else cells


def _list_type(kind: pa.DataType, values: pa.DataType) -> pa.DataType:
    if pa.types.is_map(kind):
        return pa.map_(values.field(0), values.field(1))
    field = kind.value_field.with_type(values)
    if pa.types.is_large_list(kind):
        return pa.large_list(field)
    return pa.list_(field, getattr(kind, "list_size", -1))


def _instants(micros: pa.Array, nanos: pa.Array) -> pa.Array:
    """Return microseconds if they lose nothing, else nanoseconds if they fit, else text."""
    if not len(micros) or not pa.types.is_timestamp(micros.type):
        return micros
    present = buffers.present(micros)
    coarse, fine = buffers.integers(micros), buffers.integers(nanos)
    rest = (fine - coarse * 1000) * present  # Both terms wrap alike.
    if not rest.any():
        return micros
    if (np.abs(coarse[present]) < _NANOSECOND_RANGE).all():
        return nanos
    texts = zip(coarse.astype("M8[us]").astype(str).tolist(), rest.tolist(), strict=True)
    rows = buffers.from_numpy(np.arange(len(micros)), present)
    return buffers.from_strings([f"{start}{digits:03}" for start, digits in texts]).take(rows)


def _intervals(cells: pa.Array, stored: np.dtype) -> pa.Array:
    """Convert bytes that hold some of months, days and milliseconds."""
    parts = np.frombuffer(cells.buffers()[1] or b"", stored, cells.offset + len(cells))
    wide = np.zeros(len(parts), [("months", "<i4"), ("days", "<i4"), ("time", "<i8")])
    for name in stored.names or ():
        wide[name] = parts[name]
    wide["time"] *= 1_000_000
    memory = [cells.buffers()[0], pa.py_buffer(wide.view(np.uint8))]
    return pa.Array.from_buffers(
        pa.month_day_nano_interval(), len(cells), memory, offset=cells.offset
    )


def widened_type(kind: pa.DataType) -> pa.DataType:
    """Return the type that `widened_batch` gives a column."""
    return _with_replaced(kind, dict.fromkeys((_MONTHS, _DAYS), pa.month_day_nano_interval()))


def _with_replaced(kind: pa.DataType, by_name: dict[str, pa.DataType]) -> pa.DataType:
    """Return ``kind`` with other types in place of these intervals."""
    if "_interval" not in str(kind):
        return kind
    return with_leaves(kind, lambda leaf: by_name.get(str(leaf), leaf))


def widened_batch(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Return a batch with year-month and day-time intervals as months, days and nanoseconds."""
    kinds = batch.schema.types
    as_bytes = {_MONTHS: pa.binary(4), _DAYS: pa.binary(8)}
    stored = [_with_replaced(kind, as_bytes) for kind in kinds]
    if stored == kinds:
        return batch

    # The C interface hands over the same buffers under another schema.
    schema = pa.schema(zip(batch.schema.names, stored, strict=True))
    capsules = schema.__arrow_c_schema__(), batch.__arrow_c_array__()[1]
    raw = pa.record_batch(types.SimpleNamespace(__arrow_c_array__=lambda *_, **__: capsules))
    columns = [
        cells if cells.type == kind else mended(cells, cells, _leaf_names(kind))
        for cells, kind in zip(raw.columns, kinds, strict=True)
    ]
    return pa.record_batch(columns, names=schema.names)


def _leaf_names(kind: pa.DataType) -> Iterator[str]:
    kind = getattr(kind, "storage_type", kind)
    if not kind.num_fields:
        yield str(kind)
    for at in range(kind.num_fields):
        yield from _leaf_names(kind.field(at).type)
