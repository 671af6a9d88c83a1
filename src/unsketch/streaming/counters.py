"""Counters that add decimals exactly, and floats to a rounding that they keep track of."""

import numpy as np

from unsketch.errors import WeightOverflowError
from unsketch.kernels.arrays import frozen
from unsketch.keys.amounts import Amounts
from unsketch.streaming.container import Entry
from unsketch.streaming.exact_counters import ExactCounters, Scatter
from unsketch.values import decimals

_ROUNDING = 2.0**-53
_LARGEST_FLOAT = 1e150  # Decoding squares the counters.
# Rounding errors of a long sum mostly cancel; even for one repeated weight they stay under this
# many roundings of the batch's whole mass.
_MOST_ROUNDINGS = 2**15
# Float counters of release 0.1.0 are read as decimals if this many different ones, and all the
# others, lie within this share of the largest from a decimal.
_EVIDENCE, _NEAR = 256, 2.0**-40


class Counters:
    """An array whose value is ``exact + fractions``.

    Decimal weights go to ``exact``, and stay exact whatever else is added. ``drift`` bounds all
    rounding error: nothing smaller can be told from zero.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.exact = ExactCounters(shape)
        self.fractions: np.ndarray | None = None
        self.drift = 0.0
        self._float_bound = 0.0
        # Floats from release 0.1.0 may hold float32 weights at their binary values. Where those
        # meet the same weights read as decimals, the gap between the two readings is drift.
        self._may_be_binary = False
        self._float32_gap = 0.0

    @property
    def headroom(self) -> int:
        return self.exact.headroom if self._float_bound < _LARGEST_FLOAT / 2 else 0

    def total(self) -> tuple[Amounts, float]:
        """The values, and a bound on their error that is zero only if they are exact."""
        exact, drift = self.exact.total(), self.drift + self._may_be_binary * self._float32_gap
        if exact.exact and self.fractions is None:
            return exact, drift
        floats = exact.floats()
        drift += 4 * _ROUNDING * float(np.abs(floats).max())
        return Amounts(floats if self.fractions is None else floats + self.fractions), drift

    def add(self, scatter: Scatter, weights: Amounts, mass: float, terms: int) -> None:
        """Apply ``scatter(counters, weights.values)``, which adds a weight at most once a counter.

        The values are sums of ``terms`` numbers in all, whose sizes add up to ``mass``.
        """
        if weights.exact:
            self.exact.add(scatter, weights.values, weights.decimals, mass)
        else:
            self._add_floats(scatter, weights.values, mass, terms)
        self._float32_gap += weights.float32_gap

    def _add_floats(self, scatter: Scatter, weights: np.ndarray, mass: float, terms: int) -> None:
        bound = _checked_float(self._float_bound + mass)
        if self.fractions is None:
            self.fractions = np.zeros(self.exact.whole.shape)
        roundings = min(terms, _MOST_ROUNDINGS)
        if terms * 64 < self.fractions.size:
            scatter(self.fractions, weights)
            self.drift += _ROUNDING * roundings * bound
        else:  # Summed apart, the batch is rounded at its own size and not at that of the totals.
            batch = np.zeros(self.fractions.shape)
            scatter(batch, weights)
            self.fractions += batch
            bound = float(np.abs(self.fractions).max())
            self.drift += _ROUNDING * (roundings * mass + bound)
        self._float_bound = bound

    def merge(self, other: "Counters", sign: int) -> None:
        float_bound = _checked_float(self._float_bound + other._float_bound)
        self.exact.merge(other.exact, sign)
        self.drift += other.drift
        self._may_be_binary |= other._may_be_binary
        self._float32_gap += other._float32_gap
        if other.fractions is not None:
            fractions = 0.0 if self.fractions is None else self.fractions
            self.drift += _ROUNDING * float_bound * (self.fractions is not None)
            self.fractions, self._float_bound = fractions + sign * other.fractions, float_bound

    def same(self, other: "Counters") -> bool:
        """Whether the values are equal: exactly for decimal weights, and to rounding for floats."""
        ours, theirs = (0 if c.fractions is None else c.fractions for c in (self, other))
        exact = self.exact.minus(other.exact)
        allowed = self.drift + other.drift + 4 * _ROUNDING * np.abs(exact).max()
        if self._may_be_binary or other._may_be_binary:
            allowed += self._float32_gap + other._float32_gap
        return bool(np.abs(exact + (ours - theirs)).max() <= allowed)

    def store(self, entry: Entry) -> None:
        self.exact.store(entry)
        if self.fractions is not None:
            entry.arrays["fractions"] = self.fractions.copy()
        elif self.drift:
            entry.version = 2  # The first reader takes counters without fractions to be exact.
        if self.fractions is not None or self.drift:
            entry.header["drift"] = self.drift
        if self.fractions is not None or self._float32_gap:
            entry.header["float32"] = {"gap": self._float32_gap, "binary": self._may_be_binary}

    def restore(self, entry: Entry) -> None:
        self.exact.restore(entry)
        if "fractions" in entry.arrays or "drift" in entry.header:
            self.drift = _checked_float(abs(float(entry.header["drift"])))
        if "fractions" in entry.arrays:
            self.fractions = entry.array("fractions", np.float64, self.exact.whole.shape)
            self._float_bound = _checked_float(float(np.abs(self.fractions).max()))
        if "float32" in entry.header:
            self._float32_gap = _checked_float(abs(float(entry.header["float32"]["gap"])))
            self._may_be_binary = bool(entry.header["float32"]["binary"])
        elif self.fractions is not None:
            self._may_be_binary = not self._read_as_decimals(self.fractions)

    def _read_as_decimals(self, fractions: np.ndarray) -> bool:
        """Move floats that are plainly sums of amounts to ``exact``, and say whether they were.

        Their distance from the decimals is the rounding that really took place, which is far less
        than the bound in the file: small enough that a change of one cent shows.
        """
        near = decimals.near_floats(fractions, min(self.drift, _NEAR * self._float_bound))
        if near is None or len(np.unique(near[0])) < _EVIDENCE:
            return False
        units, places = near
        distance = float(np.abs(fractions - units / 10**places).max())

        def add_units(counters: np.ndarray, values: np.ndarray) -> None:
            counters += values

        self.exact.add(add_units, frozen(units), places, float(np.abs(units).max()))
        self.drift = 2 * distance + 4 * _ROUNDING * self._float_bound
        self.fractions, self._float_bound = None, 0.0
        return True


def _checked_float(bound: float) -> float:
    if not bound < _LARGEST_FLOAT:
        raise WeightOverflowError(
            f"a total could pass {_LARGEST_FLOAT:g}, so nothing was added; "
            "use a larger unit for weights"
        )
    return bound
