"""A reservoir in a sketch file. Rows are typed text: nothing is pickled."""

import itertools
from typing import Any

import numpy as np

from unsketch.keys.scalars import describe, restore
from unsketch.streaming.container import Entry
from unsketch.streaming.priority_sample.reservoir import HEAVIEST, UNKNOWN, Kept, Reservoir

_NUMBERS = ("threshold", "gains", "losses", "seen", "chain")
_ROUNDED = 1 - 1e-9  # A base and a weight are sums of floats, which may round apart.
_ARRAYS = {"bases": np.float64, "priorities": np.float64, "tags": np.uint64, "positions": np.int64}


def store(reservoir: Reservoir, entry: Entry) -> None:
    """Add ``reservoir`` to ``entry``."""
    kept = reservoir.kept
    records = [row if isinstance(row, tuple) else (row,) for row in kept.rows.tolist()]
    cells = [describe(value) for record in records for value in record]
    names = sorted({name for name, _ in cells})
    entry.header |= {name: getattr(reservoir, name) for name in _NUMBERS} | {"types": names}
    entry.arrays |= {name: getattr(kept, name) for name in _ARRAYS} | {
        "weights": kept.weights,
        "parts": np.array([len(record) for record in records], np.uint32),
        "types": np.array([names.index(name) for name, _ in cells], np.uint8),
        "lengths": np.array([len(text) for _, text in cells], np.uint32),
        "text": np.frombuffer(b"".join(text for _, text in cells), np.uint8),
    }


def restored(entry: Entry, size: int) -> Reservoir:
    """Read a reservoir of at most ``size`` rows, raising ValueError where it is unsound."""
    counts = entry.array("parts", np.uint32, (-1,))
    if len(counts) > size or (counts < 1).any():
        raise ValueError("its rows are of an impossible number or length")
    arrays = [entry.array(name, dtype, counts.shape) for name, dtype in _ARRAYS.items()]
    values = iter(_values(entry, int(counts.sum())))
    records = [tuple(itertools.islice(values, count)) for count in counts.tolist()]
    rows = (record if len(record) > 1 else record[0] for record in records)
    is_whole = entry.arrays["weights"].dtype == np.int64
    weights = entry.array("weights", np.int64 if is_whole else np.float64, counts.shape)
    kept = Kept(np.fromiter(rows, object, len(counts)), weights, *arrays)
    reservoir = Reservoir(kept, *(entry.header[name] for name in _NUMBERS))
    if not _is_sound(reservoir):
        raise ValueError("a weight, a priority or a count is out of range")
    return reservoir


def _values(entry: Entry, count: int) -> list[Any]:
    types = entry.array("types", np.uint8, (count,)).tolist()
    ends = [0, *entry.array("lengths", np.uint32, (count,)).cumsum().tolist()]
    text, names = entry.array("text", np.uint8, (ends[-1],)).tobytes(), entry.header["types"]
    spans = zip(types, itertools.pairwise(ends), strict=True)
    return [restore(names[index], text[start:end]) for index, (start, end) in spans]


def _is_sound(reservoir: Reservoir) -> bool:
    kept, threshold = reservoir.kept, reservoir.threshold
    return bool(
        ((np.abs(kept.weights) > 0) & (np.abs(kept.weights) < HEAVIEST)).all()
        and all(type(w) in (int, float) for w in (reservoir.gains, reservoir.losses))
        and all(0 <= w < HEAVIEST for w in (reservoir.gains, reservoir.losses))
        and type(threshold) is float
        and 0 <= threshold < HEAVIEST * 2**53
        and (threshold > 0) == (reservoir.gains + reservoir.losses > 0)
        and type(reservoir.seen) is type(reservoir.chain) is int
        and 0 <= reservoir.seen < 2**62
        and 0 <= reservoir.chain < 2**64
        and ((kept.bases >= np.abs(kept.weights) * _ROUNDED) & (kept.bases < HEAVIEST)).all()
        and len(np.unique(kept.tags)) == len(kept.tags)
        and ((kept.priorities > threshold) & (kept.priorities < HEAVIEST * 2**53)).all()
        and ((kept.positions >= UNKNOWN) & (kept.positions < reservoir.seen)).all()
    )
