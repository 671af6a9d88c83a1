"""The supports one move from a fit: a column added, dropped or swapped for another.

The model is ``Y = A X + noise``, with noise of unit variance and normal entries. Each move changes
the covariance of Y by rank one, so all are scored from one factorisation. Their probabilities
guide a search, and say how far each entry may be from the truth.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_ndtr

_OWN_SIZE = 2.5  # The log odds that an entry pays for a variance fitted to it alone.
_LIKELY_ENOUGH = 0.3
_TINY = 1e-300


@dataclass(frozen=True)
class Neighbours:
    """The fit ``x`` on the columns ``indices``, with one column for each right-hand side.

    Attributes
    ----------
    covariance
        Of each column of ``x``.
    leanings, squares
        For every column of A, its inner products with the residual, and its squared norm.
    overlaps
        The rows ``indices`` of ``A^H A``, or None for columns as unlike as random ones. Then
        ``squares`` is what the support leaves of each, and swaps are not considered.
    powers
        The prior variance of each entry of the support.
    power
        That of a new entry, or None to give it whichever suits it best.
    repeats
        The right-hand sides that ``x`` stands for.
    """

    indices: np.ndarray
    x: np.ndarray
    covariance: np.ndarray
    leanings: np.ndarray
    squares: np.ndarray
    overlaps: np.ndarray | None
    powers: np.ndarray
    power: float | None
    nonnegative: bool = False
    repeats: int = 1

    @functools.cached_property
    def _shares(self) -> np.ndarray:
        """The coefficients with which the support mimics each column."""
        assert self.overlaps is not None
        return self.covariance @ self.overlaps

    @functools.cached_property
    def _unspanned(self) -> np.ndarray:
        if self.overlaps is None:
            return self.squares
        spanned = np.einsum("ij,ij->j", self.overlaps.conj(), self._shares).real
        return np.maximum(self.squares - spanned, 1e-12 * self.squares + _TINY)

    @functools.cached_property
    def _spread(self) -> np.ndarray:
        return self.covariance.diagonal().real

    def _entry(
        self, square: np.ndarray, pull: np.ndarray, sign: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log odds of an entry beside ``count`` others, and its mean square.

        ``square`` is what those leave of its column's squared norm, and ``pull`` the squared inner
        product of that with the residual, whose ``sign`` matters if x is nonnegative.
        """
        odds = math.log((count + 1) / max(len(self.squares) - count, 1))
        if (power := self.power) is None:
            gain = np.maximum(pull / (self.repeats * square), 1.0)
            odds -= _OWN_SIZE
        else:
            gain = 1 + power * square
        variance = (gain - 1) / (gain * square) if power is None else power / gain
        half = 1.0 if np.iscomplexobj(self.leanings) else 0.5
        odds = odds + half * (variance * pull - self.repeats * np.log(gain))
        if self.nonnegative:
            odds = odds + math.log(2) + log_ndtr(np.sign(sign) * np.sqrt(variance * pull))
        return odds, variance * (variance * pull + self.repeats)

    @functools.cached_property
    def added(self) -> tuple[np.ndarray, np.ndarray]:
        """For each column, the log odds of adding it, and the mean square of its entry."""
        pull, sign = row_energies(self.leanings), self.leanings[:, 0].real
        odds, sizes = self._entry(self._unspanned, pull, sign, len(self.indices))
        odds[self.indices] = -np.inf
        return odds, sizes

    @functools.cached_property
    def kept(self) -> np.ndarray:
        """For each entry of the support, the log odds that it belongs there."""
        square = np.maximum(1 / self._spread - 1 / self.powers, _TINY)
        pull, others = row_energies(self.x) / self._spread**2, max(len(self.indices) - 1, 0)
        return self._entry(square, pull, self.x[:, 0].real, others)[0]

    @functools.cached_property
    def swapped(self) -> tuple[np.ndarray, np.ndarray]:
        """As `added`, with a row for each entry of the support that is first dropped."""
        freed = self._shares / self._spread[:, None]
        square = self._unspanned + (freed * self._shares.conj()).real
        pull = row_energies(self.leanings) + np.abs(freed) ** 2 * row_energies(self.x)[:, None]
        pull += 2 * (freed * (self.x.conj() @ self.leanings.T)).real
        sign = (self.leanings[:, 0] + freed.conj() * self.x[:, :1]).real
        odds, sizes = self._entry(square, np.maximum(pull, 0), sign, max(len(self.indices) - 1, 0))
        odds[:, self.indices] = -np.inf
        return odds, sizes

    def variances(self) -> np.ndarray:
        """The squared error to expect in each of the n rows of x, over these supports."""
        (odds, sizes), held = self.added, row_energies(self.x)
        if self.overlaps is None or not len(held):
            joins, leaves = np.split(
                discounted(expit(np.append(odds, -self.kept)), np.append(sizes, held)), [len(sizes)]
            )
            variances = joins * sizes
            variances[self.indices] = self.repeats * self._spread + leaves * held
            return variances
        moves, moved_sizes = self.swapped
        top = np.maximum(np.maximum(moves.max(axis=1), self.kept), 0)
        moves = np.exp(np.maximum(moves - top[:, None], -200))
        gone, pushes = moves.sum(axis=1) + np.exp(-top), np.abs(self._shares) ** 2
        chances = np.append(expit(odds), gone / (gone + np.exp(self.kept - top)))
        harms = np.append(sizes * (1 + pushes.sum(axis=0)), 2 * held)
        joins, leaves = np.split(discounted(chances, harms), [len(sizes)])
        variances = joins * sizes + (leaves / (gone + _TINY)) @ (moves * moved_sizes)
        own = self.repeats * self._spread + pushes @ (joins * sizes)
        variances[self.indices] = own + leaves * held
        return variances


def discounted(chances: np.ndarray, harms: np.ndarray) -> np.ndarray:
    """The ``chances`` of some mistakes, with the worst counted less if all of those are unlikely.

    A mean square is ruled by rare large errors. With these, its root is near the mean error.
    """
    order = np.argsort(-harms)
    as_bad = np.empty(len(order))
    as_bad[order] = np.cumsum(chances[order])
    return chances * np.minimum(as_bad / _LIKELY_ENOUGH, 1)


def row_energies(values: np.ndarray) -> np.ndarray:
    """The squared l2 norm of each row."""
    return np.einsum("ij,ij->i", values.conj(), values).real


def log_prior(k: int, n: int, own_sizes: bool = False) -> float:
    """Of one support of k columns in n, up to a constant. Every k is as likely as any other."""
    return math.lgamma(k + 1) + math.lgamma(n - k + 1) - own_sizes * _OWN_SIZE * k
