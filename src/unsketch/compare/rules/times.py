"""Dates, times and lengths of time by value, whatever their unit, zone or written form."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules.canonical import Canonical, with_rest
from unsketch.values import buffers, calendar
from unsketch.values.buffers import from_numpy, from_strings, masked, matches, present, try_cast
from unsketch.values.kinds import kind_of
from unsketch.values.printing import as_text, infinite, spans, ticks

_LARGEST = 2**63 - 1
_INFINITE = {"infinity": _LARGEST, "-infinity": -_LARGEST}
_CLOCK = r"[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,%d})?)?"
_ZONE = r"(?:Z|[-+]\d\d(?::?\d\d)?)"
_UNREAD = "\0"  # Starts the text that stands for a time too fine or too far for its unit.


def instant_cells(array: pa.Array, unit: str) -> Canonical:
    """Count ``unit`` since 1970. A date is its midnight, and a time without a zone is in UTC."""
    if kind_of(array.type) == "instant":
        return _counted(array, unit, infinite(array))
    texts = as_text(array)
    quick = _cast_instants(texts, unit)
    return _completed(quick, texts, unit, calendar.read_instant)


def duration_cells(array: pa.Array, unit: str) -> Canonical:
    """Count ``unit`` in a duration or a time of day. A day is 24 hours, and a month no length."""
    if kind_of(array.type) in ("time", "duration"):
        return _counted(array, unit, np.zeros(len(array), np.int8))
    texts = as_text(array)
    clocks = masked(texts, matches(texts, r"\d\d:\d\d.*\d") & ~matches(texts, ".*[-+].*"))
    parts = buffers.text_scalar("1970-01-01"), clocks, buffers.text_scalar(" ")
    quick = _cast_instants(pc.binary_join_element_wise(*parts), unit)
    return _completed(quick, texts, unit, calendar.read_duration)


def interval_cells(array: pa.Array) -> Canonical:
    """Months, days and the rest stay apart, as databases keep them."""
    if kind_of(array.type) == "interval":
        return Canonical(from_strings([span and str(span) for span in spans(array)]))
    texts = as_text(array)
    return with_rest(buffers.mapped(texts, _span_text), texts)


def _span_text(text: str) -> str | None:
    span = calendar.read_span(text)
    return span and str(span)


def _counted(array: pa.Array, unit: str, infinity: np.ndarray) -> Canonical:
    counts, each = ticks(array)
    factor, remainder = divmod(each, calendar.NANOSECONDS[unit])
    if remainder:  # A later file has a finer unit than the first declared.
        return (instant_cells if kind_of(array.type) == "instant" else duration_cells)(
            as_text(array), unit
        )
    most = (_LARGEST - 1) // factor
    far = ((counts > most) | (counts < -most)) & (infinity == 0) & present(array)
    scaled = counts if factor == 1 else counts * factor
    if infinity.any():
        scaled = np.where(infinity, infinity.astype(np.int64) * _LARGEST, scaled)
    values = from_numpy(scaled, present(array) & ~far)
    if not far.any():
        return Canonical(values)
    texts = from_strings([f"{_UNREAD}{count * each}" for count in counts[far].tolist()])
    return Canonical(
        values, buffers.replaced(Canonical(values).rest_or_nulls(), np.flatnonzero(far), texts)
    )


def _cast_instants(texts: pa.Array, unit: str) -> pa.Array:
    """Read what Arrow can, as int64, and leave null the rest."""
    naive, zoned = pa.timestamp(unit), pa.timestamp(unit, "UTC")
    for type_ in naive, zoned:  # Arrow is slow to refuse a whole column.
        if try_cast(texts[:16], type_) is not None and (read := try_cast(texts, type_)) is not None:
            return read.view(pa.int64())
    date, clock = r"\d{4}-\d\d-\d\d", _CLOCK % (9 if unit == "ns" else 6)
    parts = [pa.nulls(len(texts), pa.int64())]
    for type_, pattern in (naive, f"{date}(?:{clock})?"), (zoned, date + clock + _ZONE):
        if (read := try_cast(masked(texts, matches(texts, pattern)), type_)) is not None:
            parts.append(read.view(pa.int64()))
    return pc.coalesce(*parts)


def _completed(
    quick: pa.Array, texts: pa.Array, unit: str, read: Callable[[str], int | None]
) -> Canonical:
    """Read one at a time the cells that ``quick`` lacks."""
    if quick.null_count == texts.null_count:
        return Canonical(quick)
    rows = np.flatnonzero(present(texts) & ~present(quick))
    encoded = buffers.take(texts, rows).dictionary_encode()
    counts, rest = zip(*(_read(t, unit, read) for t in encoded.dictionary.to_pylist()), strict=True)
    kept = np.array([text is None for text in rest])
    values = from_numpy(np.array(counts, np.int64), kept).take(encoded.indices)
    others = from_strings(rest).take(encoded.indices)
    return Canonical(
        buffers.replaced(quick, rows, values),
        buffers.replaced(Canonical(quick).rest_or_nulls(), rows, others),
    )


def _read(text: str, unit: str, read: Callable[[str], int | None]) -> tuple[int, str | None]:
    if text.lower() in _INFINITE:
        return _INFINITE[text.lower()], None
    nanoseconds = read(text)
    if nanoseconds is None:
        return 0, text
    count, remainder = divmod(nanoseconds, calendar.NANOSECONDS[unit])
    held = not remainder and abs(count) < _LARGEST
    return (count, None) if held else (0, f"{_UNREAD}{nanoseconds}")
