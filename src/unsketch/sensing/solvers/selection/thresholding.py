"""A support for columns that are unlike each other, in a few batches and at any size."""

import math

import numpy as np

from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.selection.evidence import few_are_faint, least_entry, random_score
from unsketch.sensing.solvers.span import largest

_GROWTH = 1 / 32  # Of the rows, a round.
_FULLEST = 0.55  # Of the rows. Greed finds nothing on fuller supports.
_PATIENCE = 2  # Rounds with no better support, after which one that stands clear is kept.
_MOST_ROUNDS = 12  # Of adding and dropping. Most fits settle in two or three.


def fit_score(fit: Fit) -> float:
    """The score of a fit, were its columns random."""
    return float(random_score(fit.problem, len(fit), fit.residual_norm**2))


def stands_clear(fit: Fit) -> bool:
    """Whether most entries are well above the noise, as those of a sparse signal are."""
    return few_are_faint(np.abs(fit.x), least_entry(fit.problem, len(fit), fit.residual_norm**2))


def greedy_support(problem: Problem, nonnegative: bool) -> Fit:
    """Grow a support by hard thresholding, and return the best fit that any stage prunes to."""
    m, n = problem.matrix.shape
    most, step = min(n, math.ceil(_FULLEST * m)), math.ceil(_GROWTH * min(m, 4 * n))
    best = fit = Fit.empty(problem)
    idle, least = 0, fit_score(best)
    for _ in range(most // step + _PATIENCE):
        if not problem.step("estimating the noise", len(fit), most):
            break
        proposal = fit.proposal()
        sizes = proposal if nonnegative else np.abs(proposal)
        fit = fit.on(largest(sizes, min(len(fit) + step, most)), proposal)
        pruned = _pruned(fit, nonnegative)
        idle += 1
        if (score := fit_score(pruned)) < least - 1:
            best, least, idle = pruned, score, 0
        if best.fits or (idle >= _PATIENCE and stands_clear(best)):
            break
    else:
        if most < n < m:  # With more rows than columns, x need not be sparse at all.
            whole = _pruned(fit.on(np.arange(n), fit.signal), nonnegative)
            best = min(best, whole, key=fit_score)
    return settled(best, nonnegative)


def settled(fit: Fit, nonnegative: bool) -> Fit:
    """Add and drop entries in batches for as long as the score falls."""
    problem, fit = fit.problem, _pruned(fit, nonnegative)
    for _ in range(_MOST_ROUNDS):
        if fit.fits or not problem.step("estimating the noise", len(fit), None):
            break
        proposal, least = fit.proposal(), least_entry(problem, len(fit), fit.residual_norm**2)
        sizes = proposal if nonnegative else np.abs(proposal)
        chosen = largest(sizes, (len(fit) + problem.matrix.shape[0]) // 2, above=least)
        if np.array_equal(chosen, np.sort(fit.span.indices)):
            break
        moved = _pruned(fit.on(chosen, proposal), nonnegative)
        if fit_score(moved) >= fit_score(fit):
            break
        fit = moved
    return fit


def _pruned(fit: Fit, nonnegative: bool) -> Fit:
    """Drop the smallest entries, as many as are predicted to lower the score most."""
    m = fit.problem.matrix.shape[0]
    while True:
        if nonnegative and fit.x.min(initial=0) < 0:
            fit = fit.without(fit.x < 0)
            continue
        counts = np.arange(len(fit), -1, -1)
        losses = np.sort(np.abs(fit.x) ** 2) * np.maximum(m - counts[1:], 1) / m
        energies = fit.residual_norm**2 + np.cumsum(np.append(0, losses))
        scores = random_score(fit.problem, counts, energies)  # The first is that of ``fit``.
        count = int(counts[scores.argmin()])
        if count == len(fit):
            return fit
        # The prediction is poor for a long jump, so a jump that does not pay is halved.
        while fit_score(smaller := fit.cut_to(count)) >= scores[0]:
            if count >= len(fit) - 1:
                return fit
            count = (count + len(fit) + 1) // 2
        fit = smaller
