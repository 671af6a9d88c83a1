"""The exact totals and the names of a few chosen keys, from another pass over the data."""

import math
from typing import Any

import numpy as np

from unsketch._jit import inlined, kernel
from unsketch.keys.batch import Keys
from unsketch.keys.hashing import mix, pick

_SLOTS_PER_KEY = 16  # So sparse that nearly every other key meets an empty slot at once.
_DIGITS = 15  # A float holds this many decimal digits of what was written.


class Tally:
    """Adds up the weights of the keys with these ids, and ignores all others."""

    def __init__(self, words: np.ndarray, kinds: np.ndarray) -> None:
        self._words, self._kinds = words.copy(), kinds.copy()
        self._slots = np.full(_SLOTS_PER_KEY * len(words) + 1, -1, np.int32)
        _place(self._slots, self._words)
        # For whole and for fractional weights: sums, their rounding errors, and sums of sizes.
        self._sums = {kind: np.zeros((3, len(words)), kind) for kind in (np.int64, np.float64)}
        self._seen = np.zeros(len(words), bool)
        self.names: list[Any] = [None] * len(words)

    def add(self, keys: Keys, weights: np.ndarray, sign: int) -> None:
        rows = np.full(len(self._words), -1)
        _add(
            self._slots, self._words, self._kinds, self._sums[weights.dtype.type], rows,
            keys.words, keys.kinds, weights, sign,
        )  # fmt: skip
        new = np.flatnonzero((rows >= 0) & ~self._seen)
        self._seen[new] = True
        for place, name in zip(new.tolist(), keys.values(rows[new]), strict=True):
            self.names[place] = name

    def totals(self) -> np.ndarray:
        """Int64 if every weight was whole. Fractions are rounded to the digits that were given."""
        whole, (sums, errors, sizes) = self._sums[np.int64][0], self._sums[np.float64]
        if not sizes.any():
            return whole
        totals = zip((whole + sums + errors).tolist(), sizes.tolist(), strict=True)
        return np.array(
            [round(t, _DIGITS - math.ceil(math.log10(size))) if size else t for t, size in totals]
        )


@inlined
def _next(slot: int, slots: np.ndarray) -> int:
    return slot + 1 if slot + 1 < len(slots) else 0


@kernel
def _place(slots: np.ndarray, words: np.ndarray) -> None:
    for key in range(len(words)):
        slot = pick(mix(words[key]), len(slots))
        while slots[slot] >= 0:
            slot = _next(slot, slots)
        slots[slot] = key


@kernel
def _add(
    slots: np.ndarray,
    wanted_words: np.ndarray,
    wanted_kinds: np.ndarray,
    sums: np.ndarray,
    rows: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    sign: int,
) -> None:
    for row in range(len(words)):
        slot = pick(mix(words[row]), len(slots))
        while slots[slot] >= 0:
            key = slots[slot]
            if wanted_words[key] == words[row] and wanted_kinds[key] == kinds[row]:
                weight, before = sign * weights[row], sums[0, key]
                after = sums[0, key] = before + weight
                added = after - before  # Knuth's two-sum: what rounding lost is found exactly.
                sums[1, key] += (before - (after - added)) + (weight - added)
                sums[2, key] += abs(weight)
                rows[key] = row
                break
            slot = _next(slot, slots)
