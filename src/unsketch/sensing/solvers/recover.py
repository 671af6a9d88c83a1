"""The solver that chooses for the user."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from unsketch.runtime.checks import number_between
from unsketch.runtime.progress import Progress
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.basis_pursuit import (
    FEW_ROWS,
    conclusion,
    estimate_noise,
    search_quickly,
    search_thoroughly,
)
from unsketch.sensing.solvers.caveats import about_low_bound
from unsketch.sensing.solvers.dual_search import prove
from unsketch.sensing.solvers.fit import FINE, Fit
from unsketch.sensing.solvers.judging import is_coherent, is_exact, is_rival, stand_ins
from unsketch.sensing.solvers.message_passing import message_passing
from unsketch.sensing.solvers.problem import DEFAULT_TOL, Problem, joined_notes, solve_each
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.selection.doubt import about_faint_entries
from unsketch.sensing.solvers.selection.search import Selection, select
from unsketch.sensing.solvers.span import largest
from unsketch.sensing.solvers.sparsest_tie import offer_sparsest
from unsketch.sensing.solvers.stagewise import stagewise
from unsketch.sensing.solvers.ties import TIED_IN_SPARSITY, about_ties, is_unique

# How far a noisy fit's median entry must stand above chance. Past 2.5, fits had less error than
# basis pursuit on every kind of signal tried. Below 10, message passing often beat the greedy fit.
_CLEAR = {"stagewise": 10, "message_passing": 2.5, "subset_selection": 2.5}
_UNPROVED = "x fits y exactly, but no proof shows that it is the only sparse signal that does"
_SPARSER = 2  # An exact fit with half the entries of the l1 minimiser is the likelier signal.
_FEW_ENTRIES = 0.1  # Of the rows. Under blurs, wrong exact minimisers had a quarter or more.
_MATERIAL = 0.05  # Of x. Whoever gives a bound knows that the noise hides small entries.
_MOST_ADDED = 0.5  # Of the entries chosen: the faint ones that may be added to meet the bound.


def recover(
    A: Any,
    y: Any,
    k: int | None = None,
    noise: Any = 0.0,
    *,
    tol: float = DEFAULT_TOL,
    nonnegative: bool = False,
    real: bool = False,
    max_iterations: int | None = None,
    strict: bool = True,
    progress: Progress | None = None,
) -> Solution:
    """Find the sparse signal behind ``y``, with no tuning. Start here.

    It tries a greedy search, then message passing with a learned prior, which needs fewer
    measurements than any l1 method. Their answer stands only if the data singles it out, and
    comes with a proof if it is also the l1 minimiser. Otherwise the answer is `basis_pursuit`'s.
    Where columns are nearly parallel, as in deconvolution, or the noise is unknown, it searches
    for the most probable support. Read the ``note``: it says when that support is in doubt.

    Parameters
    ----------
    A
        An m x n array, sparse matrix or operator, real or complex.
    y
        The m measurements, or a matrix with one set of them a column.
    k
        The number of non-zeros that you expect. It is only a hint.
    noise
        A bound on the l2 norm of ``A x - y``, or ``"auto"`` to estimate white noise of any size.
        The estimate is then the solution's ``noise``.
    nonnegative
        Allow only real x >= 0, which needs fewer measurements.
    tol, real, max_iterations, strict, progress
        As in `basis_pursuit`.

    Raises
    ------
    InputError, ConvergenceError
        As in `basis_pursuit`.

    Examples
    --------
    >>> A, x = us.sensing.gaussian(60, 200), np.zeros(200)
    >>> x[[3, 50, 120]] = 2, -1, 1.5
    >>> y = A @ x + 0.01 * np.random.default_rng(0).standard_normal(60)
    >>> solution = us.sensing.recover(A, y, noise="auto")
    >>> solution.support, round(solution.noise, 2)
    (array([  3,  50, 120]), 0.07)
    """
    matrix, tol = Matrix(A, real or nonnegative, y), number_between("tol", tol, 0, 1)
    k = None if k is None else matrix.sparsity(k)

    def solve(problem: Problem) -> Solution:
        if problem.noise_estimated:
            solution = _with_unknown_noise(problem, nonnegative, tol, k)
        elif (proof := Proof(problem, np.ones(1), nonnegative, tol)).done:
            solution = _minimiser(proof)
        else:
            solution = _exact(proof, k) if problem.exact else _within_noise(proof, k)
        if k and not solution.note and len(solution.support) > k:
            return dataclasses.replace(solution, note=f"no fit with only {k} entries was found")
        return solution

    return solve_each(solve, matrix, y, noise, strict, max_iterations, progress, True)


def _with_unknown_noise(problem: Problem, nonnegative: bool, tol: float, k: int | None) -> Solution:
    problem, found = estimate_noise(problem, nonnegative, tol, k)
    if found.fit.fits:
        return _exact(Proof(problem, np.ones(1), nonnegative, tol), k, found.fit)
    failure = ""
    if problem.spent:
        failure = f"recover stopped after {problem.iterations} iterations; raise --max-iterations"
    return _unproved(problem, found, nonnegative, failure)


def _exact(proof: Proof, k: int | None, known: Fit | None = None) -> Solution:
    """The answer where y has no noise. ``known`` is an exact fit that has been found already."""
    problem, beaten = proof.problem, []
    guess = None if proof.done else stagewise(problem, proof.nonnegative)
    for method, fit in () if proof.done else _fits(proof, guess, k, known):
        prove(proof, fit)
        if not proof.done and (
            fit.fits_to_rounding or (_stands_clear(fit, method) and is_exact(fit))
        ):
            if solution := _unless_beaten(proof, fit, method):
                return solution
            beaten.append(fit)
        if proof.done:
            break
    if not proof.done:
        search_quickly(proof, None)
    search_thoroughly(proof)
    return _sparser_among_lookalikes(proof, k, known) or _minimiser(proof, beaten)


def _sparser_among_lookalikes(proof: Proof, k: int | None, fit: Fit | None) -> Solution | None:
    """On a coherent matrix, an exact fit on far fewer columns than the l1 minimiser has."""
    sizes = np.abs(proof.x)
    count = np.count_nonzero(sizes > DEFAULT_TOL * sizes.max())
    if proof.done and count <= _FEW_ENTRIES * len(proof.dual):
        return None
    if fit is None:
        if proof.problem.spent or not _has_lookalikes(proof):
            return None
        fit = select(proof.problem, proof.nonnegative, k, proof.x).fit
    if not fit.fits or not _is_allowed(proof, fit := fit.tidied()):
        return None
    if (proof.done and _SPARSER * len(fit) > count) or len(stand_ins(fit, proof.nonnegative)):
        return None
    return proof.problem.solution(fit.signal, "subset_selection", note=_UNPROVED)


def _has_lookalikes(proof: Proof) -> bool:
    """Whether the largest entries of the minimiser lie on columns that are like others."""
    weightiest = largest(np.abs(proof.x), proof.problem.matrix.shape[0] // 8 + 1)
    return is_coherent(Fit.empty(proof.problem).on(weightiest, proof.x))


def _unless_beaten(proof: Proof, fit: Fit, method: str) -> Solution | None:
    """An exact fit as the answer, or None if basis pursuit's is the likelier signal."""
    problem, tied = proof.problem, len(stand_ins(fit, proof.nonnegative)) > 0
    if tied and 2 * len(fit) > problem.matrix.shape[0]:
        return None
    if problem.matrix.shape[0] <= FEW_ROWS or tied:
        search_quickly(proof, None)
        search_thoroughly(proof)
    if proof.done and is_unique(proof) is False:
        offer_sparsest(proof)
    if proof.done and is_rival(proof.x, fit):
        return None
    note = TIED_IN_SPARSITY if tied else _UNPROVED
    return problem.solution(fit.signal, method, note=note, unique=False if tied else None)


