"""The sketch that every side fills: its layout, how it peels, and how full it was.

An item, which is a row or a group of rows, has a 63-bit hash h and a few words. It goes into one
cell for each modulus m: cell h mod m. A cell holds exact integer sums over its items: of 1, of h,
of check(h), and of each word. Sums are linear, so equal items cancel in AFTER - BEFORE, and a
repeated row does not cancel itself.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from unsketch.values.encoding.hashing import HASH_MASK

CHECK_MODULUS = 2**31 - 1
TOTALS = (1,)  # The moduli of a sketch of one cell, which only tells whether anything differs.

# Peeling with three cells an item needs 1.222 cells each in the limit, and more in a small sketch.
_CELLS_AN_ITEM = 1.3
_LEAST_MODULUS = 101


def check(hashes: Any) -> Any:
    """It is not linear, so a sum of items does not pass for one item."""
    return (hashes & CHECK_MODULUS) * (hashes >> 32) % CHECK_MODULUS


def moduli_for(capacity: int) -> tuple[int, int, int]:
    """Return the moduli for so many differing items.

    They are pairwise coprime, so an item's three cells are independent (Chinese remainder theorem).
    """
    cells = _CELLS_AN_ITEM * capacity / 3 + 2 * math.sqrt(capacity)
    odd = max(_LEAST_MODULUS, math.ceil(cells)) | 1
    return odd, odd + 1, odd + 2


class ExactSums:
    """For each of ``size`` places, the sum of the int64 values that were added there."""

    def __init__(self, size: int) -> None:
        self._low, self._high = np.zeros((2, size), np.int64)

    def add(self, places: np.ndarray, values: np.ndarray) -> None:
        np.add.at(self._low, places, values & 0xFFFFFFFF)
        np.add.at(self._high, places, values >> 32)

    def values(self) -> list[int]:
        """Exact while no place has had 2**31 values."""
        pairs = zip(self._high.tolist(), self._low.tolist(), strict=True)
        return [(high << 32) + low for high, low in pairs]


@dataclass(frozen=True, slots=True)
class DifferingItem:
    """An item of which AFTER has ``count`` more copies than BEFORE."""

    count: int
    words: tuple[int, ...]


class RowSketch:
    """One side's sums, or the difference of two sides'.

    ``sums`` has a list for the count, the hash, its check and each word. In each, the cells of
    the moduli lie end to end.
    """

    def __init__(self, moduli: Sequence[int], words: int) -> None:
        self.moduli = tuple(moduli)
        self.sums = [[0] * sum(moduli) for _ in range(3 + words)]
        self._parts = [(sum(moduli[:part]), modulus) for part, modulus in enumerate(moduli)]

    @classmethod
    def of_items(
        cls, moduli: Sequence[int], words: int, batches: Iterable[tuple[np.ndarray, np.ndarray]]
    ) -> "RowSketch":
        """Sum batches of int64 hashes, each with an array that has a row of words for each hash."""
        sketch = cls(moduli, words)
        totals = [ExactSums(sum(moduli)) for _ in sketch.sums]
        for hashes, carried in batches:
            terms = np.ones_like(hashes), hashes, check(hashes), *carried.T
            for start, modulus in sketch._parts:
                cells = start + hashes % modulus
                for total, values in zip(totals, terms, strict=True):
                    total.add(cells, values)
        sketch.sums = [total.values() for total in totals]
        return sketch

    def add_cells(self, cells: Iterable[Sequence[int]]) -> None:
        """Add a server's answer: for each cell, its number and then its sums."""
        for cell, *values in cells:
            for totals, value in zip(self.sums, values, strict=True):
                totals[cell] += value

    def __sub__(self, other: "RowSketch") -> "RowSketch":
        if self.moduli != other.moduli:
            raise ValueError("sketches with other moduli do not subtract")
        difference = RowSketch(self.moduli, 0)
        difference.sums = [
            [new - old for new, old in zip(ours, theirs, strict=True)]
            for ours, theirs in zip(self.sums, other.sums, strict=True)
        ]
        return difference

    def total(self, place: int) -> int:
        """Return one of the sums over all items: 0 is their count, 1 their hash, 3 a first word."""
        return sum(self.sums[place][: self.moduli[0]])

    def is_whole(self) -> bool:
        """Say whether every item is in a cell of each modulus, as it must be."""
        return all(
            len({sum(totals[start : start + modulus]) for start, modulus in self._parts}) == 1
            for totals in self.sums
        )

    def estimate_load(self) -> tuple[int, int]:
        """Return about how many items differ, and a number that they very rarely exceed.

        Each adds 1 or -1 to a random cell of m, so the counts have variance load / m. Counts far
        out are one row's many copies, which take no more room than one.
        """
        loads = []
        for start, modulus in self._parts:
            counts = np.array(self.sums[0][start : start + modulus], dtype=np.float64)
            distances = np.abs(counts - np.median(counts))
            usual = counts[distances <= 4 * (np.quantile(distances, 0.9) + 1)]
            loads.append(modulus * usual.var())
        load, relative_error = float(np.mean(loads)), math.sqrt(2 / len(self.sums[0]))
        return round(load), math.ceil(load * (1 + 5 * relative_error))

    def peel(self) -> dict[int, DifferingItem] | None:
        """Return every differing item by its hash, or None if some stay behind."""
        left = [totals.copy() for totals in self.sums]
        found: dict[int, DifferingItem] = {}
        waiting = [cell for cell, count in enumerate(left[0]) if count]
        while waiting:
            cell = waiting.pop()
            item_hash = _only_hash(left[0][cell], left[1][cell], left[2][cell])
            if item_hash is None:
                continue
            if item_hash in found:  # Only after a false peel, which could go on for ever.
                return None
            sums = [totals[cell] for totals in left]
            found[item_hash] = DifferingItem(sums[0], tuple(word // sums[0] for word in sums[3:]))
            for start, modulus in self._parts:
                other = start + item_hash % modulus
                for totals, value in zip(left, sums, strict=True):
                    totals[other] -= value
                if left[0][other]:
                    waiting.append(other)
        return None if any(any(totals) for totals in left) else found


def _only_hash(count: int, hashes: int, checks: int) -> int | None:
    """The hash of a cell's item, if it holds copies of just one."""
    if not count:
        return None
    item_hash, remainder = divmod(hashes, count)
    if remainder or not 0 <= item_hash <= HASH_MASK:
        return None
    return item_hash if checks == count * check(item_hash) else None
