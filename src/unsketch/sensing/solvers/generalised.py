"""Recovery from readings that are not linear in A x, or whose noise depends on it.

Reweighted least squares proposes supports, and expectation propagation chooses near them.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import norm

from unsketch.sensing.readings.base import Readings
from unsketch.sensing.readings.intervals import Signs
from unsketch.sensing.readings.outliers import SometimesWild
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.accuracy import with_errors
from unsketch.sensing.solvers.problem import Problem, joined_notes
from unsketch.sensing.solvers.propagation import Model, Posterior
from unsketch.sensing.solvers.rewriting import rewritten
from unsketch.sensing.solvers.robust import about_outliers, suspects
from unsketch.sensing.solvers.selection.climbing import climbed
from unsketch.sensing.solvers.selection.doubt import (
    Rival,
    about_resolution,
    about_rivals,
    rivals_among,
    worst_error,
)
from unsketch.sensing.solvers.selection.search import select
from unsketch.sensing.solvers.selection.variances import with_rivals

METHOD = "expectation_propagation"
_MOST_PROPOSALS, _MOST_RIVALS = 3, 8
_CAUTION = 0.5  # Added to a predicted count for its weight, since the prediction may lack an entry.
_FULLEST = 0.6  # Of the rows.
_SURELY_WILD = 0.9
_DOUBT = "many entries are near what these readings can show, or there are too few of them"
_NO_SCALE = "y has only two levels, which show the direction of x but not its size"


def from_readings(
    problem: Problem, readings: Readings, nonnegative: bool, outliers: bool
) -> Solution:
    """The most probable sparse signal behind the readings."""
    y, matrix, (m, n) = problem.given_y, problem.matrix, problem.matrix.shape
    if not y.any():
        return with_errors(problem.solution(np.zeros(n), METHOD), None, "every reading is zero")
    if readings.has_background:
        matrix = rewritten(matrix, columns=np.ones((m, 1)))
    model = Model(matrix, y, readings, nonnegative)
    best, rivals = _search(problem, model, readings, outliers)
    units = matrix.norms if readings.has_background else 1.0
    x = best.signal / units
    deviations = np.sqrt(with_rivals(best.neighbours.variances(), rivals)) / units

    wild, sound = np.empty(0, np.intp), best.readings
    if isinstance(sound, SometimesWild):
        wild = np.flatnonzero(sound.wild_chances(y, best.seen.log) > _SURELY_WILD)
        sound = sound.sound
    background = f"every reading has a background of {x[n]:.3g}" if x[n:].any() else ""
    note = joined_notes(background, sound.remark, about_outliers(wild))
    solution = problem.solution(x[:n] / problem.size, METHOD, problem.stopped, note, outliers=wild)
    solution = dataclasses.replace(solution, noise=math.sqrt(m * sound.noise) or None)
    if not readings.shows_scale(y) and not isinstance(readings, Signs):
        return with_errors(solution, None, _NO_SCALE)
    rivals = [rival for rival in rivals if n not in rival.lacks]
    doubts = about_rivals(rivals, n) or _DOUBT, about_resolution(rivals, n)
    worst = worst_error(rivals, best.signal[:n])
    solution = with_errors(solution, deviations[:n] / problem.matrix.norms, *doubts, worst)
    return _as_direction(solution, problem) if isinstance(readings, Signs) else solution


def _as_direction(solution: Solution, problem: Problem) -> Solution:
    """The answer for signs: x has unit norm, and the residual is that of its signs."""
    size, errors = float(norm(solution.x)) or 1.0, solution.standard_errors
    signs = np.sign(problem.matrix.forward(solution.x * problem.matrix.norms))
    return dataclasses.replace(
        solution,
        x=solution.x / size,
        residual=float(norm(signs - problem.given_y)),
        noise=None if solution.noise is None else solution.noise / size,
        standard_errors=None if errors is None else errors / size,
    )


def _search(
    problem: Problem, model: Model, readings: Readings, outliers: bool
) -> tuple[Posterior, list[Rival]]:
    """The most probable support, and those that are nearly as probable."""
    (m, n), y = model.matrix.shape, model.y
    believed = SometimesWild(readings) if outliers or readings.may_flip else readings

    def best_near(start: Posterior) -> Posterior:
        most = min(n, math.ceil(_FULLEST * m))
        return climbed(start, most, lambda: problem.step("choosing the support", 0, None))

    found: list[Posterior] = []
    predicted, weights = np.abs(y), None
    for _ in range(_MOST_PROPOSALS):
        before, weights = weights, readings.weights(y, predicted + _CAUTION)
        if before is not None and np.array_equal(before, weights):
            break
        # Rows that are known better than their weights say would make the noise seem low.
        missing = np.sum(1 - weights / readings.weights(y, predicted))
        signal, rivals = _proposal(problem, model, weights, missing, outliers)
        if any(np.array_equal(np.flatnonzero(signal), old.indices) for old in found):
            break
        found.append(best_near(Posterior.near(model, believed, signal)))
        best = max(found, key=lambda each: each.score)
        predicted = np.maximum(model.matrix.forward(best.signal), y / 2)
    closest = sorted(rivals, key=lambda rival: rival.margin)[:_MOST_RIVALS]
    found += [best.on(rival.indices) for rival in closest if len(rival.indices)]
    best = best_near(max(found, key=lambda each: each.score))
    others = {one.indices.tobytes(): (one.signal, 2 * (best.score - one.score)) for one in found}
    return best, rivals_among(best.signal, others.values())


def _proposal(
    problem: Problem, model: Model, weights: np.ndarray, missing: float, outliers: bool
) -> tuple[np.ndarray, Sequence[Rival]]:
    """A signal by weighted least squares, with a last row that holds the ``missing`` noise."""

    def weighted(roots: np.ndarray, extra: float) -> Problem:
        rows = sparse.diags_array(roots, format="csr")[np.flatnonzero(roots)]
        y = np.append(rows @ model.y, [math.sqrt(extra)] * (extra > 0))
        rows.resize(len(y), len(roots))
        return problem.for_matrix(rewritten(model.matrix, rows), y, None)

    roots = np.sqrt(weights)
    if outliers:
        roots = roots * ~suspects(weighted(roots, 0), model.nonnegative)
    found = select(linear := weighted(roots, float(missing)), model.nonnegative)
    signal = found.fit.signal * (linear.size / linear.matrix.norms)
    if model.anchor_weight and not signal.any():  # The anchor cannot hold with no column.
        sizes = model.anchor if model.nonnegative else np.abs(model.anchor)
        signal[sizes.argmax()] = 1 / (model.anchor[sizes.argmax()] or 1)
    return signal, found.rivals
