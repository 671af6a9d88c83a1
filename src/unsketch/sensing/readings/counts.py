"""Poisson counts, as of photons."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from unsketch.sensing.readings.base import Likelihood, Readings, refuse

_LEAST_RATE = 0.05  # Counts. Weights that followed smaller rates let one stray count steer the fit.
_TELLING_RATE = 1.0  # Below it, a squared residual is too skewed to measure the variance by.
_OVERDISPERSED = 1.5
_WHOLE = 1e-6


@dataclass(frozen=True)
class Counts(Readings):
    """Each reading has the mean z, and ``dispersion`` times z as its variance."""

    dispersion: float = 1.0
    noise = 0.0
    has_background = True

    @property
    def remark(self) -> str:
        if self.dispersion < _OVERDISPERSED:
            return ""
        return (
            f"the variance of y is {self.dispersion:,.1f} times that of counts, which was allowed "
            "for; divide y by the detector's gain, or try --outliers"
        )

    def check(self, y: np.ndarray) -> None:
        refuse(y, y.real < 0, "a count cannot be negative; give the counts with their background")
        refuse(
            y,
            np.abs(y - np.round(y.real)) > _WHOLE * np.maximum(np.abs(y), 1),
            "a count is a whole number; give raw counts, or use --noise auto with no --model",
        )

    def weights(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return 1 / (self.dispersion * np.maximum(predicted, _least_rate(y)))

    def likelihood(self, y: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Likelihood:
        """By Laplace's method, about the most probable rate."""
        scale, least = self.dispersion, _least_rate(y)
        middle = (mean - variance / scale) / 2
        rate = middle + np.sqrt(middle**2 + y * variance / scale)
        own = scale * np.maximum(rate, least)
        slope = (y - mean) / (own + variance)
        log = xlogy(y / scale, np.maximum(rate, least / 100) / scale) - rate / scale
        log -= gammaln(y / scale + 1) + (y > 0) * math.log(scale)
        log -= ((rate - mean) ** 2 / (variance + least / 100) + np.log1p(variance / own)) / 2
        return Likelihood(log, slope, 1 / (own + variance))

    def learned(
        self, y: np.ndarray, mean: np.ndarray, variance: np.ndarray, seen: Likelihood
    ) -> "Counts":
        telling = mean > _TELLING_RATE
        if not (count := np.count_nonzero(telling)):
            return self
        ratio = np.mean(seen.slope[telling] ** 2 / seen.curvature[telling])
        # Only a scatter that is beyond chance is believed.
        return Counts(max(self.dispersion * ratio / (1 + 2 * math.sqrt(2 / count)), 1.0))


def _least_rate(y: np.ndarray) -> float:
    return _LEAST_RATE * min(float(y.mean()) or 1.0, 1.0)
