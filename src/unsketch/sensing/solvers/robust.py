"""Recovery when a few readings are wild: find them, and solve without them."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import norm

from unsketch.sensing.matrix import Matrix
from unsketch.sensing.operators.real_linear import complex_rows
from unsketch.sensing.readings.outliers import Outliers
from unsketch.sensing.solution import Solution, with_rounding
from unsketch.sensing.solvers.accuracy import listed, with_errors
from unsketch.sensing.solvers.problem import DEFAULT_TOL, Problem, joined_notes
from unsketch.sensing.solvers.rewriting import rewritten, selector
from unsketch.sensing.solvers.selection.search import select
from unsketch.sensing.solvers.span import energy

_MOST_ROUNDS = 6  # Most sets of wild readings settle in one or two.
_DOMINANT = 0.9  # Of the energy of y. Wild readings with more may hide smaller ones.
_UNSEEN = 0.01  # Of a column's squared norm: with less in the sound rows, it is not measured.
_ALL_ASIDE = (
    "most readings are equal, and all the others were set aside; drop the rows that are missing "
    "or clipped, or leave out --outliers"
)


def without_outliers(
    problem: Problem, nonnegative: bool, solve: Callable[[Problem], Solution]
) -> Solution:
    """The answer of ``solve`` for the readings that agree with it."""
    matrix, sound, tried = problem.matrix, ~suspects(problem, nonnegative), []
    while True:
        solution = solve(_on_rows(problem, sound))
        tried.append(sound)
        predicted = matrix.forward(solution.x)
        agreeing = agreeing_readings(problem.given_y, predicted, solution.x, sound, matrix.stacked)
        if len(tried) == _MOST_ROUNDS or any(np.array_equal(agreeing, old) for old in tried):
            break
        sound = agreeing
    wild, norms = np.flatnonzero(~sound), matrix.norms
    errors = solution.standard_errors
    solution = dataclasses.replace(
        with_rounding(solution, solution.rounding / norms),
        x=solution.x / norms,
        dual=None,
        gap=None,
        unique=False if solution.unique is False else None,
        outliers=wild,
        standard_errors=None if errors is None else errors / norms,
        note=joined_notes(solution.note, about_outliers(wild % matrix.given_shape[0])),
    )
    return with_doubt_of_wild(solution, matrix, sound)


def with_doubt_of_wild(solution: Solution, matrix: Matrix, sound: np.ndarray) -> Solution:
    """``solution``, with a warning if the rows that are not ``sound`` may hold the signal."""
    if solution.warning or sound.all():
        return solution
    if len(unseen := _unseen(matrix, sound)):
        doubt = f"only wild readings measure the entries of x at index {listed(unseen)}"
        return with_errors(solution, None, doubt)
    return solution if solution.x.any() else with_errors(solution, None, _ALL_ASIDE)


def about_outliers(wild: np.ndarray) -> str:
    """The note on readings that were not used."""
    wild = np.unique(wild)
    plural = "s" * (len(wild) > 1)
    return f"set aside the wild reading{plural} at index {listed(wild)}" if len(wild) else ""


def suspects(problem: Problem, nonnegative: bool) -> np.ndarray:
    """A mask of the readings that seem wild. They are a sparse signal too, so [A, I] finds both."""
    m, n = problem.matrix.shape
    wild = np.zeros(m, bool)
    spikes = sparse.eye_array(m)
    columns = sparse.hstack([spikes, -spikes]) if nonnegative else spikes
    for _ in range(_MOST_ROUNDS):
        matrix = rewritten(problem.matrix, selector(~wild), columns)
        fit = select(problem.for_matrix(matrix, problem.y[~wild], None), nonnegative).fit
        order = fit.span.indices[np.argsort(-np.abs(fit.x))]
        found = ((order[order >= n] - n) % m)[: (m - 1) // 2 - wild.sum()]
        before = energy(problem.y[~wild])
        wild[found] = True
        if not 0 < energy(problem.y[~wild]) < (1 - _DOMINANT) * before:
            break
    return wild


def _on_rows(problem: Problem, kept: np.ndarray) -> Problem:
    """Its solution is in the user's units, but for the norms of the columns."""
    matrix = rewritten(problem.matrix, selector(kept))
    noise = "auto" if problem.noise_estimated else problem.size * problem.noise
    return problem.for_matrix(matrix, problem.given_y[kept], noise)


def agreeing_readings(
    y: np.ndarray, predicted: np.ndarray, x: np.ndarray, fitted: np.ndarray, stacked: bool = False
) -> np.ndarray:
    """A mask of the readings that are not wild, going by ``x``, which was ``fitted`` to some."""
    residual = y - predicted
    # A fit leans towards its own readings. Undo that, so that all are judged alike.
    residual[fitted] /= max(1 - np.count_nonzero(x) / fitted.sum(), 0.25)
    rounding, parts = DEFAULT_TOL * norm(y[fitted]), 1 + stacked
    if stacked:
        y, residual = complex_rows(y), complex_rows(residual)
    agreeing = np.ones(len(y), bool)
    agreeing[Outliers().wild(y, y - residual)] = False
    return np.tile(agreeing | (np.abs(residual) <= rounding), parts)


def _unseen(matrix: Matrix, sound: np.ndarray) -> np.ndarray:
    if not matrix.has_columns:
        return np.empty(0, np.intp)
    lost = matrix.columns(slice(None))[np.flatnonzero(~sound)]
    return np.flatnonzero((abs(lost) ** 2).sum(axis=0) > 1 - _UNSEEN)
