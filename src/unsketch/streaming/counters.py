"""Counters that add integers exactly and floats to rounding, and never wrap."""

from collections.abc import Callable
from typing import Any

import numpy as np

from unsketch._arrays import frozen
from unsketch.errors import WeightOverflowError
from unsketch.keys.weights import LARGEST
from unsketch.streaming.container import Entry

Scatter = Callable[[np.ndarray, np.ndarray], None]

_ROUNDING = 2.0**-53
_LARGEST_FLOAT = 1e150  # Decoding squares the counters.
# Rounding errors of a long sum mostly cancel; even for one repeated weight they stay under this
# many roundings of the batch's whole mass.
_MOST_ROUNDINGS = 2**15


class Counters:
    """An array whose value is ``whole + fractions``.

    Batches of whole weights go to ``whole``, and stay exact whatever else is added. ``drift``
    bounds the rounding error in ``fractions``: nothing smaller can be told from zero.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.whole = np.zeros(shape, np.int64)
        self.fractions: np.ndarray | None = None
        self.drift = 0.0
        self._bound = 0  # No counter in `whole` is larger in size.
        self._float_bound = 0.0

    @property
    def headroom(self) -> int:
        return LARGEST - self._bound if self._float_bound < _LARGEST_FLOAT / 2 else 0

    def total(self) -> np.ndarray:
        """The values: int64 if only whole weights were added, and float64 otherwise."""
        return self.whole if self.fractions is None else self.whole + self.fractions

    def add(self, scatter: Scatter, weights: np.ndarray, mass: float, terms: int) -> None:
        """Apply ``scatter(counters, weights)``, which adds a weight at most once a counter.

        The weights are sums of ``terms`` numbers in all, whose sizes add up to ``mass``.
        """
        if weights.dtype == np.float64:
            self._add_floats(scatter, weights, mass, terms)
            return
        growth = int(mass * (1 + 1e-9)) + 1
        if growth > self.headroom:
            self._bound = _largest(self.whole)
        if growth <= LARGEST - self._bound:
            scatter(self.whole, weights)
            self._bound += growth
            return
        wrapped, rough = self.whole.copy(), self.whole.astype(np.float64)
        scatter(wrapped, weights)
        scatter(rough, frozen(weights, np.float64))
        self.whole, self._bound = _checked(wrapped, rough), _largest(wrapped)

    def _add_floats(self, scatter: Scatter, weights: np.ndarray, mass: float, terms: int) -> None:
        bound = _checked_float(self._float_bound + mass)
        if self.fractions is None:
            self.fractions = np.zeros(self.whole.shape)
        roundings = min(terms, _MOST_ROUNDINGS)
        if terms * 64 < self.whole.size:
            scatter(self.fractions, weights)
            self.drift += _ROUNDING * roundings * bound
        else:  # Summed apart, the batch is rounded at its own size and not at that of the totals.
            batch = np.zeros(self.whole.shape)
            scatter(batch, weights)
            self.fractions += batch
            bound = float(np.abs(self.fractions).max())
            self.drift += _ROUNDING * (roundings * mass + bound)
        self._float_bound = bound

    def merge(self, other: "Counters", sign: int) -> None:
        float_bound = _checked_float(self._float_bound + other._float_bound)
        combine = np.add if sign > 0 else np.subtract
        if self._bound + other._bound <= LARGEST:
            combine(self.whole, other.whole, out=self.whole)
            self._bound += other._bound
        else:
            rough = combine(self.whole, other.whole, dtype=np.float64)
            self.whole = _checked(combine(self.whole, other.whole), rough)
            self._bound = _largest(self.whole)
        if other.fractions is not None:
            fractions = 0.0 if self.fractions is None else self.fractions
            self.drift += other.drift + _ROUNDING * float_bound * (self.fractions is not None)
            self.fractions, self._float_bound = combine(fractions, other.fractions), float_bound

    def same(self, other: "Counters") -> bool:
        """Whether the values are equal: exactly for whole weights, and to rounding for floats."""
        ours, theirs = (0 if c.fractions is None else c.fractions for c in (self, other))
        gap = (self.whole - other.whole) + (ours - theirs)
        return bool(np.abs(gap).max() <= self.drift + other.drift)

    def store(self, entry: Entry) -> None:
        entry.arrays["counters"] = self.whole.copy()
        if self.fractions is not None:
            entry.arrays["fractions"] = self.fractions.copy()
            entry.header["drift"] = self.drift

    def restore(self, entry: Entry) -> None:
        self.whole = entry.array("counters", np.int64, self.whole.shape)
        self._bound = _largest(self.whole)
        if "fractions" in entry.arrays:
            self.fractions = entry.array("fractions", np.float64, self.whole.shape)
            self._float_bound = _checked_float(float(np.abs(self.fractions).max()))
            self.drift = _checked_float(abs(float(entry.header["drift"])))
        if self._bound > LARGEST:
            raise ValueError("a counter is out of range")


def _largest(counters: np.ndarray) -> int:
    return max(int(counters.max()), -int(counters.min()))


def _checked(wrapped: np.ndarray, rough: Any) -> np.ndarray:
    """A sum that wrapped is 2**64 away from the same sum in floats."""
    if np.abs(wrapped - rough).max() > 2.0**62 or _largest(wrapped) > LARGEST:
        raise WeightOverflowError(
            "a total would overflow 64 bits, so nothing was added; use a larger unit for weights"
        )
    return wrapped


def _checked_float(bound: float) -> float:
    if not bound < _LARGEST_FLOAT:
        raise WeightOverflowError(
            f"a total could pass {_LARGEST_FLOAT:g}, so nothing was added; "
            "use a larger unit for weights"
        )
    return bound
