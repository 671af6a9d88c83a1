"""Readings that only say between which bounds z lies: signs, and rounded values."""

import copy
import math

import numpy as np
from scipy.special import log_ndtr

from unsketch.errors import InputError
from unsketch.sensing.readings.base import Likelihood, Readings, refuse

_OPEN = 1e100  # A bound that is no bound, and still leaves sums finite.
_FAR, _NARROW = 30.0, 1e-3  # In deviations: past these, differences of tails are only rounding.
_LEAST_NOISE = 1e-6  # Of the squared step.
_ON_STEP = 0.01  # Of the step. Readings saved as short text are this near their level.


class Intervals(Readings):
    """z plus white noise of any size, which may be zero, falls between two `bounds`."""

    may_flip = True

    def __init__(self, step: float) -> None:
        self.step, self.noise = step, step**2 / 12

    def bounds(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value that gives each reading."""
        raise NotImplementedError

    def likelihood(self, y: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Likelihood:
        deviation = np.sqrt(variance + self.noise)
        low, high = ((bound - mean) / deviation for bound in self.bounds(y))
        side = np.where(low + high > 0, -1.0, 1.0)  # Mirror into the lower tail, which is exact.
        low, high = np.minimum(side * low, side * high), np.maximum(side * low, side * high)
        width, high = np.maximum(high - low, 1e-300), np.clip(high, -(_FAR**2), _FAR)
        low = np.maximum(np.minimum(low, high - _NARROW), np.minimum(high, 0) - _FAR)
        log = log_ndtr(high)
        log += np.log(-np.expm1(log_ndtr(low) - log))
        at_low, at_high = (np.exp(-(z**2) / 2 - log) / math.sqrt(2 * math.pi) for z in (low, high))
        pull = at_low - at_high
        bend = np.clip(pull**2 + high * at_high - low * at_low, 1e-9, 1)
        log += np.log(np.minimum(width / _NARROW, 1))
        return Likelihood(log, side * pull / deviation, bend / deviation**2)

    def learned(
        self, y: np.ndarray, mean: np.ndarray, variance: np.ndarray, seen: Likelihood
    ) -> "Intervals":
        """A step of Fisher scoring: the slope along the noise is ``(slope^2 - curvature) / 2``."""
        total = variance + self.noise
        change = np.sum(seen.slope**2 - seen.curvature) / np.sum(seen.curvature / total)
        other = copy.copy(self)
        other.noise = max(self.noise + change, self.noise / 4, _LEAST_NOISE * self.step**2)
        return other

    def levels(self, y: np.ndarray) -> float:
        return float(np.ptp(y)) / self.step + 1


class Signs(Intervals):
    """One bit: +1 or -1. A 0 among them is the sign of zero."""

    def __init__(self) -> None:
        super().__init__(2.0)

    def check(self, y: np.ndarray) -> None:
        rule = "a sign is +1 or -1, or else 1 or 0; take the signs, or give --step for more bits"
        refuse(y, ~np.isin(y, (-1, 0, 1)), rule)

    def standard(self, y: np.ndarray) -> np.ndarray:
        return np.where(y.min(axis=0) < 0, y, 2 * y - 1)

    def bounds(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slack = _ON_STEP * (y == 0)
        return np.where(y < 0, -_OPEN, -slack), np.where(y > 0, _OPEN, slack)

    def shows_scale(self, y: np.ndarray) -> bool:
        return False

    def levels(self, y: np.ndarray) -> float:
        return 2.0


class Rounded(Intervals):
    """Each reading is the middle of its step. The lowest and highest may have saturated."""

    def check(self, y: np.ndarray) -> None:
        steps = (y - y.flat[0]).real / self.step
        rule = f"that is not a whole number of steps of {self.step:g} from {y.flat[0]:.10g}"
        refuse(y, np.abs(steps - np.round(steps)) > _ON_STEP, f"{rule}; correct --step")
        if y.any() and np.ptp(steps) < 0.5:
            raise InputError(
                f"every reading is {y.flat[0]:.10g}, which tells nothing of x; "
                "measure again with a finer step, or a wider range"
            )

    def bounds(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = y - self.step / 2, y + self.step / 2
        for bound, end, beyond in ((low, y.min(), -_OPEN), (high, y.max(), _OPEN)):
            if np.count_nonzero(at_end := np.abs(y - end) < self.step / 2) > 1:
                bound[at_end] = beyond
        return low, high

    def shows_scale(self, y: np.ndarray) -> bool:
        return not np.allclose(np.abs(y), self.step / 2, _ON_STEP, 0)
