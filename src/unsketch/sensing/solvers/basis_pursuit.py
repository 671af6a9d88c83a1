"""The signal of least l1 norm that fits, with the proof."""

import dataclasses
import math
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.runtime.checks import number_between
from unsketch.runtime.progress import Progress
from unsketch.sensing import inputs
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers import feasibility
from unsketch.sensing.solvers.accuracy import deviations_of, of_exact_fit, with_errors
from unsketch.sensing.solvers.caveats import (
    about_minimiser,
    has_lookalikes,
    is_crowded,
    rounding_sizes,
)
from unsketch.sensing.solvers.dual_search import prove
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.homotopy import homotopy
from unsketch.sensing.solvers.interior_point import interior_point
from unsketch.sensing.solvers.message_passing import message_passing
from unsketch.sensing.solvers.polish import pull_inside
from unsketch.sensing.solvers.problem import (
    DEFAULT_TOL,
    TRY_AUTO,
    Problem,
    joined_notes,
    solve_each,
)
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.selection.doubt import worst_error
from unsketch.sensing.solvers.selection.search import Selection, select
from unsketch.sensing.solvers.selection.variances import of_selection, of_shrunken
from unsketch.sensing.solvers.span import largest
from unsketch.sensing.solvers.sparsest_tie import offer_sparsest
from unsketch.sensing.solvers.splitting import splitting
from unsketch.sensing.solvers.stagewise import stagewise
from unsketch.sensing.solvers.ties import TIED, is_unique

FEW_ROWS = 300  # Up to here, the general methods take a fraction of a second.
_SPARSE = 0.75  # Of the rows. An exact fit on more columns is no sign that y is free of noise.
_LOOSE = 1e-3  # Splitting reaches such a gap in about the time that message passing takes.
_SPLITTING_STEPS = 20_000
_MOST_FACTORED_ROWS = 6000  # A step of the interior-point method then takes some seconds.
_MOST_WRITTEN_ENTRIES = 2**26  # 512 MiB.


def basis_pursuit(
    A: Any,
    y: Any,
    noise: Any = 0.0,
    tol: float = DEFAULT_TOL,
    *,
    weights: Any = None,
    nonnegative: bool = False,
    real: bool = False,
    max_iterations: int | None = None,
    strict: bool = True,
    progress: Progress | None = None,
) -> Solution:
    """Minimise the l1 norm of x subject to ``|A x - y| <= noise``, and prove the answer.

    Use it when you want a guarantee, or the signal is only roughly sparse. `recover` finds exactly
    sparse signals from fewer measurements.

    Parameters
    ----------
    A
        An m x n array, sparse matrix, or SciPy, PyLops or SigPy operator, real or complex.
    y
        The m measurements, or a matrix with one set of them a column.
    noise
        A bound on the l2 norm of the residual, not on each entry of it. With ``"auto"`` the bound
        is the noise that `recover` estimates, and is the solution's ``noise``.
    tol
        The relative duality gap to reach.
    weights
        n numbers of at least 0. The objective is then ``sum(weights * |x|)``, and the dual has
        ``|A^H dual| <= weights``.
    nonnegative
        Allow only real x >= 0. The dual then has ``Re(A^H dual) <= weights``.
    real
        Declare x real though A or y is complex, which needs about half the rows. The limit of the
        dual is then on ``Re(A^H dual)``.
    max_iterations
        The most steps to take for each right-hand side, over all methods.
    strict
        False returns an answer that is not proved, with ``converged`` False, in place of raising.
    progress
        Called as ``progress(label, done, total)`` before each iteration.

    Raises
    ------
    InputError
        If an argument is unusable, or no x fits.
    ConvergenceError
        If the answer is not proved to ``tol``. It carries the best `Solution`.

    Examples
    --------
    >>> solution = us.sensing.basis_pursuit([[1, 0, 2], [0, 1, 2]], [6, 6])
    >>> solution.support, solution.proved, solution.unique
    (array([2]), True, True)
    >>> us.sensing.basis_pursuit([[1, 0, 1], [0, 1, 0]], [6, 6]).unique  # Two equal columns.
    False
    """
    matrix, tol = Matrix(A, real or nonnegative, y), number_between("tol", tol, 0, 1)
    costs = matrix.per_column(_checked_weights(weights, matrix.given_shape[1]))

    def solve(problem: Problem) -> Solution:
        found = None
        if problem.noise_estimated:
            problem, found = estimate_noise(problem, nonnegative, tol)
        proof = Proof(problem, costs, nonnegative, tol)
        if proof.free.any() and not proof.done:
            pull_inside(proof, proof.x, proof.free, steps=2 * int(proof.free.sum()))
        if not proof.done:
            search_quickly(proof, _guess(proof))
        search_thoroughly(proof)
        if (unique := is_unique(proof)) is False:
            offer_sparsest(proof)
        return conclusion(proof, unique, found.note if found else "", found=found)

    return solve_each(solve, matrix, y, noise, strict, max_iterations, progress, True)