def _minimiser(proof: Proof, beaten: Sequence[Fit] = (), note: str = "") -> Solution:
    """The l1 minimiser, and of several a sparse one. ``beaten`` are other exact fits."""
    if (unique := is_unique(proof)) is False:
        offer_sparsest(proof)
        return conclusion(proof, False, note)
    support = largest(np.abs(proof.x), len(proof.x), DEFAULT_TOL * np.abs(proof.x).max())
    if proof.done and proof.problem.exact and 0 < 2 * len(support) <= len(proof.dual):
        sparser = (fit.span.indices for fit in beaten if len(fit) <= len(support))
        if any(set(indices) != set(support) for indices in sparser) or len(
            stand_ins(Fit.empty(proof.problem).on(support, proof.x), proof.nonnegative)
        ):
            return conclusion(proof, False, tie=TIED_IN_SPARSITY)
    return conclusion(proof, unique, note)


def _within_noise(proof: Proof, k: int | None) -> Solution:
    problem = proof.problem
    guess = stagewise(problem, proof.nonnegative)
    for method, fit in _fits(proof, guess, k):
        if _stands_clear(fit, method):
            if not is_coherent(fit):
                note = about_faint_entries(fit, above=_MATERIAL)
                chosen = Selection(fit, fit.signal, problem.noise, method, note=note)
                return _unproved(problem, chosen, proof.nonnegative)
            break
    search_quickly(proof, guess)
    search_thoroughly(proof)
    if problem.spent or not _has_lookalikes(proof):
        return _minimiser(proof)
    # Greed is misled there, and the l1 minimiser smears each entry over the columns like it.
    found = select(problem.with_noise(0.0), proof.nonnegative, k, proof.x)
    if not found.clear:
        return _minimiser(proof, note=found.note)
    if (x := _within_bound(proof, found)) is None:
        return _minimiser(proof, note=about_low_bound(problem.size * found.noise))
    return _unproved(problem, dataclasses.replace(found, x=x), proof.nonnegative)


