"""The score of a support: -2 log of its probability given y, up to a constant. Less is better.

The noise is white, of any level. The non-zeros are normal, and ``ridge`` is the variance of the
noise over theirs. Every count of non-zeros is as likely as any other. For small supports this is
close to the extended BIC, but it does not fall without end as the columns fill the rows.
"""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln

from unsketch.sensing.solvers.problem import Problem

LEAST_RIDGE = 1e-12  # Rounding in a Gram matrix is a few digits below this.
# Entries under twice the least are faint. In a power law, 3 in 10 of those found are, or more.
_FAINT, _FAINT_SHARE = 2, 0.25


def axes(problem: Problem) -> int:
    """The real numbers in each measurement."""
    return 2 if problem.y.dtype.kind == "c" else 1


def score(problem: Problem, k: Any, cost: Any, log_volume: Any, ridge: Any) -> Any:
    """Score supports of ``k`` columns. The arguments may be arrays.

    ``cost`` is the least ``|A x - y|^2 + ridge |x|^2`` on the support, and ``log_volume`` is the
    log determinant of its Gram matrix plus ``ridge``.
    """
    m, n = problem.matrix.shape
    likelihood = m * np.log(np.maximum(cost, LEAST_RIDGE / 100)) + log_volume - k * np.log(ridge)
    choices = math.lgamma(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
    return axes(problem) * likelihood + 2 * choices


def random_score(problem: Problem, k: Any, residual_energy: Any) -> Any:
    """The score of a least-squares fit on columns that overlap no more than random ones."""
    m = problem.matrix.shape[0]
    spare = np.maximum(m - k, 0.5)
    cost = np.maximum(residual_energy, LEAST_RIDGE / 100) * m / spare
    log_volume = math.lgamma(m + 1) - gammaln(spare + 1) - k * math.log(m)
    return score(problem, k, cost, log_volume, likely_ridge(problem, k, residual_energy))


def likely_ridge(problem: Problem, k: Any, residual_energy: Any) -> Any:
    """The ridge for ``k`` columns that share what they explain of y, and do not cancel."""
    variance = residual_energy / np.maximum(problem.matrix.shape[0] - k, 0.5)
    power = np.maximum(1 - residual_energy, LEAST_RIDGE) / np.maximum(k, 1)
    return np.minimum(np.maximum(variance / power, LEAST_RIDGE), 1)  # np.clip is slow on scalars.


def least_entry(problem: Problem, k: int, residual_energy: float) -> float:
    """The coefficient above which one more column, unlike the ``k`` others, lowers the score."""
    (m, n), ridge = problem.matrix.shape, likely_ridge(problem, k, residual_energy)
    spare = max(m - k, 0.5)
    price = math.log1p(spare / m / ridge) + 2 / axes(problem) * math.log(max(n - k, 1) / (k + 1))
    return math.sqrt(max(price, 1) * residual_energy * m) / spare


def few_are_faint(sizes: np.ndarray, least: float) -> bool:
    """Whether there are entries, and most of them are well above the ``least`` that is found."""
    return bool(np.sum(sizes < _FAINT * least) < _FAINT_SHARE * len(sizes))
