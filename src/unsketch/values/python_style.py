"""The style in which a diff gives values to programs, in a pipe or a file.

It is that of `printing.as_text`, but for the kinds that releases have written as Python does: 1.0
for a whole float, +00:00 for UTC, and 1:00:00 for an hour.
"""

import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.display.cells import cell_text
from unsketch.values import buffers, strings
from unsketch.values.calendar import SECOND
from unsketch.values.kinds import kind_of
from unsketch.values.printing import as_text, python_values, ticks

_AS_IN_PYTHON = ("float", "numeric", "instant", "time", "duration", "bytes", "mixed")
_DAY = 86_400
_DAYS = -719_000, 2_932_000  # Within the years 1 to 9999, counted from 1970.
_ZONED_DAYS = 0, 24_800  # Arrow knows no summer time after 2037, and Python does.
_UTC = "UTC", "Etc/UTC", "+00:00"


def as_python_text(cells: pa.Array) -> pa.Array:
    """Return each value as text. Null stays null."""
    cells = buffers.plain(cells)
    if kind_of(cells.type) not in _AS_IN_PYTHON:
        return as_text(cells)
    texts, odd = _by_arrow(cells)
    odd &= buffers.present(cells)
    if not odd.any():
        return texts
    return strings.patched(texts, odd, map(_by_python, python_values(strings.where(odd, cells))))


def _by_python(value: object) -> str:
    return "NaN" if value != value else cell_text(value)


def _by_arrow(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Return the text of a column, and a mask of the rows where Python's would differ."""
    kind = cells.type
    if kind in (pa.float64(), pa.float32()):
        texts = cells.cast(pa.string())
        whole = buffers.present(texts) & ~strings.holding(texts, lambda data: data == ord("."))
        odd = strings.holding(texts, lambda data: data > ord("9"))
        odd |= buffers.is_true(pc.match_substring(texts, "0.0000"))
        if kind == pa.float32():  # A whole one is shown with all its digits.
            odd |= whole
        return pc.if_else(buffers.from_numpy(whole), strings.join(texts, ".0"), texts), odd
    if pa.types.is_date32(kind) or pa.types.is_timestamp(kind):
        return _instant_texts(cells)
    return pa.nulls(len(cells), pa.string()), np.ones(len(cells), bool)


def _instant_texts(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Return the texts, and a mask of the rows that were left out, for Python to write."""
    counts, nanoseconds = ticks(cells)
    if pa.types.is_date32(cells.type):
        odd = (counts < _DAYS[0]) | (counts > _DAYS[1])
        return buffers.masked(cells, ~odd).cast(pa.string()), odd
    zone, per_second = cells.type.tz, SECOND // nanoseconds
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