def estimate_noise(
    problem: Problem, nonnegative: bool, tol: float, k: int | None = None
) -> tuple[Problem, Selection]:
    """Return the problem with the noise that y seems to have, and the signal that implies it."""
    found = select(problem, nonnegative, k)
    m, n = problem.matrix.shape
    if not found.fit.fits and not found.clear and m <= FEW_ROWS and m < n:
        # On a structured matrix, basis pursuit finds some exact signals that no greed does.
        proof = Proof(problem, np.ones(1), nonnegative, tol)
        search_quickly(proof, None)
        support = largest(np.abs(proof.x), m, above=DEFAULT_TOL * np.abs(proof.x).max())
        fit = Fit.empty(problem).on(support, proof.x)
        if proof.done and fit.fits and len(support) < _SPARSE * m:
            found = Selection(fit, fit.signal, 0.0, "basis_pursuit")
    if found.fit.fits:
        return problem, dataclasses.replace(found, note="")
    return problem.with_noise(found.noise), found


def _checked_weights(weights: Any, n: int) -> np.ndarray:
    array = inputs.numbers("weights", 1 if weights is None else weights).squeeze()
    inputs.check_finite("weights", array)
    if array.shape not in ((), (n,)):
        raise InputError(f"weights has the shape {array.shape}; give one for each of {n} columns")
    if array.dtype.kind == "c" or array.min() < 0:
        raise InputError("weights must be real and at least 0; pass their magnitudes")
    return np.broadcast_to(array, n)


def _guess(proof: Proof) -> Fit | None:
    """A sparse fit. Near the phase transition, greed misses signals whose entries are alike."""
    problem, (m, n) = proof.problem, proof.problem.matrix.shape
    guess = stagewise(problem, proof.nonnegative)
    if guess or not (problem.exact and FEW_ROWS < m < n and proof.tol < _LOOSE):
        return guess
    fit = message_passing(problem, None)
    return fit if fit.fits else None


def search_quickly(proof: Proof, guess: Fit | None) -> None:
    """Try the methods that are fast when the minimiser is sparse, from a ``guess`` that fits."""
    problem = proof.problem
    if guess and problem.exact:
        prove(proof, guess)
    elif problem.matrix.has_columns and problem.y.dtype.kind != "c":
        homotopy(proof, guess.tidied() if guess else Fit.empty(problem))
    if guess and not proof.fits:
        proof.offer_signal(guess.signal, guess.residual_norm)


