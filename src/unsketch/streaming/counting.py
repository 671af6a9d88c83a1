"""What `TopK` and `CountSketch` share: signed counters, and a record of names beside them."""

import abc
import functools
from typing import Any, Self

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.keys.amounts import Amounts
from unsketch.keys.batch import Keys
from unsketch.keys.containers import is_single, pieces
from unsketch.streaming.container import Entry
from unsketch.streaming.counters import Counters
from unsketch.streaming.names import NameRecord
from unsketch.streaming.repeats import Updates, summed
from unsketch.streaming.sketch import LinearSketch
from unsketch.values import decimals

_LAST_BITS = 2.0**-50  # Of a float: what a few operations on it can round.
_TRIED_FIRST = 16


class CountingSketch(LinearSketch):
    """A sketch in which a key adds its weight, with random signs, to some counters."""

    _counters: Counters
    _names: NameRecord

    @abc.abstractmethod
    def _scatter(self, ids: Updates, counters: np.ndarray, weights: np.ndarray) -> None:
        """Add each weight to its key's counters."""

    @abc.abstractmethod
    def _estimates(self, keys: Keys) -> np.ndarray:
        """The estimated totals of a batch."""

    @property
    def nbytes(self) -> int:
        """The memory its counters take. The saved file is compressed, and usually far smaller."""
        return self._counters.exact.whole.nbytes

    def estimate(self, keys: Any) -> Any:
        """Return the estimated totals of ``keys`` as an array, or of one key as a number.

        Parameters
        ----------
        keys
            One key or many, as for `update`. They need not be among the largest.
        """
        return self._for_each(keys, self._estimates)

    def _for_each(self, keys: Any, answer: Any) -> Any:
        with self._settled():
            parts = [answer(Keys(piece.columns, self._seed)) for piece in pieces(keys)]
        answers = np.concatenate(parts) if parts else np.zeros(0)
        return answers[0].item() if is_single(keys) else answers

    def _absorb(self, keys: Keys, weights: Amounts) -> None:
        weights, rounded_away = _as_decimals(weights)
        updates = summed(keys, weights.values, self._names.heaviest)
        self._count(keys, updates, weights._replace(values=updates.weights))
        self._counters.drift += rounded_away
        self._names.note(keys, updates, 10.0**-weights.decimals)

    def _count(self, keys: Keys, updates: Updates, sums: Amounts) -> None:
        """Add a batch to the counters. ``sums`` are the weights of its ``updates``."""
        scatter = functools.partial(self._scatter, updates)
        self._counters.add(scatter, sums, updates.mass, len(keys))

    def _merge(self, other: Self, sign: int) -> None:
        self._counters.merge(other._counters, sign)
        self._names.merge(other._names, sign)

    def _headroom(self) -> int:
        return self._counters.headroom

    def _same(self, other: Self) -> bool:
        return self._counters.same(other._counters)

    def _store(self, entry: Entry) -> None:
        self._counters.store(entry)
        if any(array.any() for array in entry.arrays.values()):  # With no key left, keep no name.
            self._names.store(entry)

    def _restore(self, entry: Entry) -> None:
        self._counters.restore(entry)
        self._names.restore(entry)


def _as_decimals(weights: Amounts) -> tuple[Amounts, float]:
    """Floats that are decimals but for their last bits, as a price times a quantity is.

    Returns the decimals, and a bound on what was rounded away: far less than adding floats loses.
    """
    if weights.exact:
        return weights, 0.0
    some = weights.values[:_TRIED_FIRST]
    if decimals.near_floats(some, _LAST_BITS * np.abs(some)) is None:
        return weights, 0.0
    slack = _LAST_BITS * np.abs(weights.values)
    if (near := decimals.near_floats(weights.values, slack)) is None:
        return weights, 0.0
    return Amounts(frozen(near[0]), near[1], weights.float32_gap), 1.25 * float(slack.sum())
