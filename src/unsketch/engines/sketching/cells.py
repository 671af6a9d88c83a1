"""The sketch that the servers fill: its layout, how it peels, and how full it was.

Each row has a 63-bit hash h and goes into three cells, one for each modulus m: cell h mod m. A cell
holds exact integer sums over its rows: of 1, of h, of check(h), and of each word of the locator.
Sums are linear, so equal rows cancel in AFTER - BEFORE, and a repeated row does not cancel itself.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

HASH_MASK = 2**63 - 1
_CHECK_MODULUS = 2**31 - 1
CHECK_SQL = f"MOD((h & {_CHECK_MODULUS}) * (h >> 32), {_CHECK_MODULUS})"

# Peeling with three cells a row needs 1.222 cells a row in the limit, and more in a small sketch.
_CELLS_A_ROW = 1.3
_LEAST_MODULUS = 101


def check(row_hash: int) -> int:
    """What `CHECK_SQL` computes. It is not linear, so a sum of rows does not pass for one row."""
    return (row_hash & _CHECK_MODULUS) * (row_hash >> 32) % _CHECK_MODULUS


def moduli_for(capacity: int) -> tuple[int, int, int]:
    """Return the moduli for so many differing rows.

    They are pairwise coprime, so a row's three cells are independent (Chinese remainder theorem).
    """
    least = max(_LEAST_MODULUS, math.ceil(_CELLS_A_ROW * capacity / 3 + 2 * math.sqrt(capacity)))
    odd = least | 1
    return odd, odd + 1, odd + 2


@dataclass(frozen=True, slots=True)
class DifferingRow:
    """A row of which AFTER has ``count`` more copies than BEFORE."""

    count: int
    locator: tuple[int, ...]


class Cells:
    """The difference of two servers' sums. The cells of the three moduli lie end to end."""

    def __init__(self, moduli: Sequence[int], words: int) -> None:
        self._parts = [(sum(moduli[:part]), modulus) for part, modulus in enumerate(moduli)]
        self._sums = [[0] * sum(moduli) for _ in range(3 + words)]

    def add(self, sign: int, cells: Sequence[int], sums: Iterable[Iterable[int]]) -> None:
        """Add or subtract one server's answer: for each sum in turn, its value in these cells."""
        for totals, values in zip(self._sums, sums, strict=True):
            for cell, value in zip(cells, values, strict=True):
                totals[cell] += sign * value

    def estimate_load(self) -> tuple[int, int]:
        """Return about how many rows differ, and a number that they very rarely exceed.

        Each differing row adds 1 or -1 to a random cell of m, so the counts have variance load / m.
        Counts far out are one row's many copies, which take no more room than one.
        """
        loads = []
        for start, modulus in self._parts:
            counts = np.array(self._sums[0][start : start + modulus], dtype=np.float64)
            distances = np.abs(counts - np.median(counts))
            usual = counts[distances <= 4 * (np.quantile(distances, 0.9) + 1)]
            loads.append(modulus * usual.var())
        load, relative_error = float(np.mean(loads)), math.sqrt(2 / len(self._sums[0]))
        return round(load), math.ceil(load * (1 + 5 * relative_error))

    def peel(self) -> dict[int, DifferingRow] | None:
        """Take out every differing row, and return them by hash, or None if some stay behind."""
        found: dict[int, DifferingRow] = {}
        waiting = [cell for cell, count in enumerate(self._sums[0]) if count]
        while waiting:
            cell = waiting.pop()
            row_hash = self._only_hash(cell)
            if row_hash is None:
                continue
            if row_hash in found:  # Only after a false peel, which could go on for ever.
                return None
            sums = [totals[cell] for totals in self._sums]
            found[row_hash] = DifferingRow(sums[0], tuple(word // sums[0] for word in sums[3:]))
            for start, modulus in self._parts:
                other = start + row_hash % modulus
                for totals, value in zip(self._sums, sums, strict=True):
                    totals[other] -= value
                if self._sums[0][other]:
                    waiting.append(other)
        return None if any(any(totals) for totals in self._sums) else found

    def _only_hash(self, cell: int) -> int | None:
        """The hash of the cell's row, if it holds copies of just one."""
        count = self._sums[0][cell]
        if not count:
            return None
        row_hash, remainder = divmod(self._sums[1][cell], count)
        if remainder or not 0 <= row_hash <= HASH_MASK:
            return None
        return row_hash if self._sums[2][cell] == count * check(row_hash) else None
