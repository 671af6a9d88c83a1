"""Arrow's year-month and day-time intervals, for which PyArrow has no arrays."""

import pyarrow as pa

from unsketch.values.view_types import with_leaves

MONTHS, DAYS = "month_interval", "day_time_interval"  # As Arrow names the two types.


def widened_type(kind: pa.DataType) -> pa.DataType:
    """Return the type that `mending.widened_batch` gives a column."""
    return with_replaced(kind, dict.fromkeys((MONTHS, DAYS), pa.month_day_nano_interval()))


def with_replaced(kind: pa.DataType, by_name: dict[str, pa.DataType]) -> pa.DataType:
    """Return ``kind`` with other types in place of these intervals."""
    if "_interval" not in str(kind):
        return kind
    return with_leaves(kind, lambda leaf: by_name.get(str(leaf), leaf))
