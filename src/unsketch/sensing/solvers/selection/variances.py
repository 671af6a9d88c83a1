"""The expected squared error of each entry under white noise, in the units of a `Problem`."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.prior import MixturePrior
from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.selection.doubt import NEAR_NOISE, Rival
from unsketch.sensing.solvers.selection.evidence import LEAST_RIDGE, least_entry
from unsketch.sensing.solvers.selection.neighbours import Neighbours, discounted
from unsketch.sensing.solvers.selection.search import Selection
from unsketch.sensing.solvers.span import energy, overlaps

_FAINT_BY_CHANCE, _TAIL = 2, 1.0  # Entries that fall as i^-1.5 give 1.4, and normal ones less.
_LEARNING_ROUNDS = 20
_FULLEST = 0.85  # Of the rows. Past it, the residual is too small to measure the error by.
_MOST_OVERLAPS = 2**22
_MOST_INVERTED = 300  # Unlike columns. With more, their variances are within a few % of the mean.


def of_selection(found: Selection, x: np.ndarray, nonnegative: bool) -> np.ndarray:
    """For ``x``, which is the signal that was ``found`` or another estimate of it."""
    fit = found.fit
    if not found.clear and not found.coherent and found.lasso is not None:
        return of_shrunken(fit.problem, x, found.lasso.x, found.lasso.freedom)
    variances = _of_fit(fit, found.coherent, nonnegative) + _hidden_tail(fit) / len(x)
    return with_rivals(variances, found.rivals) + np.abs(x - fit.signal) ** 2


def with_rivals(variances: np.ndarray, rivals: Sequence[Rival]) -> np.ndarray:
    """``variances``, raised where other supports, which may be several moves away, differ more."""
    if not rivals:
        return variances
    chances = np.exp(-np.maximum([rival.margin for rival in rivals], 0) / 2)
    harms, moved = np.array([rival.changes.sum() for rival in rivals]), np.zeros(len(variances))
    for chance, rival in zip(discounted(chances / (1 + chances.max()), harms), rivals, strict=True):
        moved[rival.changed] += chance * rival.changes
    return np.maximum(variances, moved)


def _hidden_tail(fit: Fit) -> float:
    """The energy under the noise, if so many entries are near it that they seem to fade away."""
    least = least_entry(fit.problem, len(fit), fit.residual_norm**2)
    faint = max(int(np.sum(np.abs(fit.x) < NEAR_NOISE * least)) - _FAINT_BY_CHANCE, 0)
    return _TAIL * (faint * least) ** 2 / max(len(fit), 1)


def _of_fit(fit: Fit, coherent: bool, nonnegative: bool) -> np.ndarray:
    """Over the noise, and over the supports that are one move away."""
    matrix, indices, k = fit.problem.matrix, fit.span.indices, len(fit)
    m, n = matrix.shape
    spare = max(m - k, 0.5)
    noise = max(fit.residual_norm**2, LEAST_RIDGE**2) / spare
    power = max(energy(fit.x) / max(k, 1), noise)
    if coherent and 0 < k * n <= _MOST_OVERLAPS:
        rows, squares = overlaps(matrix, indices) / noise, np.full(n, 1 / noise)
        ridge = max(1 / power, LEAST_RIDGE / noise)
        covariance = np.linalg.inv(rows[:, indices] + ridge * np.eye(k))
    else:
        rows, squares = None, np.full(n, spare / m / noise)
        if fit.span.factored and (coherent or k <= _MOST_INVERTED):
            covariance = noise * fit.span.solve(np.eye(k))
        else:  # Only the diagonal is read.
            covariance = np.broadcast_to(noise * m / spare, (k, k))
    leanings = matrix.adjoint(fit.residual)[:, None] / noise
    return Neighbours(
        indices, fit.x[:, None], covariance, leanings, squares, rows, np.full(k, power), power,
        nonnegative,
    ).variances()  # fmt: skip


def of_shrunken(problem: Problem, x: np.ndarray, lasso: np.ndarray, freedom: float) -> np.ndarray:
    """For ``x`` on columns that are unlike each other, from a ``lasso`` fit with that ``freedom``.

    Undoing the Lasso's shrinkage gives the signal plus nearly white noise, of a size that the
    residual tells (Bayati and Montanari). The distribution of the entries is learned from that.
    """
    m, n = problem.matrix.shape
    if freedom >= _FULLEST * m:
        return _of_crowded(lasso, m) + np.abs(x - lasso) ** 2
    residual = (problem.y - problem.matrix.forward(lasso)) / (1 - freedom / m)
    seen, blur = lasso + problem.matrix.adjoint(residual), max(energy(residual) / m, 1e-30)
    prior = MixturePrior(min(max(freedom, 1) / n, 0.5), (energy(lasso) + blur) / n, seen.dtype)
    for _ in range(_LEARNING_ROUNDS):
        mean, variance, chances = prior.denoise(seen, blur)
    return np.abs(x - mean) ** 2 + chances * (variance / chances.mean())


def _of_crowded(x: np.ndarray, m: int) -> np.ndarray:
    """For an l1 minimiser with about an entry a row. Most of them are the tips of normal noise."""
    sizes = np.sort(np.abs(x))[-m:]
    sizes = sizes[sizes > 0]
    tail = min(len(sizes) / len(x), 1) / 2
    deviation = np.median(sizes) / (ndtri(tail) - ndtri(tail / 2))
    shares = np.where(x != 0, 1.0, len(sizes) / len(x))
    return shares * (m * deviation**2 / shares.sum())
