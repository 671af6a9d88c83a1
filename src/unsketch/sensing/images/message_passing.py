"""Message passing between a denoiser and the measurements, which tunes itself.

The fixed points are those of vector approximate message passing (Rangan, Schniter and Fletcher).
The steps are Douglas and Rachford's, which stay stable on matrices that are far from random.

Under a blur, coils or few views, the error is far from white and that tuning goes astray. The same
steps are then taken at a strength that falls slowly, and held-out rows say where to stop.
"""

import copy
import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.images.data_fit import DataFit
from unsketch.sensing.images.priors.base import Denoiser
from unsketch.sensing.solvers.problem import Problem

_RELAXATION = 1.5  # 1 is the plain step, and 2 is the edge of stability.
_FASTEST_FALL, _FASTEST_RISE = 0.7, 1.3  # Of the level in a step, so that it does not outrun x.
_FORCED_STEPS = 5  # At first the input's error is far from white, and would mislead the level.
_PROBE_EVERY = 3
_FREEDOM = 1e-4, 0.95
_LEAST_STEPS, _MOST_STEPS, _PATIENCE, _PROGRESS = 3, 150, 5, 0.9
_SETTLED = 0.02  # Of the error. Going on from there gained under 0.05 dB.
_EXACT = 1e-6  # A level this far below the first is as low as single precision goes.
# A descent starts at this share of the signal's deviation, with the guess weighted as this many
# columns of A. From 0.5 to 3 did within 0.3 dB on scans, sinograms and blurs; less is unstable.
_FIRST_LEVEL, _FIRST_SHIFT = 0.8, 2.2
_LEVEL_FALL, _SHIFT_FALL = 0.7, 0.85
_STEPS_PER_ROOT, _MOST_INNER_STEPS = 0.52, 10  # Conjugate gradients need the condition's root.
_DESCENT_STEPS, _REWIND = 10, 2  # To take in the held rows, which a stronger prior does sooner.
_LEAST_SPARE = 0.05  # Of the rows: the fewest degrees of freedom that a residual is credited with.


