"""How many tones there are, and where: add the likeliest, refit all, and keep what pays."""

import math

import numpy as np

from unsketch.sensing.sinusoids.fitting import Record, ToneFit
from unsketch.sensing.sinusoids.periodogram import Periodogram

_FALSE_ALARM = 1e-3  # The chance that white noise passes for a tone.
_CANDIDATES = 4  # Peaks that are fitted before one is chosen.
_PATIENCE = 8  # Tones past the best count. Many equal tones pay only once most of them are in.
_PATIENT_BELOW = 2000  # Samples. With more, each of a hundred equal tones pays on its own.
_FULLEST = 0.6  # Of the samples: the most parameters.
MOST_TONES = 100
_RIVAL = 3.0  # Log odds.


class ToneSearch:
    """``least_misfit`` is what rounding leaves of the record."""

    def __init__(self, record: Record, least_misfit: float) -> None:
        self._record, self._least = record, least_misfit
        self._periodogram = Periodogram(record.t, *record.band)
        # Noise has about trials * sqrt(z) * exp(-z) peaks above z (Davies; Baluev).
        trials = np.ptp(record.band) * math.sqrt(4 * math.pi * record.t.var())
        level = math.log((1 + trials) / _FALSE_ALARM)
        self._price = level + math.log(level) / 2

    def _gain(self, fewer: ToneFit, more: ToneFit) -> float:
        """Minus the log of the chance that noise would let the extra tone explain so much."""
        return (
            more.spare
            / 2
            * math.log(max(fewer.misfit, self._least) / max(more.misfit, self._least))
        )

    def best(self) -> ToneFit:
        """The tones that stand above the noise."""
        size = len(self._record.y)
        most = min(max(int(_FULLEST * size / 3), 1), MOST_TONES)
        patience = _PATIENCE if size < _PATIENT_BELOW else 2
        best = fit = ToneFit(self._record, np.empty(0))
        lead = 0.0
        while len(fit) < min(most, len(best) + patience) and fit.misfit > self._least:
            fit, before = self._likeliest(fit)[0].refined(), fit
            if (lead := lead + self._gain(before, fit) - self._price) > 0:
                best, lead = fit, 0.0
        # Where an early tone was wrong, the later ones may have made it needless.
        return max(self._pruned(best), self._pruned(fit), key=self._score)

    def _score(self, fit: ToneFit) -> float:
        mean_spare = fit.spare + 1.5 * len(fit)
        share = max(fit.misfit, self._least) / max(
            ToneFit(self._record, np.empty(0)).misfit, self._least
        )
        return -mean_spare / 2 * math.log(share) - self._price * len(fit)

    def _likeliest(self, fit: ToneFit) -> list[ToneFit]:
        """``fit`` with each of the highest peaks of its residual, the best first."""
        peaks = self._periodogram.peaks(self._record.samples(fit.residual), _CANDIDATES)
        return sorted(map(fit.with_tone, peaks), key=lambda each: each.misfit)

    def _pruned(self, fit: ToneFit) -> ToneFit:
        """Drop the least needed tone for as long as it does not pay its price."""
        while len(fit):
            k, covariance = len(fit), fit.covariance().diagonal()
            needs = np.abs(fit.amplitudes) ** 2 / (
                covariance[k : 2 * k] + covariance[2 * k : 3 * k]
            )
            options = [fit.without(index).refined() for index in np.argsort(needs)[:2]]
            fewer = min(options, key=lambda each: each.misfit)
            if self._gain(fewer, fit) > self._price:
                break
            fit = fewer
        return fit

    def aliases(self, fit: ToneFit) -> tuple[ToneFit, list[tuple[float, float]]]:
        """Move tones to far frequencies that fit better. Also list those that fit about as well."""
        pairs, apart = [], 1 / np.ptp(self._record.t)
        for frequency in fit.frequencies:
            rest = fit.without(int(np.abs(fit.frequencies - frequency).argmin()))
            far = [one for one in self._likeliest(rest) if self._distance(one, frequency) > apart]
            if not far or far[0].misfit > (rest.misfit + fit.misfit) / 2:
                continue
            other = far[0].refined()
            if self._distance(other, frequency) <= apart:
                continue
            if abs(gain := self._gain(fit, other)) < _RIVAL:
                pairs.append((float(frequency), float(other.frequencies[-1])))
            fit = other if gain > _RIVAL else fit
        return fit, pairs

    @staticmethod
    def _distance(fit: ToneFit, frequency: float) -> float:
        return float(abs(fit.frequencies[-1] - frequency))
