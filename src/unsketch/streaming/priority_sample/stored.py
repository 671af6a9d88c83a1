"""A reservoir in a sketch file. Rows are typed text: nothing is pickled."""

import dataclasses
import itertools
from fractions import Fraction
from typing import Any

import numpy as np

from unsketch.keys.amounts import Amounts
from unsketch.keys.scalars import describe, restore
from unsketch.streaming.container import Entry
from unsketch.streaming.priority_sample.reservoir import HEAVIEST, UNKNOWN, Kept, Reservoir
from unsketch.values.decimals import MOST_PLACES, of_floats

_NUMBERS = ("threshold", "gains", "losses", "seen", "chain")
_MASSES = ("gains", "losses")
_ROUNDED = 1 - 1e-9  # A base and a weight are sums of floats, which may round apart.
_ARRAYS = {"bases": np.float64, "priorities": np.float64, "tags": np.uint64, "positions": np.int64}


def store(reservoir: Reservoir, entry: Entry) -> None:
    """Add ``reservoir`` to ``entry``."""
    kept = reservoir.kept
    records = [row if isinstance(row, tuple) else (row,) for row in kept.rows.tolist()]
    cells = [describe(value) for record in records for value in record]
    names = sorted({name for name, _ in cells})
    entry.header |= {name: getattr(reservoir, name) for name in _NUMBERS} | {"types": names}
    # Decimals are stored as floats, which every reader takes, and beside those exactly.
    for name in _MASSES:
        if isinstance(mass := entry.header[name], Fraction):
            entry.header |= {name: float(mass), f"exact_{name}": int(mass * 10**MOST_PLACES)}
    if reservoir.decimals:
        entry.header["decimals"], entry.arrays["units"] = reservoir.decimals, kept.weights
    elif not reservoir.weights.exact:
        entry.header["rounded"] = True
    entry.arrays |= {name: getattr(kept, name) for name in _ARRAYS} | {
        "weights": reservoir.weights.floats() if reservoir.decimals else kept.weights,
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
    return _with_decimals(reservoir, entry)


def _with_decimals(reservoir: Reservoir, entry: Entry) -> Reservoir:
    """Put the exact numbers in place of their floats, with which they must agree."""
    exact: dict[str, Any] = {}
    for name in _MASSES:
        if f"exact_{name}" in entry.header:
            exact[name] = Fraction(entry.header[f"exact_{name}"], 10**MOST_PLACES)
            if float(exact[name]) != getattr(reservoir, name):
                raise ValueError("a total is recorded in two ways")
    floats, found = reservoir.kept.weights, None
    if "units" in entry.arrays:
        found = entry.array("units", np.int64, floats.shape), entry.header["decimals"]
        if type(found[1]) is not int or not 0 < found[1] <= MOST_PLACES:
            raise ValueError("its decimal places are out of range")
        if not np.array_equal(Amounts(*found).floats(), floats):
            raise ValueError("a weight is recorded in two ways")
    elif floats.dtype == np.float64 and not entry.header.get("rounded"):
        found = of_floats(floats)
    if found is not None:
        exact |= {"kept": reservoir.kept._replace(weights=found[0]), "decimals": found[1]}
    return dataclasses.replace(reservoir, **exact)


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
