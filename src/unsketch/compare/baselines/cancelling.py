"""Equal hashes cancel one for one. What is left of each side is marked by its place."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from unsketch.compare import budget
from unsketch.tables.spill import Arrays
from unsketch.values import buffers

if TYPE_CHECKING:
    from unsketch.compare.candidates.join.buckets import Buckets

_COPIES = 4  # Cancelling takes so many times the memory of the records.


class Marks:
    """A bit for each of some ``rows``, and the ``count`` of those that are set."""

    def __init__(self, rows: int) -> None:
        self.rows, self.count = rows, 0
        self._bits = np.zeros(-(-rows // 8), np.uint8)

    def add(self, places: np.ndarray) -> None:
        """Mark rows that are not yet marked."""
        np.bitwise_or.at(self._bits, places >> 3, (1 << (places & 7)).astype(np.uint8))
        self.count += len(places)

    def select(self, batches: Iterable[Arrays], marked: bool = True) -> Iterator[Arrays]:
        """Yield the marked rows, or the others, of the batches that were counted."""
        start = 0
        for arrays in batches:
            end = start + len(arrays[0])
            bits = np.unpackbits(self._bits[start >> 3 : -(-end // 8)], bitorder="little")
            rows = np.flatnonzero(bits[start & 7 :][: end - start] == marked)
            if len(rows):
                is_all = len(rows) == end - start
                yield arrays if is_all else [buffers.take(array, rows) for array in arrays]
            start = end
        assert start == self.rows, "every pass over a table gives the same rows"


class _Hashes:
    """One side's hashes, each with its place: in memory if they are few, and else in buckets."""

    def __init__(self, batches: Iterable[np.ndarray]) -> None:
        self.rows, self._records = 0, [np.zeros((0, 2), np.uint64)]
        self._buckets: Buckets | None = None
        for hashes in batches:
            places = np.arange(self.rows, self.rows + len(hashes))
            self._records.append(np.stack([hashes << 1, places], axis=1).view(np.uint64))
            self.rows += len(hashes)
            if self.parts > 1:
                self._in_buckets()

    @property
    def parts(self) -> int:
        return -(-16 * self.rows * _COPIES // budget.HASHES_BYTES)

    def _in_buckets(self) -> "Buckets":
        from unsketch.compare.candidates.join.buckets import Buckets  # This loads Numba.

        self._buckets = self._buckets or Buckets(2)
        while self._records:
            self._buckets.add(self._records.pop())
        return self._buckets

    def in_order(self, parts: int) -> Iterator[np.ndarray]:
        """Yield the records by hash, in parts that hold the same hashes on each side."""
        if parts <= 1:
            pieces: Iterable[np.ndarray] = [np.concatenate(self._records)]
        else:
            from unsketch.compare.candidates.join.buckets import BUCKETS

            buckets, step = self._in_buckets(), max(BUCKETS >> (parts - 1).bit_length(), 1)
            buckets.flush()
            pieces = (buckets.between(first, first + step) for first in range(0, BUCKETS, step))
        return (records[np.argsort(records[:, 0])] for records in pieces)


def uncancelled(first: Iterable[np.ndarray], second: Iterable[np.ndarray]) -> tuple[Marks, Marks]:
    """Mark on each side the copies of a hash that the other side has fewer of."""
    sides = _Hashes(first), _Hashes(second)
    marks, parts = (Marks(sides[0].rows), Marks(sides[1].rows)), max(s.parts for s in sides)
    for pair in zip(*(side.in_order(parts) for side in sides), strict=True):
        hashes = [np.ascontiguousarray(records[:, 0]) for records in pair]
        for own, other, records, found in zip(hashes, hashes[::-1], pair, marks, strict=True):
            earlier_copies = np.arange(len(own)) - own.searchsorted(own)
            copies_there = other.searchsorted(own, "right") - other.searchsorted(own)
            found.add(records[earlier_copies >= copies_there, 1].view(np.int64))
    return marks
