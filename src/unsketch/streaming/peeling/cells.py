"""The counters of a peeling table: exact, linear, and never wrapped without a trace."""

import copy
from typing import NamedTuple, Self

import numpy as np

from unsketch.errors import WeightOverflowError
from unsketch.kernels.arrays import frozen
from unsketch.kernels.stand_ins import with_stand_in
from unsketch.keys.hashing import salts
from unsketch.keys.weights import LARGEST, largest_size
from unsketch.streaming.container import Entry
from unsketch.streaming.peeling import field
from unsketch.streaming.peeling.layout import CODE, COUNT, SALTS
from unsketch.streaming.peeling.peel import peel
from unsketch.streaming.peeling.scatter import scatter
from unsketch.streaming.peeling.small_peel import has_few_keys, peel_few
from unsketch.streaming.peeling.small_scatter import is_small, scatter_few
from unsketch.streaming.sizing import PEELING_ROWS, STRATA, STRATUM_CELLS

_add_keys = with_stand_in(scatter, scatter_few, is_small)
_peel = with_stand_in(peel, peel_few, has_few_keys)


class Payload(NamedTuple):
    """Words that travel with keys: ``words[offsets[i]:offsets[i + 1]]`` with key i."""

    offsets: np.ndarray
    words: np.ndarray
    widest: int


NO_PAYLOAD = Payload(frozen(np.zeros(0, np.int64)), frozen(np.zeros(0, np.uint64)), 0)


class Peeled(NamedTuple):
    """Keys taken out of cells, one to a row of each array."""

    words: np.ndarray
    kinds: np.ndarray
    checks: np.ndarray
    totals: np.ndarray
    payload: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Peeled":
        return Peeled(*(array[rows] for array in self))


class PeelingCells:
    """``levels`` tables of four rows of ``width`` cells.

    A single level comes with strata, which show how full it is when it cannot be read.
    ``payloads`` is only as wide as the widest payload so far; words past its end are zero.
    """

    def __init__(self, width: int, levels: int, seed: int) -> None:
        self.levels, self.salts = levels, salts(seed, "peeling", SALTS)
        self.sums = np.zeros((levels * PEELING_ROWS * width, 3), np.uint64)
        self.strata = np.zeros(STRATA * STRATUM_CELLS if levels == 1 else 0, np.uint64)
        self.payloads = np.zeros((len(self.sums), 0), np.uint64)
        self._bound = 0  # No count is larger in size.

    @property
    def nbytes(self) -> int:
        return self.sums.nbytes + self.strata.nbytes + self.payloads.nbytes

    @property
    def headroom(self) -> int:
        return max(0, LARGEST - self._bound)

    @property
    def _counts(self) -> np.ndarray:
        return self.sums[:, COUNT].view(np.int64)

    def add(
        self, words: np.ndarray, kinds: np.ndarray, weights: np.ndarray, payload: Payload
    ) -> None:
        growth = largest_size(weights) * len(weights)
        if growth > self.headroom:
            self._bound = largest_size(self._counts)
        if growth <= self.headroom:
            self._scatter(words, kinds, weights, payload)
            self._bound += growth
            return
        result, high_halves = copy.deepcopy(self), copy.deepcopy(self)
        result._scatter(words, kinds, weights, payload)
        high_halves.sums[:] = 0
        high_halves._scatter(words, kinds, frozen(weights >> 32), NO_PAYLOAD)
        self._adopt(result, self._counts + high_halves._counts * 2.0**32)

    def _scatter(
        self, words: np.ndarray, kinds: np.ndarray, weights: np.ndarray, payload: Payload
    ) -> None:
        self._widen(payload.widest)
        state = self.sums, self.strata, self.payloads, frozen(self.salts), self.levels
        _add_keys(*state, words, kinds, weights, payload.offsets, payload.words)

    def _widen(self, words: int) -> None:
        if words > self.payloads.shape[1]:
            self.payloads = np.pad(self.payloads, ((0, 0), (0, words - self.payloads.shape[1])))

    def merge(self, other: Self, sign: int) -> None:
        if other._bound <= self.headroom:
            self._add_cells(other, sign)
            self._bound += other._bound
        else:
            result = copy.deepcopy(self)
            result._add_cells(other, sign)
            self._adopt(result, self._counts + float(sign) * other._counts)

    def _add_cells(self, other: Self, sign: int) -> None:
        self._widen(other.payloads.shape[1])
        counts = self._counts + sign * other._counts
        field.combine(self.sums, other.sums, sign)
        self._counts[:] = counts
        field.combine(self.strata, other.strata, sign)
        field.combine(self.payloads[:, : other.payloads.shape[1]], other.payloads, sign)

    def _adopt(self, result: Self, rough_counts: np.ndarray) -> None:
        """Become ``result``, unless a total may have overflowed.

        A count that wrapped is 2**64 away from the same sum in floats. That does no harm if it
        is the sum of several totals that each fit, which is certain if they all peel.
        """
        bound = largest_size(result._counts)
        wrapped = bound > LARGEST or np.abs(result._counts - rough_counts).max() > 2.0**62
        if wrapped and not all(result.peeled(level)[1] for level in result.occupied()):
            raise WeightOverflowError(
                "a total would overflow 64 bits, so nothing was added; "
                "use a larger unit for weights"
            )
        self.sums, self.strata, self.payloads = result.sums, result.strata, result.payloads
        self._bound = bound

    def occupied(self) -> list[int]:
        """The levels that are not empty."""
        return np.flatnonzero(self.sums.reshape(self.levels, -1).any(axis=1)).tolist()

    def peeled(self, level: int = 0) -> tuple[Peeled, bool]:
        """The keys of one level that can be isolated, and whether those are all of them."""
        cells = len(self.sums) // self.levels
        span = slice(level * cells, (level + 1) * cells)
        sums, payloads = self.sums[span].copy(), self.payloads[span].copy()
        types = np.uint64, np.uint8, np.uint64, np.int64
        out = Peeled(*(np.empty(cells, dtype) for dtype in types), np.empty_like(payloads))  # type: ignore[call-arg]
        count = _peel(sums, payloads, frozen(self.salts), *out)
        return out.take(slice(count)), not sums.any()

    def same(self, other: Self) -> bool:
        return np.array_equal(self.sums, other.sums)

    def store(self, entry: Entry) -> None:
        entry.arrays["counts"] = self._counts.copy()
        entry.arrays["sums"] = self.sums[:, CODE:].copy()
        if len(self.strata):
            entry.arrays["strata"] = self.strata.copy()
        used = np.flatnonzero(self.payloads.any(axis=0))
        if len(used):
            entry.arrays["payloads"] = self.payloads[:, : used[-1] + 1].T.copy()

    def restore(self, entry: Entry, widest: int) -> None:
        """Take untrusted arrays. Any counts and reduced sums are safe to peel."""
        cells = len(self.sums)
        counts = entry.array("counts", np.int64, (cells,))
        self.sums[:, CODE:] = entry.array("sums", np.uint64, (cells, 2))
        self._counts[:], self._bound = counts, largest_size(counts)
        if len(self.strata):
            self.strata[:] = entry.array("strata", np.uint64, self.strata.shape)
        if "payloads" in entry.arrays:
            payloads = entry.array("payloads", np.uint64, (-1, cells))
            if len(payloads) > widest:
                raise ValueError("its keys are longer than key_bytes")
            self.payloads = payloads.T.copy()
        for residues in self.sums[:, CODE:], self.strata, self.payloads:
            if residues.max(initial=0) >= field.PRIME:
                raise ValueError("a counter is out of range")
