"""Rough Lasso fits at falling penalties, from products alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.span import energy
from unsketch.sensing.solvers.spectrum import spectral_norm

_STRIDE = 0.65  # The ratio of one penalty to the last.
_MOST_PENALTIES = 30  # Down to a few millionths of the first.
_MOST_STEPS, _SETTLED = 60, 0.02  # Steps a penalty, and a gradient that is small beside it.
_PATIENCE = 2  # Penalties past the best one.
_FULLEST = 0.85  # Of the rows.


@dataclass(frozen=True)
class LassoFit:
    """A point of the path. ``freedom`` counts the measurements that its entries have used up."""

    x: np.ndarray
    residual_energy: float
    freedom: float
    risk: float  # Generalised cross-validation: the squared error of predicting a new y.


def best_lasso(problem: Problem, nonnegative: bool) -> LassoFit:
    """Follow the path to the fit that would predict new measurements best."""
    m = problem.matrix.shape[0]
    path = [LassoFit(problem.zeros(), 1.0, 0, 1.0)]
    for x, penalty in _fits(problem, nonnegative):
        sizes = np.abs(x[x != 0])
        # Shrinking a complex entry also holds back its phase, which so counts for less than one.
        phases = np.sum(penalty / (sizes + penalty)) / 2 if x.dtype.kind == "c" else 0
        freedom, remaining = len(sizes) - float(phases), problem.misfit(x) ** 2
        risk = remaining / (1 - freedom / m) ** 2 if freedom < _FULLEST * m else math.inf
        path.append(LassoFit(x, remaining, freedom, risk))
        recent, earlier = path[-_PATIENCE:], path[:-_PATIENCE]
        if earlier and min(fit.risk for fit in recent) > min(fit.risk for fit in earlier):
            break
    return min(path, key=lambda fit: fit.risk)


def _fits(problem: Problem, nonnegative: bool) -> Iterator[tuple[np.ndarray, float]]:
    """Beck and Teboulle's FISTA, restarted when it turns back, each fit starting from the last."""
    matrix, y, x = problem.matrix, problem.y, problem.zeros()
    length = 1 / spectral_norm(matrix) ** 2
    penalty = float(np.abs(matrix.adjoint(y)).max())
    for done in range(_MOST_PENALTIES if penalty else 0):
        if not problem.step("following the Lasso path", done, None):
            return
        penalty, ahead, run = penalty * _STRIDE, x, 0
        for _ in range(_MOST_STEPS):
            moved = ahead + length * matrix.adjoint(y - matrix.forward(ahead))
            if nonnegative:
                moved = np.maximum(moved - length * penalty, 0)
            else:
                moved *= 1 - length * penalty / np.maximum(np.abs(moved), length * penalty)
            step, last, x = moved - ahead, x, moved
            if energy(step) <= (_SETTLED * length * penalty) ** 2 * np.count_nonzero(x):
                break
            run = run + 1 if np.vdot(step, x - last).real >= 0 else 0
            ahead = x + run / (run + 3) * (x - last)
        yield x, penalty
