"""Finding the rows that may differ with a sketch, in memory that depends only on how many do."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from unsketch.compare import budget
from unsketch.compare.candidates.fingerprints import Fingerprints
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.candidates.retries import with_enough_capacity
from unsketch.compare.plan.matching import Matching
from unsketch.compare.sides.scanning import prepared_batches
from unsketch.errors import InputError
from unsketch.streaming.table_diff import RowChange, TableDiff
from unsketch.tables import Table
from unsketch.tables.spill import Arrays, Spill
from unsketch.values import buffers

# These keys count the rows of each side. A null key hashes to 0, and no other hash is likely.
_COUNTERS = 1, 2


@dataclass(frozen=True)
class WantedRows:
    """The rows to fetch from one side: all of each key, or without a key, one copy of each row.

    ``keys`` are sorted hashes, and ``copies`` says how many rows a fetched one stands for.
    """

    hasher: Fingerprints
    side: int
    keys: np.ndarray
    copies: np.ndarray | None

    def places(self, arrays: Arrays) -> np.ndarray:
        """Return where each prepared row is in ``keys``, or -1."""
        own = self.hasher.of(arrays, self.side)[0].view(np.int64)
        places = self.keys.searchsorted(own)
        return np.where(self.keys.take(places, mode="clip") == own, places, -1)

    def among(self, batches: Iterable[Arrays]) -> Iterator[Arrays]:
        """Yield the wanted rows of prepared batches."""
        missing = np.ones(len(self.keys), bool)
        for arrays in batches if len(self.keys) else ():
            places = self.places(arrays)
            rows = np.flatnonzero(places >= 0)
            if self.copies is not None:
                rows = rows[np.unique(places[rows], return_index=True)[1]]
                rows = rows[missing[places[rows]]]
                missing[places[rows]] = False
            if len(rows):
                chosen = buffers.indices(rows)
                yield [array.take(chosen) for array in arrays]

    def copies_of(self, arrays: Arrays) -> np.ndarray:
        if self.copies is None:
            return np.ones(len(arrays[0]), np.int64)
        return self.copies[self.places(arrays)]


def hash_sketch(capacity: int, seed: int) -> TableDiff:
    """Return an empty sketch for the two hashes of each row. Sketches of parts add up."""
    return TableDiff(["key", "cells"], key="key", capacity=capacity, key_bytes=0, seed=seed)


def add_rows(sketch: TableDiff, hasher: Fingerprints, arrays: Arrays, side: int) -> None:
    """Add prepared rows to a `hash_sketch`: those of BEFORE count against those of AFTER."""
    _add_hashes(sketch, hasher.of(arrays, side), 1 if side else -1)
    sketch.update({"key": [_COUNTERS[side]], "cells": [0]}, len(arrays[0]))


def _add_hashes(sketch: TableDiff, hashes: Sequence[np.ndarray], weights: np.ndarray | int) -> None:
    sketch.update({"key": hashes[0].view(np.int64), "cells": hashes[1].view(np.int64)}, weights)


def fetch_candidates(
    sketch: TableDiff, matching: Matching, fetch: Callable[[WantedRows], Iterable[Arrays]]
) -> Candidates:
    """Decode the `hash_sketch` of both tables, and ``fetch`` the rows that it points to.

    Those rows are taken out of the sketch. If any difference is then left, a table has changed.
    """
    hasher, changes = Fingerprints(matching, sketch.seed), sketch.decode()
    counts = {one.key: one.count for one in changes if one.key in _COUNTERS}
    changes = [one for one in changes if one.key not in _COUNTERS]
    wanted = [_wanted(changes, hasher, side, bool(matching.key)) for side in (0, 1)]
    rows = [Spill(budget.ROWS_BYTES, one.among(fetch(one))) for one in wanted]
    for one, batches in zip(wanted, rows, strict=True):
        for arrays in batches:
            copies = one.copies_of(arrays)
            _add_hashes(sketch, hasher.of(arrays, one.side), -copies if one.side else copies)
    if any(one.key not in _COUNTERS for one in sketch.decode()):
        raise changed_between_passes(matching)
    return Candidates(
        rows[0],
        rows[1],
        (counts.get(_COUNTERS[0], 0), counts.get(_COUNTERS[1], 0)),
        statistics={"method": "sketch"},
        copies=None if matching.key else [one.copies_of for one in wanted],
    )


def changed_between_passes(matching: Matching) -> InputError:
    return InputError(
        "{} or {} gave other rows when it was read again; compare copies that do not change".format(
            *matching.inputs
        )
    )


def _wanted(
    changes: Sequence[RowChange], hasher: Fingerprints, side: int, keyed: bool
) -> WantedRows:
    own = [one for one in changes if keyed or one.change == ("removed", "added")[side]]
    keys, first = np.unique(np.array([one.key for one in own], np.int64), return_index=True)
    copies = None if keyed else np.array([one.count for one in own], np.int64)[first]
    return WantedRows(hasher, side, keys, copies)


def find_candidates(
    tables: Sequence[Table],
    matching: Matching,
    capacity: int | None,
    seed: int,
    say: Callable[[str], None],
) -> Candidates:
    """Sketch both tables, and read them again for the rows that differ."""
    hasher = Fingerprints(matching, seed)

    def attempt(capacity: int) -> Candidates:
        sketch = hash_sketch(capacity, seed)
        for side, table in enumerate(tables):
            for arrays in prepared_batches(table, matching, side):
                add_rows(sketch, hasher, arrays, side)
        return fetch_candidates(
            sketch, matching, lambda one: prepared_batches(tables[one.side], matching, one.side)
        )

    return with_enough_capacity(attempt, capacity, say)
