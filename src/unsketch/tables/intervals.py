"""Arrow's year-month and day-time intervals, for which PyArrow has no arrays."""

import types
from collections.abc import Iterator

import pyarrow as pa

from unsketch.values.view_types import with_leaves

MONTHS, DAYS = "month_interval", "day_time_interval"  # As Arrow names the two types.


def widened_type(kind: pa.DataType) -> pa.DataType:
    """Return the type that `widened_batch` gives a column."""
    return _replaced(kind, dict.fromkeys((MONTHS, DAYS), pa.month_day_nano_interval()))


def widened_batch(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Return a batch with all such intervals as months, days and nanoseconds."""
    kinds = batch.schema.types
    stored = [_replaced(kind, {MONTHS: pa.binary(4), DAYS: pa.binary(8)}) for kind in kinds]
    if stored == kinds:
        return batch
    from unsketch.tables.files.parquet_types import mended

    # The C interface hands over the same buffers under another schema.
    schema = pa.schema(zip(batch.schema.names, stored, strict=True))
    capsules = schema.__arrow_c_schema__(), batch.__arrow_c_array__()[1]
    raw = pa.record_batch(types.SimpleNamespace(__arrow_c_array__=lambda *_, **__: capsules))
    columns = [
        cells if cells.type == kind else mended(cells, cells, _leaf_names(kind))
        for cells, kind in zip(raw.columns, kinds, strict=True)
    ]
    return pa.record_batch(columns, names=schema.names)


def _replaced(kind: pa.DataType, by_name: dict[str, pa.DataType]) -> pa.DataType:
    if "_interval" not in str(kind):
        return kind
    return with_leaves(kind, lambda leaf: by_name.get(str(leaf), leaf))


def _leaf_names(kind: pa.DataType) -> Iterator[str]:
    kind = getattr(kind, "storage_type", kind)
    if not kind.num_fields:
        yield str(kind)
    for at in range(kind.num_fields):
        yield from _leaf_names(kind.field(at).type)
