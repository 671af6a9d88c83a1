"""Vector approximate message passing, with a prior that is learned on the way.

A linear step and a denoiser take turns. Each passes on only what it did not get from the other,
which keeps the error of the denoiser's input near white Gaussian noise when A is random enough.
That error's variance is measured from the residual, so a poor prior cannot hide it.
"""

import math

import numpy as np

from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.prior import MixturePrior
from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.span import energy, largest
from unsketch.sensing.solvers.spectrum import Rows

_DAMPING = 0.7  # Undamped steps oscillated on small and on sparse matrices.
_MOST_ROUNDS = 400
_PATIENCE, _PROGRESS = 25, 0.9  # Rounds in which the error must shrink by this factor.
_MOST_KEPT = 0.9  # The denoiser's slope, above which removing its input would blow up the rest.
_SETTLED = 1e-14  # A squared error at which the support is plain.
_FULLEST, _MENDS = 0.75, 3  # The share of the rows, and the rounds, that leave some rows spare.


def message_passing(problem: Problem, k: int | None) -> Fit:
    """Return the fit on the entries that are likely not zero. ``k`` is a hint at their number."""
    return fit_likely(problem, *posterior(problem, k))


def fit_likely(problem: Problem, mean: np.ndarray, chances: np.ndarray) -> Fit:
    """Return the fit on the entries that a `posterior` finds more likely than not."""
    m = problem.matrix.shape[0]
    likely = min(int(np.sum(chances > 0.5)), int(_FULLEST * m))
    # Entries too small to have shown themselves are sought in what the others leave.
    fit = Fit.empty(problem).on(largest(np.abs(mean) * (chances > 0.5), likely), mean)
    for _ in range(_MENDS):
        if fit.fits or not problem.step("message passing", problem.iterations, None):
            break
        proposal = fit.proposal()
        fit = fit.on(largest(np.abs(proposal), len(fit) + (m - len(fit)) // 16 + 1), proposal)
    return fit


def posterior(problem: Problem, k: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior mean of x, and the chance that each entry is not zero."""
    matrix, (m, n) = problem.matrix, problem.matrix.shape
    rows, variance = Rows(matrix), 1 / n
    noise = max(problem.noise, problem.rounding) ** 2 / m
    message, prior = problem.zeros(), None
    best, least, history = (message, np.zeros(n)), math.inf, [math.inf] * _PATIENCE
    for done in range(_MOST_ROUNDS):
        shift = noise / variance
        correction = rows.pull_back(problem.y - matrix.forward(message), shift)
        if not correction.any() or not problem.step("message passing", done, None):
            break
        rank = min(rows.rank(shift), n - 0.5)
        variance = energy(correction) / rank
        blur = variance * (n / rank - 1)
        prior = prior or MixturePrior(min(k or m / 4, n / 2) / n, variance, problem.y.dtype)
        seen = message + correction * (n / rank)
        mean, doubt, chances = prior.denoise(seen, blur)
        if blur < least:
            best, least = (mean, chances), blur
        history.append(least)
        if least > _PROGRESS * history[-_PATIENCE] or n * variance < max(_SETTLED, noise / 1e4):
            break
        slope = min(doubt / blur, _MOST_KEPT)
        message = message + _DAMPING * ((mean - slope * seen) / (1 - slope) - message)
    return best
