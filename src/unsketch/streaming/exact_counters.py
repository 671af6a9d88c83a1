"""Counters that add whole and decimal weights exactly, and never wrap."""

from collections.abc import Callable

import numpy as np

from unsketch.errors import WeightOverflowError
from unsketch.kernels.arrays import frozen
from unsketch.keys.amounts import Amounts
from unsketch.keys.weights import LARGEST, largest_size
from unsketch.streaming.container import Entry
from unsketch.values import decimals

Scatter = Callable[[np.ndarray, np.ndarray], None]


class ExactCounters:
    """An array whose value is ``whole + scaled / 10**decimals``.

    Batches of whole weights go to ``whole``, and others to ``scaled``. When that would pass 64
    bits, its whole part is carried over, so decimal places never make a total overflow.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.whole = np.zeros(shape, np.int64)
        self.scaled: np.ndarray | None = None
        self.decimals = 0
        self._bound = self._scaled_bound = 0  # No counter is larger in size.

    @property
    def headroom(self) -> int:
        return LARGEST - self._bound

    def total(self) -> Amounts:
        """The values: exact if they fit in 64 bits at one scale, and floats otherwise."""
        if self.scaled is None:
            return Amounts(self.whole)
        scale = 10**self.decimals
        if largest_size(self.whole) * scale + largest_size(self.scaled) <= LARGEST:
            return Amounts(self.whole * scale + self.scaled, self.decimals)
        units = self.units(self.decimals)
        if found := decimals.of_integers(units.ravel().tolist(), self.decimals):
            return Amounts(found[0].reshape(units.shape), found[1])
        return Amounts((units / scale).astype(np.float64))

    def units(self, places: int) -> np.ndarray:
        """The values as Python's integers, with at least as many places as they have."""
        units = self.whole.astype(object) * 10**places
        if self.scaled is not None:
            units += self.scaled.astype(object) * 10 ** (places - self.decimals)
        return units

    def add(self, scatter: Scatter, weights: np.ndarray, places: int, mass: float) -> None:
        """Apply ``scatter(counters, weights)``, where the sizes of the weights total ``mass``."""
        growth = int(mass * (1 + 1e-9)) + 1
        if not places and self._has_room(growth):
            scatter(self.whole, weights)
        elif places and (scaled := self._scaled_with_room(growth, places)) is not None:
            factor = 10 ** (self.decimals - places)
            scatter(scaled, weights if factor == 1 else frozen(weights * factor))
        else:
            wrapped, rough = np.zeros_like(self.whole), np.zeros(self.whole.shape)
            scatter(wrapped, weights)
            scatter(rough, frozen(weights, np.float64))
            self._add_wrapped(wrapped, rough, places)

    def merge(self, other: "ExactCounters", sign: int) -> None:
        combine = np.add if sign > 0 else np.subtract
        if other.scaled is None:
            self._add_wrapped(sign * other.whole, None, 0)
            return
        growth = largest_size(other.scaled)
        if self._has_room(largest_size(other.whole)) and (
            (scaled := self._scaled_with_room(growth, other.decimals)) is not None
        ):
            combine(self.whole, other.whole, out=self.whole)
            combine(scaled, other.scaled * 10 ** (self.decimals - other.decimals), out=scaled)
        else:
            places = max(self.decimals, other.decimals)
            self._become(combine(self.units(places), other.units(places)), places)

    def _has_room(self, growth: int) -> bool:
        """Whether ``whole`` can grow this much. If so, it is taken to."""
        if growth > self.headroom:
            self._bound = largest_size(self.whole)
        if growth > self.headroom:
            return False
        self._bound += growth
        return True

    def _scaled_with_room(self, growth: int, places: int) -> np.ndarray | None:
        """``scaled`` with at least these places, if it can grow by so many units of the last."""
        most = max(places, self.decimals)
        factor, growth = 10 ** (most - self.decimals), growth * 10 ** (most - places)
        if self.scaled is not None and self._scaled_bound * factor + growth > LARGEST:
            self._scaled_bound = largest_size(self.scaled)
        if self._scaled_bound * factor + growth > LARGEST:
            return None
        if self.scaled is None:
            self.scaled = np.zeros_like(self.whole)
        elif factor > 1:
            self.scaled *= factor
        self.decimals, self._scaled_bound = most, self._scaled_bound * factor + growth
        return self.scaled

    def _add_wrapped(self, wrapped: np.ndarray, rough: np.ndarray | None, places: int) -> None:
        """Add sums that may have wrapped, and so be multiples of 2**64 away from ``rough``."""
        wraps = 0 if rough is None else np.rint((rough - wrapped) / 2.0**64).astype(np.int64)
        if not places and not np.any(wraps) and self._has_room(largest_size(wrapped)):
            self.whole += wrapped
            return
        most = max(places, self.decimals)
        added = wrapped.astype(object) + np.asarray(wraps).astype(object) * 2**64
        self._become(self.units(most) + added * 10 ** (most - places), most)

    def _become(self, units: np.ndarray, places: int) -> None:
        whole = units // 10**places
        bound = largest_size(whole)
        if bound > LARGEST:
            raise WeightOverflowError(
                "a total would overflow 64 bits, so nothing was added; "
                "use a larger unit for weights"
            )
        self.whole, self._bound = whole.astype(np.int64), bound
        if places:
            self.scaled = (units % 10**places).astype(np.int64)
            self.decimals, self._scaled_bound = places, 10**places

    def minus(self, other: "ExactCounters") -> np.ndarray:
        """The differences of the values, as floats that are zero only where those are equal."""
        if self.scaled is None and other.scaled is None:
            rough = np.subtract(self.whole, other.whole, dtype=np.float64)
            return np.where(np.abs(rough) < 2.0**62, self.whole - other.whole, rough)
        places = max(self.decimals, other.decimals)
        return (self.units(places) - other.units(places)).astype(np.float64) / 10**places

    def store(self, entry: Entry) -> None:
        entry.arrays["counters"] = self.whole.copy()
        if self.scaled is not None and self.scaled.any():
            entry.arrays["scaled"] = self.scaled.copy()
            entry.header["decimals"] = self.decimals
            entry.version = 2

    def restore(self, entry: Entry) -> None:
        self.whole = entry.array("counters", np.int64, self.whole.shape)
        self._bound = largest_size(self.whole)
        if "scaled" in entry.arrays:
            self.scaled = entry.array("scaled", np.int64, self.whole.shape)
            self.decimals, self._scaled_bound = entry.header["decimals"], largest_size(self.scaled)
            if type(self.decimals) is not int or not 0 < self.decimals <= decimals.MOST_PLACES:
                raise ValueError("its decimal places are out of range")
        if max(self._bound, self._scaled_bound) > LARGEST:
            raise ValueError("a counter is out of range")
