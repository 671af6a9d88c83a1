"""A quick greedy search for a sparse fit: hard thresholding pursuit with a growing support.

It needs no k and takes a handful of products. What it finds is a guess, for others to check.
"""

import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.span import Span, largest

_GROWTH = 1 / 24  # Of the rows, a round. Smaller shares found few more signals, in more rounds.
_FULLEST = 0.6  # Of the rows. A search that had no fit by then almost never found one.
_ROUGH = 0.02  # A fit whose gradient is this small beside its residual ranks columns well enough.


def stagewise(
    problem: Problem, nonnegative: bool = False, most: int | None = None
) -> tuple[Span, np.ndarray] | None:
    """Return a support and coefficients that fit y within the noise, or None.

    The support has at most ``most`` columns, and may hold some that are not needed.
    """
    matrix, y = problem.matrix, problem.y
    m, n = matrix.shape
    most = min(n, math.ceil(_FULLEST * m), most or n)
    growth = math.ceil(min(_GROWTH * m, most / 4))
    goal = max(problem.noise, problem.rounding)
    span, x, residual, left = Span(matrix), y[:0], y, 1.0
    for size in [*range(growth, most, growth), most, most]:
        if not problem.step("guessing the support", size, most):
            break
        # Projection shortens a column by about this factor, and its coefficient grows by as much.
        proposal = matrix.adjoint(residual) * (m / max(m - len(span), 1))
        proposal[span.indices] = x
        chosen = largest(proposal if nonnegative else np.abs(proposal), size)
        move_to(span, chosen)
        x, residual = span.fit(y, proposal[span.indices], goal, _ROUGH)
        before, left = left, norm(residual)
        if left <= goal or before / 2 < left <= problem.allowed:
            break
    return (span, x) if left <= problem.allowed else None


def move_to(span: Span, indices: np.ndarray) -> None:
    """Make ``span`` hold the columns ``indices``, or as many of them as are independent."""
    span.keep(np.isin(span.indices, indices))
    span.add(indices[~np.isin(indices, span.indices)])


def without_rounding(problem: Problem, span: Span, x: np.ndarray) -> np.ndarray:
    """Drop from an exact fit the columns whose coefficients are only rounding, and fit again."""
    left = max(norm(problem.y - span.forward(x)), problem.rounding)
    for cut in (max(left, 1e-9), left, 0):
        needed = np.abs(x) > cut
        if norm(problem.y - span.forward(x * needed)) <= min(100 * left, problem.allowed):
            break
    span.keep(needed)
    return span.fit(problem.y, x[needed], problem.rounding, _ROUGH)[0]
