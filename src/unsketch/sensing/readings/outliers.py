"""White noise, and a few readings that are wild."""

import math
from dataclasses import dataclass

import numpy as np

from unsketch.sensing.median import median_size
from unsketch.sensing.readings.base import Likelihood, Readings

# The median size of a real and of a complex normal number of unit variance.
_MEDIAN_SIZE = {False: 0.6745, True: 0.8326}
_FULL_WEIGHT = 2.5  # Deviations. Fits to white noise lose under 2% of their efficiency.
_BEYOND_CHANCE = 1.0  # Deviations past the largest that white noise is expected to give.
_LEAST_DEVIATION = 1e-9  # Of a typical reading. Smaller residuals are rounding.
_FIRST_SHARE, _MOST_SHARE = 0.01, 0.3
_FEWEST_WILD = 0.01  # Readings. A share of zero could never grow again.
_LEAST_BELIEF, _LEAST_KEPT = 1e-12, 0.4


class Outliers(Readings):
    """Fewer than half of the readings may be anything at all."""

    def deviation(self, y: np.ndarray, predicted: np.ndarray) -> float:
        """The standard deviation of the noise in the sound readings, from the median residual."""
        residual = y - predicted
        typical = median_size(residual) / _MEDIAN_SIZE[np.iscomplexobj(residual)]
        least = _LEAST_DEVIATION * (median_size(y) or np.abs(y).mean() or 1.0)
        return float(max(typical, least))

    def weights(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """1 for a residual like the others, and past that falling as its square grows."""
        limit = _FULL_WEIGHT * self.deviation(y, predicted)
        return (limit / np.maximum(np.abs(y - predicted), limit)) ** 2

    def wild(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """The flat indices of the readings that are too far from ``predicted`` to be noise."""
        limit = math.sqrt(2 * math.log(y.size)) + _BEYOND_CHANCE
        return np.flatnonzero(np.abs(y - predicted) > limit * self.deviation(y, predicted))


@dataclass(frozen=True)
class SometimesWild(Readings):
    """Readings of the kind ``sound``, of which a ``share`` are replaced by any value at all."""

    sound: Readings
    share: float = _FIRST_SHARE

    def likelihood(self, y: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Likelihood:
        log, slope, curvature = self.sound.likelihood(y, mean, variance)
        total = np.logaddexp(log + math.log1p(-self.share), self._log_wild(y))
        believed = np.maximum(1 - self.wild_chances(y, total), _LEAST_BELIEF)
        # Doubt about a reading takes away curvature, and may leave less than none. So all share it.
        lost = np.sum(believed * (1 - believed) * slope**2) / np.sum(believed * curvature)
        return Likelihood(
            total, believed * slope, believed * curvature * max(1 - lost, _LEAST_KEPT)
        )

    def wild_chances(self, y: np.ndarray, log: np.ndarray) -> np.ndarray:
        """The probability that each reading is wild, from the ``log`` of its `likelihood`."""
        return np.exp(self._log_wild(y) - log)

    def _log_wild(self, y: np.ndarray) -> float:
        return math.log(self.share / self.sound.levels(y))

    def learned(
        self, y: np.ndarray, mean: np.ndarray, variance: np.ndarray, seen: Likelihood
    ) -> "SometimesWild":
        wild = self.wild_chances(y, seen.log)
        share = float(np.clip(wild.mean(), _FEWEST_WILD / len(y), _MOST_SHARE))
        believed, sound = np.maximum(1 - wild, 0), self.sound.likelihood(y, mean, variance)
        curvature = np.maximum(believed, _LEAST_BELIEF) * sound.curvature
        seen = Likelihood(sound.log, np.sqrt(believed) * sound.slope, curvature)
        return SometimesWild(self.sound.learned(y, mean, variance, seen), share)

    def shows_scale(self, y: np.ndarray) -> bool:
        return self.sound.shows_scale(y)
