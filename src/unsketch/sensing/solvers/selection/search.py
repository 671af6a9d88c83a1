"""The most probable sparse signal behind noisy measurements, by the cheapest search that serves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from unsketch.sensing.solvers.fit import FINE, Fit
from unsketch.sensing.solvers.judging import is_coherent, is_exact
from unsketch.sensing.solvers.message_passing import fit_likely, posterior
from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.selection import doubt
from unsketch.sensing.solvers.selection.evidence import likely_ridge
from unsketch.sensing.solvers.selection.gram import Gram
from unsketch.sensing.solvers.selection.lasso_path import LassoFit, best_lasso
from unsketch.sensing.solvers.selection.local_search import annealed, reshuffled, splits, stepwise
from unsketch.sensing.solvers.selection.subset import Subset
from unsketch.sensing.solvers.selection.thresholding import (
    fit_score,
    greedy_support,
    settled,
    stands_clear,
)
from unsketch.sensing.solvers.span import energy, largest

_HALF, _QUARTER = 0.5, 0.25  # The refit's share of a blend: less where lookalikes make it jumpier.
_QUIET = 1e-6  # Squared noise. With more, the search was not seen to stall among wrong columns.
_SPREAD = 2  # Under a pulse, thresholding took four or five columns for each spike.
_LEFT_OUT = 0.01  # Of the squared error: what may be added by cutting off a dense estimate's tail.


@dataclass(frozen=True)
class Selection:
    """A signal and the noise that it implies, in the units of its `Problem`.

    Attributes
    ----------
    fit
        The most probable support. If it ``fits``, y has no noise.
    x
        If ``fit`` is ``clear`` of the noise, its signal. Otherwise a shrunken estimate.
    coherent, rivals, lasso
        What the search learned on the way, from which the error is estimated.
    """

    fit: Fit
    x: np.ndarray
    noise: float
    method: str
    clear: bool = True
    note: str = ""
    unique: bool | None = None
    coherent: bool = False
    rivals: Sequence[doubt.Rival] = ()
    lasso: LassoFit | None = None


def select(
    problem: Problem, nonnegative: bool, k: int | None = None, hint: np.ndarray | None = None
) -> Selection:
    """Choose the support. ``k`` is a guess at its size, and ``hint`` a signal to search from."""
    (m, n), lasso, mean = problem.matrix.shape, None, None
    fit = greedy_support(problem, nonnegative)
    if not fit.fits and not stands_clear(fit):
        lasso = best_lasso(problem, nonnegative)
        fits = [Fit.empty(problem).on(largest(np.abs(lasso.x), m // 2), lasso.x)]
        if m < n:
            mean, chances = posterior(problem, k)
            fits.append(fit_likely(problem, mean, chances))
        fit = min(fit, *(settled(start, nonnegative) for start in fits), key=fit_score)
    if fit.fits and is_exact(fit := fit.tidied()):
        return _unshrunk(fit, [])
    if not is_coherent(fit):
        fit = settled(fit.cut_to(len(fit), FINE), nonnegative)
        if lasso is None or stands_clear(fit):
            return _unshrunk(fit, [])
        return _shrunk(fit, lasso, mean, nonnegative)
    gram = Gram(problem, nonnegative)
    if len(fit) > _SPREAD * gram.most:
        found = _shrunk(fit, lasso or best_lasso(problem, nonnegative), None, nonnegative)
        return replace(found, coherent=True)
    starts = [fit.signal, hint, lasso.x if lasso else None]
    subsets = [_stepwise_from(gram, start) for start in starts if start is not None]
    subset, rivals = reshuffled(min(subsets, key=lambda each: each.score))
    if subset.cost < _QUIET and not _as_fit(subset).fits_to_rounding:
        subset, rivals = min((subset, rivals), annealed(subset), key=lambda each: each[0].score)
    fit, close = _as_fit(subset), doubt.close_rivals(subset, rivals | splits(subset))
    if fit.fits or (subset.stands_clear() and not doubt.is_widespread(subset, close)):
        return replace(_unshrunk(fit, close), coherent=True, rivals=close)
    share = _HALF if subset.stands_clear() else _QUARTER
    found = _shrunk(fit, lasso or best_lasso(problem, nonnegative), None, nonnegative, share)
    return replace(found, coherent=True, rivals=close)


def _stepwise_from(gram: Gram, start: np.ndarray) -> Subset:
    indices = largest(np.abs(start), gram.most)
    ridge = likely_ridge(gram.problem, len(indices), gram.problem.misfit(start) ** 2)
    return stepwise(Subset.on(gram, indices, ridge, signed=True))


def _as_fit(subset: Subset) -> Fit:
    """Least squares if that is exact, or else the ridge fit, which amplifies less noise."""
    problem, signal = subset.gram.problem, subset.signal
    fit = Fit.empty(problem).on(subset.indices, signal, FINE)
    if fit.fits:
        return fit
    x = signal[fit.span.indices]
    return Fit(problem, fit.span, x, problem.y - fit.span.forward(x))


def _noise(problem: Problem, residual_energy: float, freedom: float) -> float:
    """A fit absorbs one part of the noise in m for each of its degrees of freedom."""
    m = problem.matrix.shape[0]
    return math.sqrt(residual_energy * m / max(m - freedom, 1))


def _unshrunk(fit: Fit, rivals: list[doubt.Rival]) -> Selection:
    noise = _noise(fit.problem, fit.residual_norm**2, len(fit))
    n = fit.problem.matrix.given_shape[1]
    note = doubt.about_rivals(rivals, n) or doubt.about_faint_entries(fit)
    unique = False if any(rival.ties for rival in rivals) else None
    return Selection(fit, fit.signal, noise, "subset_selection", True, note, unique)


def _shrunk(
    fit: Fit, lasso: LassoFit, mean: np.ndarray | None, nonnegative: bool, share: float = _HALF
) -> Selection:
    """The estimate where entries fade into the noise, so that no one support is right.

    Halfway between the Lasso, which is biased, and the refit, which is jumpy, had less error than
    either on power laws. The posterior ``mean`` has less still, but only on a random matrix, so it
    is taken only if it is nearer to them than they are likely to be to the signal.
    """
    problem, method = fit.problem, "lasso"
    m = problem.matrix.shape[0]
    refit_is_good = fit.residual_norm**2 / (1 - len(fit) / (m + 1)) ** 2 <= lasso.risk
    x = share * fit.signal + (1 - share) * lasso.x if refit_is_good else lasso.x
    if mean is not None and x.any() and energy(mean - x) < lasso.risk / 2:
        x, method = np.maximum(mean, 0) if nonnegative else mean.copy(), "message_passing"
        order = np.argsort(np.abs(x))
        x[order[np.cumsum(np.abs(x[order]) ** 2) < _LEFT_OUT * lasso.risk]] = 0
    noise = _noise(problem, lasso.residual_energy, lasso.freedom)
    note = doubt.FADING if x.any() else doubt.NOTHING
    return Selection(fit, x, noise, method, False, note, lasso=lasso)