def _unproved(problem: Problem, found: Selection, nonnegative: bool, failure: str = "") -> Solution:
    """A noisy fit as the answer, with a note if another signal ties with it."""
    note, unique = found.note, found.unique
    if found.clear and unique is None and (tie := about_ties(found.fit, nonnegative)):
        note, unique = joined_notes(tie, note), False
    return problem.solution(found.x, found.method, failure, note, unique=unique)


def _within_bound(proof: Proof, found: Selection) -> np.ndarray | None:
    """The signal found, with a few faint entries more if it is just outside the noise."""
    problem, fit = proof.problem, found.fit
    if problem.misfit(found.x) <= problem.allowed:
        return found.x
    for _ in range(math.ceil(_MOST_ADDED * len(fit))):
        if fit.residual_norm <= problem.allowed:
            break
        proposal = fit.proposal()
        leanings = proposal.copy() if proof.nonnegative else np.abs(proposal)
        leanings[fit.span.indices] = 0
        fit = fit.on(np.append(fit.span.indices, largest(leanings, 1)), proposal, FINE)
    return fit.signal if fit.residual_norm <= problem.allowed and _is_allowed(proof, fit) else None


def _fits(
    proof: Proof, guess: Fit | None, k: int | None, known: Fit | None = None
) -> Iterator[tuple[str, Fit]]:
    """The sparse fits within the noise that the quick methods find, with the method's name."""
    problem, (m, n) = proof.problem, proof.problem.matrix.shape
    if known and _is_allowed(proof, fit := known.tidied()):
        yield "subset_selection", fit
    if guess and _is_allowed(proof, fit := guess.tidied()):
        yield "stagewise", fit
    likely = message_passing(problem, k) if m < n else None
    if likely and likely.fits and _is_allowed(proof, fit := likely.tidied()):
        yield "message_passing", fit


def _is_allowed(proof: Proof, fit: Fit) -> bool:
    return not proof.nonnegative or fit.x.min(initial=0) >= 0


def _stands_clear(fit: Fit, method: str) -> bool:
    """Whether a noisy fit is that of a sparse signal, which shrinking would only bias."""
    typical = float(np.median(np.abs(fit.x))) if len(fit) else 0.0
    return typical > _CLEAR[method] * fit.chance()
