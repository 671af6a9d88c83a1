"""Every row's hash and locator, for when too many rows differ for a sketch, or there are few."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from unsketch.engines.sketching.locator import fingerprints

if TYPE_CHECKING:
    from unsketch.compare.candidates.join.buckets import Buckets

_FEW_ROWS = 500_000  # So many are sorted at once, and need no kernel.


class HashList:
    """One side's list, on disk if it is long. A record is a fingerprint and then the words."""

    def __init__(self, batches: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
        self.rows = self.hash_total = 0
        self._records: list[np.ndarray] = []
        self._buckets: Buckets | None = None
        for hashes, words in batches:
            self.rows += len(hashes)
            self.hash_total += self.exact_total(hashes)
            mixed = fingerprints(np.column_stack([words, hashes]))
            self._records.append(np.column_stack([mixed, words.view(np.uint64)]))
            if self.rows > _FEW_ROWS:
                self._into_buckets()

    @staticmethod
    def exact_total(hashes: np.ndarray) -> int:
        return (int((hashes >> 32).sum()) << 32) + int((hashes & 0xFFFFFFFF).sum())

    def _into_buckets(self) -> None:
        from unsketch.compare.candidates.join.buckets import Buckets  # This loads Numba.

        for records in self._records:
            self._buckets = self._buckets or Buckets(records.shape[1])
            self._buckets.add(records)
        self._records = []

    def parts(self, count: int) -> Iterator[list[np.ndarray]]:
        """Yield the records in so many parts, which is a power of two, by their fingerprints."""
        if count == 1:
            yield self._records
            return
        from unsketch.compare.candidates.join.buckets import BUCKETS

        self._into_buckets()
        if self._buckets is not None:
            self._buckets.flush()
        step = max(BUCKETS // count, 1)
        for first in range(0, BUCKETS, step):
            yield [self._buckets.between(first, first + step)] if self._buckets else []


def differing_words(old: HashList, new: HashList, most: int) -> np.ndarray | None:
    """Return the sorted words of the rows that do not cancel, or None if over ``most``."""
    count, found = 1 << ((max(old.rows, new.rows, 1) - 1) // _FEW_ROWS).bit_length(), []
    for before, after in zip(old.parts(count), new.parts(count), strict=True):
        if not (rows := sum(map(len, before + after))):
            continue
        records = np.concatenate(before + after)
        order = np.argsort(records[:, 0])
        signs, mixed = np.where(order < sum(map(len, before)), -1, 1), records[order, 0]
        starts = np.flatnonzero(np.append(True, mixed[1:] != mixed[: rows - 1]))
        found.append(records[order[starts[np.add.reduceat(signs, starts) != 0]], 1:])
        if sum(map(len, found)) > 2 * most:
            return None
    if not found:
        return np.zeros((0, 1), np.int64)
    words = np.concatenate(found).view(np.int64)
    words = words[np.lexsort(words.T[::-1])]
    return words[np.append(True, (words[1:] != words[:-1]).any(axis=1))[: len(words)]]
