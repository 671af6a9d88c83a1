"""Cancelling equal rows by their hashes, in memory that does not grow with the tables.

Both tables pass through a window, where rows that are equal and nearly in step cancel at once. The
hashes of the others go to buckets and cancel there, in any order. What is left may differ.
"""

import functools
import itertools
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from unsketch.compare import budget
from unsketch.compare.candidates.fingerprints import Fingerprints
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.candidates.join.buckets import BUCKETS, Buckets
from unsketch.compare.candidates.join.kernels import unmatched
from unsketch.compare.candidates.join.sampling import needs_canonical
from unsketch.compare.plan.matching import Matching
from unsketch.compare.sides.scanning import prepared_batches, read_ahead
from unsketch.errors import InputError
from unsketch.runtime.ahead import map_ahead
from unsketch.runtime.allocator import reuse_freed_memory
from unsketch.tables import Table
from unsketch.tables.spill import Arrays, Spill, size_of
from unsketch.values import buffers

_KEY, _CELLS, _NUMBER = range(3)
_PARTS_A_ROUND = 3  # Only rows far longer than the first ones fill this many.
_NONE = np.zeros((0, 3), np.uint64)


def cancel_equal_rows(
    tables: Sequence[Table],
    batches: Sequence[Iterator[Arrays]],
    samples: Sequence[Arrays | None],
    matching: Matching,
    seed: int,
) -> Candidates:
    reuse_freed_memory()
    hasher = Fingerprints(matching, seed, needs_canonical(matching, *samples))
    old, new = sides = [_WindowedTable(tables[s], batches[s], matching, s, hasher) for s in (0, 1)]
    cancelled_keys = Buckets(1)
    row_bytes = max(size_of(sample) / len(sample[0]) for sample in samples if sample)
    window = max(1, min(budget.WINDOW_ROWS, int(budget.PART_BYTES / row_bytes)))
    while old.more or new.more:
        # The side with more rows waiting is ahead, and takes fewer.
        lead = min(max(len(old.waiting) - len(new.waiting), 1 - window), window - 1)
        records = old.advance(window - max(lead, 0)), new.advance(window + min(lead, 0))
        left = unmatched(*records)
        if matching.key:
            cancelled_keys.add(records[0][:, _KEY][~left[0]][:, None])
        in_step = 16 * int(np.count_nonzero(~left[0])) >= len(left[0])
        keeping = old.keeps_rows or new.keeps_rows
        shuffled = keeping and not in_step and not _share_keys(*records)
        for side, own, mask in zip(sides, records, left, strict=True):
            side.set_aside(own, mask, in_step and (old.more or new.more), shuffled)
    for buckets in old.leftovers, new.leftovers, cancelled_keys:
        buckets.flush()

    repeats = np.zeros(2, np.int64)
    settle = functools.partial(_settle, sides, cancelled_keys if matching.key else None)
    survivors = [np.zeros(side.count // 8 + 1, np.uint8) for side in sides]
    step = max(1, BUCKETS * window // (4 * max(old.count, new.count)))
    spans = itertools.pairwise([*range(0, BUCKETS, step), BUCKETS])
    for numbers, repeated in map_ahead(settle, spans):
        repeats += repeated
        for bits, rows in zip(survivors, numbers, strict=True):
            np.bitwise_or.at(bits, rows >> 3, np.uint8(1) << (rows & 7).astype(np.uint8))
    before, after = _survivors(sides, survivors)
    repeated_keys = (int(repeats[0]), int(repeats[1])) if matching.key else None
    return Candidates(before, after, (old.count, new.count), repeated_keys, {"method": "join"})


def _share_keys(old: np.ndarray, new: np.ndarray) -> bool:
    """Say whether most keys of a window are on both sides, judging by one key in 64."""
    keys = [side[:, _KEY][side[:, _KEY] < 2**58] for side in (old, new)]
    return 2 * int(np.isin(keys[0], keys[1]).sum()) > len(keys[0])


class _WindowedTable:
    """One table as it passes through the window."""

    def __init__(
        self,
        table: Table,
        batches: Iterator[Arrays],
        matching: Matching,
        side: int,
        hasher: Fingerprints,
    ) -> None:
        self.table, self._matching, self._side = table, matching, side
        self._batches, self._hasher = batches, hasher
        self.more, self.count, self.waiting, self._unseen = True, 0, _NONE, _NONE
        self._held: deque[tuple[int, Arrays]] = deque()  # Batches with rows still in the window.
        self.leftovers = Buckets(3)
        # The leftovers, as rows after their numbers; None once a second pass is better.
        self._rows: Spill | None = Spill(budget.ROWS_BYTES)

    @property
    def keeps_rows(self) -> bool:
        return self._rows is not None

    def advance(self, rows: int) -> np.ndarray:
        """Return the records that are waiting, and so many more, or fewer if they are long."""
        parts, size = [self.waiting], 0
        while rows and self.more and size <= _PARTS_A_ROUND * budget.PART_BYTES:
            if not len(self._unseen):
                self._read()
                size += size_of(self._held[-1][1]) if self.more else 0
            parts.append(self._unseen[:rows])
            rows, self._unseen = rows - len(parts[-1]), self._unseen[rows:]
        return np.concatenate(parts)

    def _read(self) -> None:
        arrays = next(self._batches, None)
        if arrays is None:
            self.more = False
            return
        self._unseen = records = np.empty((len(arrays[0]), 3), np.uint64)
        records[:, _KEY], records[:, _CELLS] = self._hasher.of(arrays, self._side)
        records[:, _NUMBER] = np.arange(self.count, self.count + len(records), dtype=np.uint64)
        self._held.append((self.count, arrays))
        self.count += len(records)

    def set_aside(self, records: np.ndarray, left: np.ndarray, wait: bool, shuffled: bool) -> None:
        """Move the rows that are ``left`` to the leftovers. New ones may ``wait`` a round.

        Those of ``shuffled`` tables will mostly cancel, so files are read again, not spilled.
        """
        done = np.count_nonzero(left[: len(self.waiting)]) if wait else len(left)
        records = records.compress(left, axis=0)
        gone, self.waiting = records[:done], records[done:]
        if len(gone):
            self.leftovers.add(gone)
            self._keep_rows(gone[:, _NUMBER].astype(np.int64))
            too_many = self._rows is not None and self._rows.nbytes > budget.ROWS_BYTES
            if shuffled and too_many and self.table.is_files:
                self._rows = None
        needed = self.waiting[0, _NUMBER] if len(self.waiting) else self.count - len(self._unseen)
        while self._held and self._held[0][0] + len(self._held[0][1][0]) <= needed:
            self._held.popleft()

    def _keep_rows(self, numbers: np.ndarray) -> None:
        for first, arrays in self._held:
            start, end = numbers.searchsorted([first, first + len(arrays[0])])
            if self._rows is None or start == end:
                continue
            own = numbers[start:end]
            self._rows.append([buffers.from_numpy(own), *_chosen(arrays, own - first)])

    def rows_in(self, bits: np.ndarray) -> Iterator[Arrays]:
        """Yield the leftover rows whose numbers are set in ``bits``."""
        if not bits.any():
            return
        if self._rows is not None:
            for numbers, *arrays in self._rows.drain():
                rows = buffers.integers(numbers)
                yield _chosen(arrays, np.flatnonzero(bits[rows >> 3] >> (rows & 7) & 1))
            return
        first = 0
        for arrays in prepared_batches(self.table, self._matching, self._side):
            end = first + len(arrays[0])
            mask = np.unpackbits(bits[first >> 3 : (end >> 3) + 1], bitorder="little")
            yield _chosen(arrays, np.flatnonzero(mask[first & 7 :][: end - first]))
            first = end
        if first != self.count:
            raise InputError(f"{self.table.name} changed while it was read; run again")


def _chosen(arrays: Arrays, rows: np.ndarray) -> Arrays:
    """Return ascending rows. A long run of them is not copied."""
    if 4 * len(rows) > len(arrays[0]) and rows[-1] - rows[0] + 1 == len(rows):
        return [array[rows[0] : rows[-1] + 1] for array in arrays]
    indices = buffers.indices(rows)
    return [array.take(indices) for array in arrays]


def _survivors(sides: Sequence[_WindowedTable], bits: Sequence[np.ndarray]) -> list[Spill]:
    """Gather each side's rows, both at once where that takes a second pass."""
    kept = [Spill(budget.ROWS_BYTES) for _ in sides]
    streams = [
        read_ahead(side.rows_in(own), side.table) for side, own in zip(sides, bits, strict=True)
    ]
    try:
        for pair in itertools.zip_longest(*streams):
            for rows, arrays in zip(kept, pair, strict=True):
                if arrays is not None:
                    rows.append(arrays)
    finally:
        for stream in streams:
            stream.close()
    return kept


def _settle(
    sides: Sequence[_WindowedTable], cancelled_keys: Buckets | None, span: tuple[int, int]
) -> tuple[list[np.ndarray], list[int]]:
    """Return the rows of some buckets that nothing cancels, and how many keys repeat."""
    records = [side.leftovers.between(*span) for side in sides]
    masks = zip(records, unmatched(*records), strict=True)
    numbers = [own[:, _NUMBER][mask].astype(np.int64) for own, mask in masks]
    if cancelled_keys is None:
        return numbers, [0, 0]
    shared = np.sort(cancelled_keys.between(*span)[:, 0])
    twice = shared[1:][shared[1:] == shared[:-1]]
    return numbers, [_count_repeated(shared, twice, np.sort(own[:, _KEY])) for own in records]


def _count_repeated(shared: np.ndarray, twice: np.ndarray, own: np.ndarray) -> int:
    found = [twice, own[1:][own[1:] == own[:-1]]]
    if len(shared):
        found.append(own[shared.take(shared.searchsorted(own), mode="clip") == own])
    return len(np.unique(np.concatenate(found)))
