"""What `recover` does with linear readings: the quick methods first, and then basis pursuit."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from unsketch.sensing.median import median_size
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers import accuracy
from unsketch.sensing.solvers.basis_pursuit import (
    FEW_ROWS,
    conclusion,
    estimate_noise,
    search_quickly,
    search_thoroughly,
)
from unsketch.sensing.solvers.caveats import about_low_bound, has_lookalikes
from unsketch.sensing.solvers.dual_search import prove
from unsketch.sensing.solvers.fit import FINE, Fit
from unsketch.sensing.solvers.judging import is_coherent, is_exact, is_rival, stand_ins
from unsketch.sensing.solvers.message_passing import message_passing
from unsketch.sensing.solvers.problem import DEFAULT_TOL, Problem, joined_notes
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.selection.doubt import (
    about_faint_entries,
    about_resolution,
    worst_error,
)
from unsketch.sensing.solvers.selection.search import Selection, select
from unsketch.sensing.solvers.selection.variances import of_selection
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


def under_white_noise(problem: Problem, nonnegative: bool, tol: float, k: int | None) -> Solution:
    """The answer where the noise is white, or there is none. ``k`` is a hint."""
    if problem.noise_estimated:
        solution = _with_unknown_noise(problem, nonnegative, tol, k)
    elif (proof := Proof(problem, np.ones(1), nonnegative, tol)).done:
        solution = _minimiser(proof)
    else:
        solution = _exact(proof, k) if problem.exact else _within_noise(proof, k)
    if k and not solution.note and len(solution.support) > k:
        return dataclasses.replace(solution, note=f"no fit with only {k} entries was found")
    return solution


def _with_unknown_noise(problem: Problem, nonnegative: bool, tol: float, k: int | None) -> Solution:
    problem, found = estimate_noise(problem, nonnegative, tol, k)
    if found.fit.fits:
        return _exact(Proof(problem, np.ones(1), nonnegative, tol), k, found.fit)
    return _unproved(problem, found, nonnegative, problem.stopped)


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
        if proof.problem.spent or not has_lookalikes(proof):
            return None
        fit = select(proof.problem, proof.nonnegative, k, proof.x).fit
    if not fit.fits or not _is_allowed(proof, fit := fit.tidied()):
        return None
    if (proof.done and _SPARSER * len(fit) > count) or len(stand_ins(fit, proof.nonnegative)):
        return None
    return _exact_fit(fit, "subset_selection")


def _exact_fit(fit: Fit, method: str, tied: bool = False) -> Solution:
    problem, note = fit.problem, TIED_IN_SPARSITY if tied else _UNPROVED
    solution = problem.solution(fit.signal, method, note=note, unique=False if tied else None)
    errors = None if tied else accuracy.of_exact_fit(problem, solution)
    return accuracy.with_errors(solution, errors)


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
    return _exact_fit(fit, method, tied)


def _minimiser(
    proof: Proof, beaten: Sequence[Fit] = (), note: str = "", found: Selection | None = None
) -> Solution:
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
    return conclusion(proof, unique, note, found=found)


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
    if problem.spent or not has_lookalikes(proof):
        return _minimiser(proof)
    # Greed is misled there, and the l1 minimiser smears each entry over the columns like it.
    found = select(problem.with_noise(0.0), proof.nonnegative, k, proof.x)
    if not found.clear:
        return _minimiser(proof, note=found.note, found=found)
    if (x := _within_bound(proof, found)) is None:
        return _minimiser(proof, note=about_low_bound(problem.size * found.noise), found=found)
    return _unproved(problem, dataclasses.replace(found, x=x), proof.nonnegative)


def _unproved(problem: Problem, found: Selection, nonnegative: bool, failure: str = "") -> Solution:
    """A noisy fit as the answer, with a note if another signal ties with it."""
    tie = about_ties(found.fit, nonnegative) if found.clear and found.unique is None else ""
    solution = problem.solution(
        found.x, found.method, failure, unique=False if tie else found.unique
    )
    errors = accuracy.deviations_of(problem, of_selection(found, found.x, nonnegative))
    wild = accuracy.about_wild_readings(problem, found.x)
    doubt = joined_notes(tie, wild, found.note)
    aside = joined_notes(wild, about_resolution(found.rivals, problem.matrix.given_shape[1]))
    worst = worst_error(found.rivals, found.x)
    return accuracy.with_errors(solution, None if tie else errors, doubt, aside, worst)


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
    return median_size(fit.x) > _CLEAR[method] * fit.chance()
