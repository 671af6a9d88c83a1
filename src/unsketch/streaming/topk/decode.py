"""Reading keys and their totals from the counters: those they spell, and those on record."""

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.keys.amounts import Amounts
from unsketch.streaming.counters import Counters
from unsketch.streaming.recovery import largest_first
from unsketch.streaming.topk.buckets import BITS
from unsketch.streaming.topk.fit import fitted
from unsketch.streaming.topk.peel import AGREEMENT, read

# A spelled key is reported if it stands above the noise in each row, and this far in both together.
# Signs copied from a bucket of pure noise score 2.75 there, and would need 3.6 in the other row:
# a chance of 1e-19. The test in each row alone is passed by chance about once in 1e10.
_CLARITY = 10.0
# A recorded key was not chosen to fit the noise, so these standard errors are enough. By Student's
# t, one whose total is zero passes them about once in 1e9.
_RECORDED_CLARITY = 6.5
# The 97.5% point of Student's t is 2.0, for a noise level taken from some 60 to 120 counters. Keys
# at the end of a list were chosen partly for their errors, and need this much: measured.
_Z = 2.08
_HIDDEN_MARGIN = 1.25  # A key's bucket is at least as loud as the key, but for chance cancelling.
_THRESHOLD_BARS = 2.5  # Many keys may lie just under the list, and none may pass the threshold.


class Decoded:
    """Every key that the counters give up, the largest first, and the noise that is left.

    ``words``, ``kinds``, ``values`` and ``errors`` describe the keys taken out. Only those marked
    ``sure`` may be reported. No key that was not taken out is larger than ``hidden``, of which
    ``rounding`` is due to floats: it is zero if every weight was exact.
    """

    def __init__(
        self, counters: Counters, secret: np.ndarray, words: np.ndarray, kinds: np.ndarray
    ) -> None:
        """``words`` and ``kinds`` are the ids of the recorded keys."""
        totals, drift = counters.total()
        self._secret, self._exact, self._places = secret, totals.exact, totals.decimals
        self._scale = 10.0**self._places  # Private numbers are in units of the last place.
        self._drift = drift * self._scale
        self._fit, self._smallest = fitted(totals.values, self._drift, secret, words, kinds)
        fit = self._fit
        order = np.flatnonzero(fit.taken)
        order = order[largest_first(fit.values[order], fit.words[order])]
        self.words, self.kinds = frozen(fit.words[order]), frozen(fit.kinds[order])
        self._values = fit.values[order]
        self.values = Amounts(self._values, self._places).numbers()

        readings, noises, deviations, self.errors = self._read(self.words, self.kinds, taken=1)
        sizes, clarity = np.abs(self._values), (readings + self._values) ** 2 / noises
        spelled = (clarity.min(axis=0) >= 1) & (np.log1p(clarity).sum(axis=0) >= np.log(_CLARITY))
        self.sure = (
            np.where(order < fit.recorded, sizes >= _RECORDED_CLARITY * deviations, spelled)
            & ((readings[0] - readings[1]) ** 2 * BITS <= AGREEMENT**2 * noises.sum(axis=0))
            & (sizes > max(self._smallest, 2 * self._drift))
        )
        self.rounding = 2 * drift if self._exact else self._smallest
        # The keys that were fitted in a bucket have taken their share of any that was not.
        powers = fit.powers * BITS / (BITS - fit.crowds)
        loudest = float(np.sqrt(powers.reshape(2, -1).max(axis=1).min()))
        noise = _HIDDEN_MARGIN * loudest if self._exact or loudest > self._smallest else 0.0
        self.hidden = noise / self._scale + self.rounding

    def floats(self) -> np.ndarray:
        """``values`` as float64."""
        return self._values / self._scale

    def threshold(self, listed: np.ndarray) -> float:
        """The size below which lies every key but those in the rows ``listed``."""
        sizes = np.delete(np.abs(self.floats()) + _THRESHOLD_BARS * self.errors, listed)
        real = np.delete(np.abs(self._values) > self._smallest, listed)
        return float(sizes[real].max(initial=self.hidden))

    def estimate(self, words: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The totals of any keys, and the half-widths of their 95% intervals."""
        readings, noises, _, errors = self._read(words, kinds, taken=0)
        share = noises[1] / noises.sum(axis=0)
        values = readings[0] * share + readings[1] * (1 - share)
        if self._exact:
            values = np.rint(values).astype(np.int64)
        else:
            values[np.abs(values) <= self._smallest] = 0
            errors += self._smallest * (values == 0)
        for kind in set(self.kinds.tolist()):
            known = np.flatnonzero(self.kinds == kind)
            known = known[self.words[known].argsort()]
            match = known[np.searchsorted(self.words[known], words).clip(max=len(known) - 1)]
            rows = np.flatnonzero((self.words[match] == words) & (kinds == kind))
            values[rows], errors[rows] = self._values[match[rows]], self.errors[match[rows]]
        return Amounts(values, self._places).numbers(), errors

    def _read(self, words: np.ndarray, kinds: np.ndarray, taken: int) -> tuple[np.ndarray, ...]:
        """Each row's reading of the residual and its noise variance, standard errors, and bars."""
        readings, places = np.empty((2, len(words))), np.empty((2, len(words)), np.int64)
        read(self._fit.residual, words, kinds, self._secret, readings, places)
        powers = self._fit.powers[places]
        freedom = BITS - self._fit.crowds[places] - (1 - taken)
        floor = self._smallest**2 / BITS
        noises = np.maximum(powers - readings**2, powers * 1e-15) * BITS / freedom
        noises = np.maximum(noises, floor)
        deviations = 1 / np.sqrt(((freedom + 1) / noises).sum(axis=0))
        errors = _Z * deviations
        if self._exact:
            # A rounded value is within e of a whole total if the value was within e + 1/2.
            errors = np.where(errors > 0.5, np.ceil(errors - 0.5), errors)
            errors[powers.min(axis=0) == 0] = 0
        return readings, noises, deviations, (errors + self._drift) / self._scale
