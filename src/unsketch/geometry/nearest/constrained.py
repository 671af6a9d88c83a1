"""Small least-squares problems over the non-negative cone, an l1 ball and any convex set."""

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg

from unsketch.geometry.arrays import length
from unsketch.geometry.nearest.reduced import Reduced, Unsettled

_PIVOTS_PER_COLUMN = 30  # Lawson and Hanson's method seldom needs over 3.
_MOST_STEPS = 20_000  # Conditions up to 1e4 take some hundreds (measured on boxes and balls).
_RETUNE = 25  # Steps between changes of the penalty: enough for the last change to show.
_REACH = 100.0  # Along A's null space, the optimum is sought within this many lengths of x.


def non_negative(matrix: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the x >= 0 that minimises |matrix @ x - target|."""
    from scipy.optimize import nnls  # It takes longer to import than most projections take.

    lengths, unit = np.hypot.reduce(matrix, axis=0, initial=0), length(target)
    if not unit:
        return np.zeros(matrix.shape[1])
    lengths[lengths == 0] = 1
    x, _ = nnls(matrix / lengths, target / unit, maxiter=_PIVOTS_PER_COLUMN * len(lengths))
    return x * unit / lengths


def in_l1_ball(problem: Reduced, radius: float) -> np.ndarray:
    """Solve ``problem`` exactly over the l1 ball."""
    free = problem.factor.solve(problem.target)
    if np.abs(free).sum() <= radius:
        return free
    # The residuals are the convex hull of those at the ball's vertices. The hull's shortest point
    # has the weights, once scaled to sum to 1, of the u >= 0 nearest to hull @ u = 0, sum(u) = 1.
    hull = radius * np.hstack([problem.matrix, -problem.matrix]) - problem.target[:, None]
    lifted = np.vstack([hull / length(problem.target), np.ones(hull.shape[1])])
    weights = non_negative(lifted, np.append(np.zeros(len(hull)), 1))
    plus, minus = np.split(weights / weights.sum(), 2)
    return radius * (plus - minus)


def by_projection(problem: Reduced, nearest: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Solve ``problem`` over the set whose projection is ``nearest``, by ADMM.

    A projection also gives a half-space that holds the set. The least residual over that
    half-space is a lower bound, and the search ends when the best point comes close to it.
    """
    if not problem.factor.rank:
        return nearest(np.zeros(problem.matrix.shape[1]))
    left, singular, right = scipy.linalg.svd(problem.matrix, full_matrices=False)
    target = left.T @ problem.target / singular[0]
    unit, rest = singular[0], problem.rest / singular[0]
    singular = np.maximum(singular / singular[0], np.finfo(float).eps ** 2)
    free, firm = target / singular, length(target / np.maximum(singular, 1 / _REACH))
    best = x = nearest(right.T @ free)
    normal = right.T @ free - x
    upper, lower, rounding = math.inf, 0.0, 0.0
    penalty = float(np.median(singular)) ** 2
    dual = np.zeros_like(x)
    for step in range(1, _MOST_STEPS + 1):
        along, slope = right @ x, right @ normal
        residual = target - singular * along
        if length(residual) < upper:
            best, upper, rounding = x, length(residual), problem.rounding(x) / unit / 2
        hidden = length(normal - right.T @ slope) if len(slope) < len(x) else 0.0
        margin = slope @ (free - along) - hidden * _REACH * (length(x) + firm)
        if margin > 0:
            lower = max(lower, margin / length(slope / singular))
        whole = math.hypot(upper, rest)
        if whole <= rounding or (upper - lower) / whole * (upper + lower) <= problem.slack * whole:
            return best
        pull = x - dual
        misfit = target - singular * (right @ pull)
        fitted = pull + right.T @ (singular * misfit / (singular**2 + penalty))
        previous, x = x, nearest(fitted + dual)
        normal = dual = fitted + dual - x
        if step % _RETUNE == 0:
            scale = min(length(x), length(free - along))
            change = _balance(fitted - x, x - previous, scale, dual)
            penalty, dual = penalty * change, dual / change
    raise Unsettled(best)


def _balance(apart: np.ndarray, moved: np.ndarray, scale: float, dual: np.ndarray) -> float:
    """Return the change of penalty that evens out the relative primal and dual residuals.

    The primal one is taken over a ``scale`` that does not grow as the set moves from the origin.
    """
    primal, other = length(apart) * length(dual), length(moved) * scale
    if primal == 0 or other == 0:
        return 1.0 if primal == other else 0.1 if primal == 0 else 10.0
    return min(max(math.sqrt(primal / other), 0.1), 10.0)
