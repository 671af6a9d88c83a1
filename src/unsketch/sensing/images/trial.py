"""One prior's run on most of the rows, judged by the rest."""

import copy
import functools
import math
from typing import NamedTuple

import numpy as np

from unsketch.sensing.images.data_fit import DataFit
from unsketch.sensing.images.fillers import Filler
from unsketch.sensing.images.message_passing import Iterate
from unsketch.sensing.solvers.span import energy

EXACT = 1e-10  # Of the variance. No other prior can do better in single precision.
_ROUND = 3  # Steps between two tests.
_GAIN = 0.97  # A round must cut the squared error to this share, or the trial has stalled.
_PATIENCE = 4  # Stalled rounds, for a small signal or one that is still moving.
_MOVING = 0.5  # A step of this share of its error.
_COLLAPSE = 0.5  # A level that falls to this share, for no gain, is fitting noise.
_MOST_ROUNDS, _MOST_DESCENT_ROUNDS = 60, 30
_CHANCE = 0.5  # Standard errors by which a weaker prior must gain, for a descent to go on.
_SLIGHT_GAIN = 2e-3, 0.02  # Of the squared error, and of its excess over the misfit.
_FITTED = 0.1  # Of the squared error on the held rows.
_STILL_GAINING = 0.88  # While a round cuts the squared error to this share, the strength stays.


class Trial(NamedTuple):
    """An answer ``x``, and how it does on the rows that it has not seen.

    Attributes
    ----------
    misses, error
        Its errors on those rows, and their mean square.
    misfit
        Their mean square on the rows that it has seen.
    score
        What ranks the trials: ``error``, or the sum of the errors' sizes if rows are single
        samples. There a few on an edge, which no prior can predict, would decide the mean square.
    filler
        What is to fill the gaps between the measured samples, if not the prior.
    """

    iterate: Iterate
    x: np.ndarray
    misses: np.ndarray
    error: float
    misfit: float
    score: float
    filler: Filler | None = None


class Referee:
    """Runs trials on ``fit`` for as long as they gain on the ``held`` rows."""

    def __init__(self, fit: DataFit, held: np.ndarray, spread: float, patient: bool) -> None:
        self._fit, self._held, self._spread, self._patient = fit, held, spread, patient
        self._planar, self._problem = fit.planar, fit.planar.problem

    @functools.cached_property
    def _measured_fit(self) -> DataFit:
        return DataFit(self._planar, self._fit.rows) if self._fit.rough else self._fit

    def play(self, iterate: Iterate) -> None:
        """Take a round of steps."""
        for _ in range(_ROUND):
            if self._problem.step(f"trying {iterate.prior.name}", self._problem.iterations, None):
                iterate.step(self._fit if iterate.shift is not None else self._measured_fit)

    def judged(self, iterate: Iterate, x: np.ndarray) -> Trial:
        """``x`` as a trial, with a copy of the state that gave it."""
        residual = self._planar.forward(x) - self._planar.y
        misses, seen = residual[self._held], residual[self._fit.rows]
        error = energy(misses) / max(len(misses), 1)
        score = error if self._planar.coverage is None else float(np.abs(misses).sum())
        return Trial(copy.copy(iterate), x, misses, error, energy(seen) / len(seen), score)

    def self_tune(self, iterate: Iterate, least_rounds: int) -> Trial:
        """Let message passing find its own strength."""
        best, stalled = None, 0
        for done in range(1, _MOST_ROUNDS + 1):
            self.play(iterate)
            trial = self.judged(iterate, iterate.x)
            if best is None or trial.error < _GAIN * best.error:
                best, stalled = trial, 0
            else:
                stalled += 1
            moving = iterate.change > _MOVING * math.sqrt(iterate.variance)
            patient = stalled < (_PATIENCE if self._patient or moving else 1) or done < least_rounds
            if iterate.exact or self._problem.spent or not patient:
                break
        assert best is not None
        # Under a blur, ever more noise can pass for detail. The held rows show where to stop.
        if iterate.level < _COLLAPSE * best.iterate.level and trial.error > EXACT * self._spread:
            best.iterate.hold_level()
            return best
        return trial

    def descend(self, iterate: Iterate, rewind: int = 0, rival: Trial | None = None) -> Trial:
        """Weaken the prior while that helps, from ``rewind`` rounds stronger than it is.

        A trial that has not caught up with its ``rival`` is given up sooner.
        """
        iterate, stalled = copy.copy(iterate), 0
        iterate.lower(-rewind)
        if rival is not None:  # A new prior needs the strength to undo the last one's errors.
            wrong = math.sqrt(max(rival.error - rival.misfit, 0) / self._fit.mean_row_energy)
            iterate.level = max(iterate.level, min(wrong / self._fit.gain, float(rival.x.std())))
        self.play(iterate)
        best, gain = self.judged(iterate, iterate.x), 1.0
        for done in range(_MOST_DESCENT_ROUNDS):
            # If x fits what it has seen and still gains, it needs time and not a weaker prior.
            filling = best.misfit < _FITTED * best.error and gain < _GAIN
            iterate.lower(1 if not filling else 0 if gain < _STILL_GAINING else 0.5)
            self.play(iterate)
            trial = self.judged(iterate, iterate.x)
            gain = trial.error / (best.error or 1.0)
            best, stalled = (trial, 0) if _gains(trial, best) else (best, stalled + 1)
            hopeless = rival is not None and done >= rewind and best.error * gain**4 > rival.error
            if stalled > (rival is None and gain < 1.005) or hopeless or self._problem.spent:
                break
            if best.error <= EXACT * self._spread:
                break
        return best


def surer(best: Trial, trial: Trial) -> Trial:
    """``trial`` if it beats ``best`` by more than chance, and else ``best``."""
    return trial if _gains(trial, best, 2 * _CHANCE) else best


def _gains(trial: Trial, best: Trial, standard_errors: float = _CHANCE) -> bool:
    gains = best.misses**2 - trial.misses**2
    if not len(gains):  # With nothing to test on, the data is believed.
        return trial.misfit < _GAIN * best.misfit
    excess = best.error - best.misfit
    chance = standard_errors * gains.std() / math.sqrt(len(gains))
    return bool(gains.mean() > max(chance, *np.multiply(_SLIGHT_GAIN, (best.error, excess))))
