"""A quick greedy search for a sparse fit: hard thresholding pursuit with a growing support.

It needs no k and takes a handful of products. What it finds is a guess, for others to check.
"""

import math

import numpy as np

from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.span import largest

_GROWTH = 1 / 24  # Of the rows, a round. Smaller shares found few more signals, in more rounds.
_FULLEST = 0.6  # Of the rows. A search that had no fit by then almost never found one.


def stagewise(problem: Problem, nonnegative: bool = False, growth: float = _GROWTH) -> Fit | None:
    """Return a fit within the noise, or None. It may hold columns that are not needed."""
    m, n = problem.matrix.shape
    most = min(n, math.ceil(_FULLEST * m))
    step = math.ceil(min(growth * m, most / 4))
    fit = Fit.empty(problem)
    for size in [*range(step, most, step), most, most]:
        if not problem.step("guessing the support", size, most):
            break
        proposal, before = fit.proposal(), fit.left
        fit = fit.on(largest(proposal if nonnegative else np.abs(proposal), size), proposal)
        if fit.left <= max(problem.noise, problem.rounding) or (fit.fits and fit.left > before / 2):
            break
    return fit if fit.fits else None