def search_thoroughly(proof: Proof) -> None:
    """Try the general methods. Raises `InputError` if they show that no signal fits."""
    problem = proof.problem
    if proof.done or problem.spent:
        return
    steps = _steps_before_factoring(problem)
    if steps is None and not proof.fits:
        feasibility.check_range(problem, proof.allowed)
    if steps != 0:
        splitting(proof, steps or problem.max_iterations or _SPLITTING_STEPS)
    if steps is not None and not proof.done and not problem.spent:
        interior_point(proof)
    if proof.nonnegative and not proof.fits and not problem.spent:
        feasibility.check_nonnegative(proof)


def _steps_before_factoring(problem: Problem) -> int | None:
    """Splitting steps that cost a part of the interior-point method, or None if that is too big."""
    matrix = problem.matrix
    m, n = matrix.shape
    parts = 2 if problem.y.dtype.kind == "c" else 1
    rows = parts * (m if matrix.is_sparse else min(m, n))
    unwritten = matrix.stored is None and matrix.entries > _MOST_WRITTEN_ENTRIES
    if rows > _MOST_FACTORED_ROWS or unwritten:
        return None
    # Factoring does about 20 times the arithmetic a second that products do, for some 20 steps.
    factoring = rows**3 / 3 + (0 if matrix.is_sparse else rows**2 * parts * max(m, n))
    product = matrix.entries if matrix.has_columns else 2 * n * math.log2(2 * n)
    steps = int(factoring / (4 * parts**2 * product + 50 * n + 1e5))
    return min(steps, _SPLITTING_STEPS) if steps >= 100 else 0


def conclusion(
    proof: Proof,
    unique: bool | None,
    note: str = "",
    tie: str = TIED,
    found: Selection | None = None,
) -> Solution:
    """The best signal and dual as a `Solution`, with what to try if they prove nothing.

    ``tie`` says what the second answer is, if x is not ``unique``. ``found`` is the most
    probable signal, if it has been sought.
    """
    problem, failure = proof.problem, ""
    if not proof.done:
        may_estimate = not problem.noise_estimated
        remedy = "raise --max-iterations, or " if problem.spent else ""
        if proof.fits:
            state = f"a gap of {proof.gap:.2g}, short of tol={proof.tol:g}"
            remedy += "raise --tol" + f", or if y is noisy {TRY_AUTO}" * may_estimate
            if proof.objective < proof.bound and not problem.spent:
                remedy = "A is so ill-conditioned that rounding in y moves x, so set --noise"
                remedy += f", or {TRY_AUTO}" * may_estimate
        else:
            state = f"a residual of {problem.size * proof.misfit:.3g}, too large to count as a fit"
            remedy += "raise --noise" + f", or {TRY_AUTO}" * may_estimate
        failure = (
            f"basis pursuit stopped after {problem.iterations} iterations with {state}; {remedy}"
        )
    least = rounding_sizes(proof)
    count = int(np.sum(np.abs(proof.x) > least))
    caveat = about_minimiser(proof, count, unique)
    note = joined_notes(tie if unique is False else "", caveat, "" if caveat else note)
    extras = {
        "dual": proof.dual * proof.unit,
        "gap": proof.gap,
        "unique": unique,
        "rounding": least,
    }
    solution = problem.solution(proof.x, "basis_pursuit", failure, note, **extras)
    if failure or unique is False:
        return solution
    errors = _standard_errors(proof, count, solution, found)
    if errors is None and not solution.note:
        return solution
    return with_errors(solution, errors, worst=worst_error(found.rivals, found.x) if found else 0)


def _standard_errors(
    proof: Proof, count: int, solution: Solution, found: Selection | None
) -> np.ndarray | None:
    """Of a minimiser with ``count`` entries, or None where it would take a search to tell."""
    problem, x = proof.problem, proof.x
    if problem.exact and not solution.note:
        return of_exact_fit(problem, solution)
    if found and not found.fit.fits:
        return deviations_of(problem, of_selection(found, x, proof.nonnegative))
    if (problem.exact and not is_crowded(proof, count)) or has_lookalikes(proof):
        return None
    return deviations_of(problem, of_shrunken(problem, x, x, count))
