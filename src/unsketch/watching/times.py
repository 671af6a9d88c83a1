"""Points of time, as whole microseconds. A time without a zone is in UTC."""

import contextlib
import datetime as dt
import re
import time

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.values import buffers, calendar
from unsketch.values.lengths import DAY

UNKNOWN = np.iinfo(np.int64).min
_EPOCH, _TICK = dt.datetime(1970, 1, 1, tzinfo=dt.UTC), dt.timedelta(microseconds=1)
_EARLIEST, _LATEST = -600_000 * DAY, 2_900_000 * DAY  # A window's ends stay in the years 1 to 9999.
# A count since 1970 below each size is in seconds, milliseconds, microseconds, or else nanoseconds.
_COUNT_SIZES, _COUNT_TICKS = np.array([1e11, 1e14, 1e17]), np.array([1e6, 1e3, 1, 1e-3])


def now() -> int:
    return time.time_ns() // 1000


def moment(microseconds: int) -> dt.datetime:
    return _EPOCH + microseconds * _TICK


def moment_text(when: dt.datetime) -> str:
    """ISO 8601 in UTC, with a fraction only if there is one."""
    text = when.replace(tzinfo=None).isoformat()
    return (text.rstrip("0") if when.microsecond else text) + "Z"


def times_of(cells: pa.Array) -> np.ndarray:
    """Read timestamps, dates, counts since 1970, or text. What is none of these is `UNKNOWN`."""
    cells = buffers.plain(cells)
    kind = cells.type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        ticks = cells.cast(pa.timestamp("us", getattr(kind, "tz", None)), safe=False)
        times = np.where(buffers.present(cells), buffers.numbers(ticks.view(pa.int64())), UNKNOWN)
    elif pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        times = _from_counts(buffers.floats_of(cells.cast(pa.float64(), safe=False)))
    elif kind == pa.string():
        times = _from_text(cells)
    else:
        times = np.full(len(cells), UNKNOWN)
    return np.where((times > _EARLIEST) & (times < _LATEST), times, UNKNOWN)


def _from_counts(counts: np.ndarray) -> np.ndarray:
    sizes = np.abs(counts)
    ends = _COUNT_SIZES.searchsorted([sizes.min(initial=np.inf), sizes.max(initial=0)], "right")
    alike = ends[0] == ends[1] and not np.isnan(sizes).any()
    ticks = np.rint(
        counts * _COUNT_TICKS[ends[0] if alike else _COUNT_SIZES.searchsorted(sizes, "right")]
    )
    return np.where(np.abs(ticks) < _LATEST, ticks, UNKNOWN).astype(np.int64)


def _from_text(cells: pa.Array) -> np.ndarray:
    if buffers.matches(cells[:1], r".*:\d\d,\d+").any():  # As Python logs. Arrow wants a point.
        cells = pc.replace_substring_regex(cells, r"(:\d\d),", r"\1.")
    for kind in (pa.float64(), pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
        with contextlib.suppress(pa.ArrowInvalid):
            cells[:1].cast(kind)  # Arrow is slow to refuse a whole column.
            return times_of(cells.cast(kind))
    coded = pc.dictionary_encode(cells, null_encoding="encode")
    distinct = np.array([_parsed(text or "") for text in coded.dictionary.to_pylist()], np.int64)
    return distinct[buffers.numbers(coded.indices)]


def _parsed(text: str) -> int:
    text = text.strip()
    if re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", text):
        return int(_from_counts(np.array([float(text)]))[0])
    nanoseconds = calendar.read_logged_instant(text)
    return UNKNOWN if nanoseconds is None or abs(nanoseconds) >= 2**72 else nanoseconds // 1000
