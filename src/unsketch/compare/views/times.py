"""Columns of dates and timestamps as the text that Python gives each."""

import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.views import strings
from unsketch.values import buffers
from unsketch.values.printing import ticks

_SECOND, _DAY = 10**9, 86_400
_DAYS = -719_000, 2_932_000  # Within the years 1 to 9999, counted from 1970.
_ZONED_DAYS = 0, 24_800  # Arrow knows no summer time after 2037, and Python does.
_UTC = "UTC", "Etc/UTC", "+00:00"


def instant_texts(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Return the texts, and a mask of the rows that were left out, for Python to write."""
    counts, nanoseconds = ticks(cells)
    if pa.types.is_date32(cells.type):
        odd = (counts < _DAYS[0]) | (counts > _DAYS[1])
        return buffers.masked(cells, ~odd).cast(pa.string()), odd
    zone, per_second = cells.type.tz, _SECOND // nanoseconds
    seconds = counts // per_second
    fraction = (counts - seconds * per_second) * nanoseconds
    first, last = _DAYS if zone is None or zone in _UTC else _ZONED_DAYS
    odd = (seconds < first * _DAY) | (seconds > last * _DAY) | (fraction % 1000 != 0)
    kept = buffers.present(cells) & ~odd
    parts: list[pa.Array | str] = []
    if (rows := kept & (fraction != 0)).any():
        digits = buffers.from_numpy(fraction // 1000 + 10**6, rows).cast(pa.string())
        parts.append(pc.binary_replace_slice(digits, 0, 1, "."))
    if zone in _UTC:
        parts.append("+00:00")
    elif zone is not None:
        local = pc.local_timestamp(buffers.from_numpy(seconds, kept, pa.timestamp("s", zone)))
        offsets = np.where(kept, buffers.integers(local) - seconds, 0)
        distinct, places = np.unique(offsets, return_inverse=True)
        parts.append(buffers.take(buffers.from_strings([*map(_offset_text, distinct)]), places))
        seconds = seconds + offsets
    texts = buffers.from_numpy(seconds, kept, pa.timestamp("s")).cast(pa.string())
    return buffers.masked(strings.join(texts, *parts), kept) if parts else texts, odd


def _offset_text(seconds: int) -> str:
    zone = datetime.timezone(datetime.timedelta(seconds=int(seconds)))
    return datetime.time(tzinfo=zone).isoformat().removeprefix("00:00:00")
