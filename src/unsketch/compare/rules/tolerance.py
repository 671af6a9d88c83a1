"""How far apart two cells are, and whether that is within a tolerance."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.compare.rules.numbers import NUMBER
from unsketch.compare.rules.times import duration_cells, instant_cells
from unsketch.errors import InputError
from unsketch.values import buffers, calendar
from unsketch.values.buffers import masked, matches, present
from unsketch.values.kinds import kind_of
from unsketch.values.lengths import UNITS
from unsketch.values.numerals import EXACT, cast_unless_codes
from unsketch.values.printing import as_text, infinite, ticks

Size = str | float | Decimal
Tolerances = Size | Sequence[Size] | Mapping[str, Size] | None

_SIZE = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?) ?(%|[a-zµ]*)", re.ASCII)
# Estimates in floats are good to this share of the values; closer calls are made in decimals.
_DOUBLE_ERROR, _SINGLE_ERROR = 2.0**-48, 2.0**-22


@dataclass(frozen=True)
class Tolerance:
    """Numbers may be ``absolute`` apart, or that ``share`` of the larger; times, ``seconds``."""

    absolute: Decimal | None = None
    share: Decimal | None = None
    seconds: Decimal | None = None

    @property
    def for_numbers(self) -> bool:
        return self.absolute is not None or self.share is not None

    def allows(self, old: pa.Array, new: pa.Array) -> np.ndarray:
        """Return a mask of the pairs of cells that are within the tolerance."""
        within = np.zeros(len(old), bool)
        if self.for_numbers:
            within |= _within(old, new, False, self.absolute or Decimal(), self.share or Decimal())
        if self.seconds is not None:
            within |= _within(old, new, True, self.seconds, Decimal())
        return within


def read_tolerances(given: Tolerances) -> list[tuple[str | None, str, Decimal]]:
    """Return each tolerance's column (None for all), its field of `Tolerance`, and its size."""
    if isinstance(given, Mapping):
        entries: list[Any] = [f"{name}={_size_text(size)}" for name, size in given.items()]
    else:
        entries = (
            [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
        )
    read = []
    for entry in entries:
        name, _, size = _size_text(entry).rpartition("=")
        found = _SIZE.fullmatch(size.strip())
        if found is None or found[2] not in ("", "%", *UNITS):
            raise InputError(
                f"--tolerance cannot be {_size_text(entry)!r}; give a size such as 0.001, 0.1% or "
                "1ms, after COLUMN= if it is for one column"
            )
        field = {"": "absolute", "%": "share"}.get(found[2], "seconds")
        unit = Decimal({"": 10**9, "%": 10**7, **UNITS}[found[2]]) / 10**9
        read.append((name.strip() or None, field, Decimal(found[1]) * unit))
    return read


def _size_text(size: Any) -> str:
    return f"{size.total_seconds()}s" if hasattr(size, "total_seconds") else str(size)


def largest_changes(
    old: pa.Array, new: pa.Array, changed: np.ndarray, times: bool
) -> dict[int, Decimal]:
    """Return the greatest distance between two numbers, or in seconds between two times.

    The arrays hold columns end to end, and ``changed`` has a row for each. The result has the
    number of each column where there is such a distance.
    """
    rows, distances = np.flatnonzero(changed), np.full(changed.shape, -1.0)
    cells = [side if len(rows) == len(side) else buffers.take(side, rows) for side in (old, new)]
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.abs(estimates(cells[1], times) - estimates(cells[0], times)) if len(rows) else 0
    distances.ravel()[rows] = np.where(np.isfinite(sizes), sizes, -1)
    columns = np.flatnonzero(distances.max(axis=1) >= 0)
    rows = columns * changed.shape[1] + distances.argmax(axis=1)[columns]
    pairs = (exact_values(buffers.take(side, rows), times) for side in (old, new))
    return {
        column: EXACT.subtract(after, before).copy_abs()
        for column, before, after in zip(columns.tolist(), *pairs, strict=True)
        if before is not None and after is not None
    }


def _within(
    old: pa.Array, new: pa.Array, times: bool, absolute: Decimal, share: Decimal
) -> np.ndarray:
    before, after = estimates(old, times), estimates(new, times)
    error = _SINGLE_ERROR if pa.float32() in (old.type, new.type) else _DOUBLE_ERROR
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.maximum(np.abs(before), np.abs(after))
        allowed = np.maximum(float(absolute), float(share) * sizes)
        excess = np.abs(after - before) - allowed
        # Text is estimated to the microsecond, and may hold more.
        margin = error * (sizes + allowed) + (2e-6 if times else 1e-300)
        within = np.isfinite(sizes) & (excess < -margin)
        rows = np.flatnonzero(np.isfinite(sizes) & (np.abs(excess) <= margin))
    pairs = (exact_values(buffers.take(side, rows), times) for side in (old, new))
    for row, a, b in zip(rows.tolist(), *pairs, strict=True):
        if a is not None and b is not None:
            most = max(absolute, EXACT.multiply(share, max(a.copy_abs(), b.copy_abs())))
            within[row] = EXACT.subtract(a, b).copy_abs() <= most
    return within


def estimates(array: pa.Array, times: bool) -> np.ndarray:
    """Return each cell as a float, in seconds if ``times``, or NaN if it is no such thing."""
    kind = kind_of(array.type)
    if times and kind in ("instant", "time", "duration"):
        counts, each = ticks(array)
        finite = present(array) & (infinite(array) == 0)
        return np.where(finite, counts * (each / calendar.SECOND), np.nan)
    if times:
        return _seconds_in(as_text(array))
    if kind in ("integer", "decimal", "float"):
        floats = array.cast(pa.float64(), safe=False)
    else:
        texts = as_text(array)
        floats = cast_unless_codes(texts, pa.float64())
        if floats is None:
            floats = masked(texts, matches(texts, NUMBER)).cast(pa.float64())
    return np.where(present(floats), buffers.numbers(floats, np.float64), np.nan)


def _seconds_in(texts: pa.Array) -> np.ndarray:
    seconds = np.full(len(texts), np.nan)
    dated = matches(texts, r"-?\d{4,}-\d\d-\d\d.*")
    spanned = ~dated & matches(texts, r"-?(?:\d+(?::\d| day)|P[T\d]).*")
    for read, mask in (instant_cells, dated), (duration_cells, spanned):
        if len(rows := np.flatnonzero(mask)):
            counts = read(buffers.take(texts, rows), "us").values
            seconds[rows] = np.where(present(counts), buffers.integers(counts) / 1e6, np.nan)
    finer = np.flatnonzero((dated | spanned) & np.isnan(seconds))
    seconds[finer] = [
        np.nan if s is None else s for s in exact_values(buffers.take(texts, finer), True)
    ]
    return seconds


def exact_values(array: pa.Array, times: bool) -> list[Decimal | None]:
    """Return the cells that have finite `estimates`, to their last digit."""
    texts = as_text(array).to_pylist()
    if not times:
        return list(map(Decimal, texts))
    instants = zip(texts, map(calendar.read_instant, texts), strict=True)
    counts = (calendar.read_duration(text) if at is None else at for text, at in instants)
    return [None if count is None else Decimal(count).scaleb(-9, EXACT) for count in counts]
