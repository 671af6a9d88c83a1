"""A quick greedy search for a sparse fit: hard thresholding pursuit with a growing support.

It needs no k and takes a handful of products. What it finds is a guess, for others to check.
"""

import math

import numpy as np

from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.span import largest

_GROWTH = 1 / 24  # Of the rows, a round. Smaller shares found few more signals, in more rounds.
_SPARSE_GROWTH = 1 / 8  # Least squares is cheap on a sparse matrix, so bold rounds were fastest.
_FULLEST = 0.6  # Of the rows. A search that had no fit by then almost never found one.
_LAST_ROUNDS = 2  # They trade columns at the fullest size.
_SLACK, _COLLAPSE = 0.1, 0.05  # Finer fits took more products, and found no more signals.
_FEW_ROWS = 500  # With more, iterating on a sparse matrix was faster than factoring.


def stagewise(problem: Problem, nonnegative: bool = False) -> Fit | None:
    """Return a fit within the noise, or None. It may hold columns that are not needed."""
    m, n = problem.matrix.shape
    most = min(n, math.ceil(_FULLEST * m))
    iterative = problem.matrix.is_sparse and m >= _FEW_ROWS
    step = math.ceil((_SPARSE_GROWTH if iterative else _GROWTH) * min(m, 4 * n))
    fit = Fit.empty(problem, factored=not iterative)
    for _ in range(most // step + _LAST_ROUNDS):
        if not problem.step("guessing the support", len(fit), most):
            break
        proposal, before = fit.proposal(), fit.residual_norm
        sizes, count = proposal if nonnegative else np.abs(proposal), len(fit) + step
        if fit.span.factored and not problem.matrix.has_columns:
            # Few entries are missing, and adding only those that stand out keeps the factor.
            clear = int(np.sum(sizes > fit.chance()))
            count = clear if len(fit) < clear < count else count
        chosen = largest(sizes, min(count, most))
        fit = fit.on(chosen, proposal, _SLACK, _COLLAPSE * before)
        if not fit.span.factored and fit.residual_norm <= _COLLAPSE * before:
            # The spare columns now stand out, and iteration is much faster without them.
            fit = fit.without(np.abs(fit.x) < fit.chance(), _SLACK, final=problem.exact)
        if fit.residual_norm <= max(problem.noise, problem.rounding) or (
            fit.fits and fit.residual_norm > before / 2
        ):
            break
    return fit if fit.fits else None
