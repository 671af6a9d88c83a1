"""How far a greedy fit can be trusted, since no dual vouches for it."""

import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.operators.base import random_stream
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.fit import FINE, Fit
from unsketch.sensing.solvers.span import largest

_IN_SPAN = 1e-4  # Two probes both shrink this much by chance for one column in a hundred million.
_RIVAL = 0.75  # Of the rows. A fuller l1 minimiser is almost never the signal.
_COHERENT = 0.8  # Above the 0.6 or so of a 50 x 128 Gaussian matrix.
_LOOSEST, _SNUG = 0.5, 0.01  # Residuals, of y. Past a half, the error bound says nothing.


def is_isolated(fit: Fit) -> bool:
    """Whether no other column lies in the span of the support.

    If none does, no other fit is as sparse, except for a set of values of x that has measure zero.
    """
    matrix, span = fit.problem.matrix, fit.span
    inside = np.ones(matrix.shape[1], bool)
    inside[span.indices] = False
    for probe in random_stream("isolation", 0).standard_normal((2, matrix.shape[0])):
        outside = span.fit(probe.astype(fit.x.dtype), 0 * fit.x, FINE, FINE)[1]
        inside &= np.abs(matrix.adjoint(outside)) < _IN_SPAN * np.abs(matrix.adjoint(probe))
    return not inside.any()


def is_rival(x: np.ndarray, fit: Fit) -> bool:
    """Whether ``x`` explains y as well as an exact fit does, and not just with more columns.

    Were the fit the signal, the support of any other would span its columns, barring a coincidence.
    Values such as 0/1 under a structured matrix do make coincidences.
    """
    support = np.flatnonzero(x)
    if not len(fit) < len(support) <= _RIVAL * len(fit.residual):
        return len(support) <= len(fit)
    other = Fit.empty(fit.problem).on(support, x, FINE)
    probe = fit.span.forward(random_stream("rival", 0).uniform(1, 2, len(fit)).astype(x.dtype))
    return other.snug and norm(other.span.fit(probe, 0 * other.x, FINE, FINE)[1]) > _IN_SPAN


def has_lookalikes(fit: Fit) -> bool:
    """Whether one of the weightiest columns is nearly parallel to some other column."""
    for place in largest(np.abs(fit.x), 3):
        column = fit.span.forward(np.eye(1, len(fit), place)[0])
        overlaps = np.abs(fit.problem.matrix.adjoint(column))
        own, overlaps[fit.span.indices[place]] = overlaps[fit.span.indices[place]], 0
        if overlaps.max() > _COHERENT * own:
            return True
    return False


def _is_approximation(fit: Fit) -> bool:
    """Whether a fit that leaves a residual is that of a roughly sparse signal, and not chance."""
    (m, n), k = fit.problem.matrix.shape, max(len(fit), 1)
    # Thresholding finds any k entries from about 2 k ln(n / k) random rows.
    ample = k * max(2 * math.log(n / k), 3) <= m
    close = fit.left <= (_LOOSEST if ample else _SNUG if 3 * k <= m else 0)
    return k == n or (close and not has_lookalikes(fit))


def greedy_solution(fit: Fit, method: str, k: int | None) -> Solution:
    """``fit`` as a `Solution`. Given k and no noise bound, it need not fit exactly."""
    problem, fit = fit.problem, fit.tidied()
    m, n = problem.matrix.shape
    left = f"a residual of {problem.size * fit.left:.3g}, {100 * fit.left:.2g}% of y"
    note = failure = ""
    if fit.fits:
        if m <= len(fit) < n and m > 1:
            failure = (
                f"{method} fits y only with {len(fit)} columns, which would fit any y; "
                "give noise or a smaller k if y is not exact, or use recover"
            )
    elif k and not problem.noise_given and not problem.spent and _is_approximation(fit):
        note = f"these entries leave {left}, so y is noisy or x has more than {k}"
    else:
        remedies = ["raise max_iterations"] * problem.spent + ["raise k"] * bool(k)
        remedies += ["raise noise" if problem.noise_given else "give noise if y is not exact"]
        failure = (
            f"{method} found no sparse fit: {len(fit)} entries leave {left}; "
            f"{', '.join(remedies)}, or use recover"
        )
    return problem.solution(fit.signal, method, failure, note=note)
