"""The expected squared error of each entry under white noise, in the units of a `Problem`."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.judging import COHERENT
from unsketch.sensing.solvers.prior import MixturePrior
from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.selection.doubt import NEAR_NOISE, Rival
from unsketch.sensing.solvers.selection.evidence import LEAST_RIDGE, axes, least_entry
from unsketch.sensing.solvers.selection.neighbours import Neighbours, discounted
from unsketch.sensing.solvers.selection.search import Selection
from unsketch.sensing.solvers.span import energy, overlaps

_FAINT_BY_CHANCE, _TAIL = 2, 1.0  # Entries that fall as i^-1.5 give 1.4, and normal ones less.
_BEYOND_CHANCE = 2.3  # Deviations. White noise then passes for a tail about once in a hundred.
_LEARNING_ROUNDS = 20
_FULLEST = 0.85  # Of the rows. Past it, the residual is too small to measure the error by.
_MOST_OVERLAPS = 2**22
_MOST_INVERTED = 300  # Unlike columns. With more, their variances are within a few % of the mean.


def of_selection(found: Selection, x: np.ndarray, nonnegative: bool) -> np.ndarray:
    """For ``x``, which is the signal that was ``found`` or another estimate of it."""
    fit = found.fit
    if not found.clear and not found.coherent and found.lasso is not None:
        return of_shrunken(fit.problem, x, found.lasso.x, found.lasso.freedom)
    matrix, rows = fit.problem.matrix, None
    if found.coherent and 0 < len(fit) * len(x) <= _MOST_OVERLAPS:
        rows = overlaps(matrix, fit.span.indices)
    leanings, tail = matrix.adjoint(fit.residual), _hidden_tail(fit)
    if not found.coherent or (rows is not None and np.sum(np.abs(rows) > COHERENT) <= len(fit)):
        tail = max(tail, _dense_tail(fit, leanings))
        rows = rows if found.rivals else None  # The search has shown that no swap is likely.
    variances = _of_fit(fit, leanings, rows, found.coherent, nonnegative) + tail / len(x)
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


def _dense_tail(fit: Fit, leanings: np.ndarray) -> float:
    """The energy of very many small entries, which pass for noise, on columns like random ones.

    What they add to y lies more along the strong directions of A than white noise does, so the
    other columns lean more towards it. Orthogonal rows have no such directions, and show nothing.
    """
    (m, n), k, misfit = fit.problem.matrix.shape, len(fit), fit.residual_norm**2
    if k >= min(m, n) or not misfit:
        return 0.0
    excess = energy(leanings) / misfit * m / (n - k) - 1
    if excess < _BEYOND_CHANCE * math.sqrt(2 / axes(fit.problem) / (n - k)):
        return 0.0
    return min(excess * (n - k) / (m - k), 1) * misfit * m / (m - k)


def _of_fit(
    fit: Fit, leanings: np.ndarray, rows: np.ndarray | None, coherent: bool, nonnegative: bool
) -> np.ndarray:
    """Over the noise, and over the supports one move away. ``rows`` are the fit's of ``A^H A``."""
    (m, n), indices, k = fit.problem.matrix.shape, fit.span.indices, len(fit)
    spare = max(m - k, 0.5)
    noise = max(fit.residual_norm**2, LEAST_RIDGE**2) / spare
    power = max(energy(fit.x) / max(k, 1), noise)
    if rows is not None:
        rows, squares = rows / noise, np.full(n, 1 / noise)
        ridge = max(1 / power, LEAST_RIDGE / noise)
        covariance = np.linalg.inv(rows[:, indices] + ridge * np.eye(k))
    else:
        squares = np.full(n, spare / m / noise)
        if fit.span.factored and (coherent or k <= _MOST_INVERTED):
            covariance = noise * fit.span.solve(np.eye(k))
        else:  # Only the diagonal is read.
            covariance = np.broadcast_to(noise * m / spare, (k, k))
    return Neighbours(
        indices, fit.x[:, None], covariance, leanings[:, None] / noise, squares, rows,
        np.full(k, power), power, nonnegative,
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
