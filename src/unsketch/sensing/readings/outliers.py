"""White noise, and a few readings that are wild."""

import math

import numpy as np

from unsketch.sensing.readings.base import Readings

# The median size of a real and of a complex normal number of unit variance.
_MEDIAN_SIZE = {False: 0.6745, True: 0.8326}
_FULL_WEIGHT = 2.5  # Deviations. Fits to white noise lose under 2% of their efficiency.
_BEYOND_CHANCE = 1.0  # Deviations past the largest that white noise is expected to give.
_LEAST_DEVIATION = 1e-9  # Of a typical reading. Smaller residuals are rounding.


class Outliers(Readings):
    """Fewer than half of the readings may be anything at all."""

    def deviation(self, y: np.ndarray, predicted: np.ndarray) -> float:
        """The standard deviation of the noise in the sound readings, from the median residual."""
        residual = y - predicted
        typical = np.median(np.abs(residual)) / _MEDIAN_SIZE[np.iscomplexobj(residual)]
        least = _LEAST_DEVIATION * (np.median(np.abs(y)) or np.abs(y).mean() or 1.0)
        return float(max(typical, least))

    def weights(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """1 for a residual like the others, and past that falling as its square grows."""
        limit = _FULL_WEIGHT * self.deviation(y, predicted)
        return (limit / np.maximum(np.abs(y - predicted), limit)) ** 2

    def wild(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """The flat indices of the readings that are too far from ``predicted`` to be noise."""
        limit = math.sqrt(2 * math.log(y.size)) + _BEYOND_CHANCE
        return np.flatnonzero(np.abs(y - predicted) > limit * self.deviation(y, predicted))