class Iterate:
    """The state of message passing under one prior.

    Attributes
    ----------
    x
        The best signal so far.
    level
        The deviation of the error in the denoiser's input.
    freedom
        The share of the n degrees of freedom that the denoiser takes from its input.
    change
        The root mean square of the last step of ``x``.
    shift
        In a descent, the weight of the guess over the mean eigenvalue. None if it tunes itself.
    nonnegative
        Whether each step ends by raising negative samples to 0.
    """

    def __init__(self, prior: Denoiser, fit: DataFit, constant: float) -> None:
        self.prior, self.x = prior, np.full(prior.size, constant)
        residual = fit.y - fit.forward(self.x)
        self._input, self._move = self.x + fit.adjoint(residual), np.zeros(prior.size)
        self.level = float(norm(residual)) / math.sqrt(fit.mean_eigenvalue * prior.size) / 2
        self.shift: float | None = None
        self.nonnegative = False
        self._floor, self._forced, self._steps = _EXACT * self.level, _FORCED_STEPS, 0
        self.freedom, self.change, self._held_level = 0.0, math.inf, 0.0
        if fit.interpolated is not None:
            self.x = self._input = fit.interpolated

    def under(self, prior: Denoiser) -> "Iterate":
        """A copy that goes on from here with another prior."""
        other = copy.copy(self)
        other.prior, other._steps, other._held_level = prior, 0, 0.0
        return other

    def descending(
        self, fit: DataFit, start: np.ndarray | None = None, level: float = 0.0
    ) -> "Iterate":
        """A copy whose strength is set by `lower`, from a plain fit or from ``start``."""
        other = copy.copy(self)
        other.shift, guess = _FIRST_SHIFT, fit.first_guess() if start is None else start
        other._move = np.zeros(len(guess))
        other._input = guess + fit.correction(guess, 1 / fit.mean_eigenvalue, other._move)
        other.level = level or _FIRST_LEVEL * float(other._input.std())
        other._floor = _EXACT * other.level
        return other

    def lower(self, rounds: float = 1) -> None:
        """Weaken a descent's prior by so many rounds, or strengthen it if they are negative."""
        if self.shift is not None:
            self.level *= _LEVEL_FALL**rounds
            self.shift *= _SHIFT_FALL**rounds

    def rounds_to(self, level: float) -> float:
        """How many rounds of `lower` lead down to ``level``."""
        return math.log(level / self.level, _LEVEL_FALL) if 0 < level < self.level else 0.0

    def self_tuning(self) -> "Iterate":
        """A copy that goes on from a descent by message passing."""
        other = copy.copy(self)
        other.shift, other._forced = None, 0
        return other

    def hold_level(self) -> None:
        """Let the level fall no further."""
        self._held_level = self.level

    @property
    def exact(self) -> bool:
        """Whether the error has fallen to rounding."""
        return self.level <= self._floor

    @property
    def variance(self) -> float:
        """The mean squared error of a sample of ``x``, if the prior is right and A is random."""
        return self.freedom * self.level**2

    def settle(self, fit: DataFit, problem: Problem, known_error: float) -> bool:
        """Step until x moves by a small part of its error. False if the steps ran out."""
        least, stalled = math.inf, 0
        self.lower(-_REWIND)
        for step in range(_MOST_STEPS):
            if not problem.step(f"finishing with {self.prior.name}", step, None):
                return False
            self.step(fit)
            if self.shift is not None and step + 1 == _DESCENT_STEPS:
                break
            self.lower(_REWIND / (_DESCENT_STEPS - 3) * (step < _DESCENT_STEPS - 3))
            if step < _LEAST_STEPS or self.shift is not None:
                continue
            stalled = 0 if self.change < _PROGRESS * least else stalled + 1
            least = self.change if not stalled else least
            still = self.change <= _SETTLED * max(math.sqrt(self.variance), known_error / 6)
            if still or self.exact or stalled > _PATIENCE:
                break
        return True

    def step(self, fit: DataFit) -> None:
        """Denoise, then agree with the data."""
        if not self.level:  # A flat image fits exactly.
            return
        x = self.prior.denoise(self._input, self.level)
        allowed = np.maximum(x, 0) if self.nonnegative else x
        removed = self._input - allowed
        if self.shift is None:
            self._move = fit.correction(allowed - removed, self._tune(fit, x), self._move)
        else:
            trust = 1 / (self.shift * fit.mean_eigenvalue)
            steps = min(
                max(round(_STEPS_PER_ROOT * math.sqrt(trust * fit.top)), 1), _MOST_INNER_STEPS
            )
            self._move = fit.correction(allowed - removed, trust, self._move, steps)
        self._input = self._input + _RELAXATION * (self._move - removed)
        self.x, self.change = allowed, float(norm(allowed - self.x)) / math.sqrt(len(x))
        self._steps, self._forced = self._steps + 1, max(self._forced - 1, 0)

    def _tune(self, fit: DataFit, x: np.ndarray) -> float:
        """Set the next level from what the denoiser did, and return the trust in the data."""
        if self._steps % _PROBE_EVERY == 0:
            freedom = self.prior.freedom(self._input, self.level, x)
            self.freedom = float(np.clip(freedom, *_FREEDOM))
        # What the denoiser removed is the noise that it did not let through. If it takes more
        # degrees of freedom than the data has, the level is too low.
        level = float(norm(self._input - x)) / math.sqrt(len(x) * (1 - self.freedom))
        level *= max(1, self.freedom / fit.shares.sum())
        trust = fit.trust(self.freedom)
        level = max(0.0 if self._forced else level, math.sqrt(trust * fit.evident_noise))
        level = min(max(level, _FASTEST_FALL * self.level), _FASTEST_RISE * self.level)
        self.level = max(level, self._floor, self._held_level)
        return trust

    def with_texture(self, fit: DataFit) -> tuple[np.ndarray, float]:
        """x with the part of the residual that is fine texture, and the variance of the noise.

        No denoiser tells such texture from noise, so its share comes from the prior, unless
        repeated rows show that there is more noise than that leaves.
        """
        x, rows = self.x, np.count_nonzero(fit.rows)
        spare = max(rows - self.freedom * len(x), _LEAST_SPARE * rows)
        leftover = float(norm(fit.y - fit.forward(x))) ** 2 / spare
        texture = self.prior.texture * self.variance * fit.mean_row_energy
        noise = max(leftover - texture, fit.evident_noise, 0)
        if leftover > noise:
            trust = (leftover - noise) / max(noise, leftover / 100)
            x = x + fit.correction(x, trust, 0 * x)
        return x, noise * fit.gain**2
