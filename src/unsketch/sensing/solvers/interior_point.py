"""Mehrotra's predictor-corrector method for basis pursuit.

It takes 10 to 30 steps however coherent the columns are, and each step factors an m x m matrix.
"""

import contextlib
from collections.abc import Iterator

import numpy as np
from scipy import linalg

from unsketch.sensing.solvers import cones
from unsketch.sensing.solvers.cone_program import ConeProgram, Points
from unsketch.sensing.solvers.feasibility import independent_rows
from unsketch.sensing.solvers.polish import polish
from unsketch.sensing.solvers.proof import Proof

_MOST_STEPS = 80
_TO_BOUNDARY = 0.99
_POLISH_FROM = 1e-6  # A relative gap at which the support usually stands out.
_TIGHT_FIT = 1e-10  # A looser fit lacks a small entry, which one more step may bring out.
_LAST_GAP = 1e-13
_LEAST_COST = 1e-4  # Gaps are relative to at least this, since free columns may explain all of y.
_LEAST_PIVOT = 1e-9  # Of its diagonal entry. Past this, steps stalled near a gap of 1e-5.
_MOST_ROOT_ENTRIES = 2**24


def interior_point(proof: Proof) -> None:
    """Offer the iterates, and the sparse signal they point to, until one is proved."""
    problem, matrix = proof.problem, proof.problem.matrix
    array, y, noise, lift = independent_rows(proof)
    program = ConeProgram(array, y, noise, proof.weights, proof.nonnegative)
    tight_fit = max(problem.noise, _TIGHT_FIT)
    for points, multipliers, gap in _iterates(program):
        if not proof.step("interior-point method"):
            return
        x, dual = program.signal(points), lift(program.dual(multipliers))
        correlations = matrix.adjoint(dual)
        proof.offer_dual(dual, correlations)
        if not proof.done:
            proof.offer_signal(x, problem.misfit(x))
        if gap < _POLISH_FROM:
            # Of an entry and its slack, one tends to zero, and their product is about gap / n.
            active = np.abs(x) > np.abs(x).max() * (1 - proof.excess(correlations))
            if polish(proof, x * (active | proof.free), dual) and proof.misfit <= tight_fit:
                return


def _iterates(program: ConeProgram) -> Iterator[tuple[Points, np.ndarray, float]]:
    """Yield the points, the multipliers and the relative gap, until rounding ends progress."""
    slacks = [cones.axis(len(cost), np.maximum(cost[0], 1)) for cost in program.costs]
    points = [cones.axis(len(slack), 1 / slack[0]) for slack in slacks]
    multipliers = np.zeros(len(program.target))
    for _ in range(_MOST_STEPS):
        with np.errstate(all="ignore"):
            stepped = _step(program, points, slacks, multipliers)
        if stepped is None:
            return
        points, slacks, multipliers = stepped
        gap = _inner(points, slacks) / max(_inner(points, program.costs), _LEAST_COST)
        yield points, multipliers, gap
        if gap < _LAST_GAP:
            return


def _step(
    program: ConeProgram, points: Points, slacks: Points, multipliers: np.ndarray
) -> tuple[Points, Points, np.ndarray] | None:
    scalings = list(map(cones.Scaling, points, slacks))
    if (factor := _factor(program, scalings)) is None:
        return None
    primal_miss = program.target - program.forward(points)
    dual_miss = _moved(_moved(program.costs, slacks, -1), program.adjoint(multipliers), -1)

    def scale(values: Points) -> Points:
        return [scaling(value) for scaling, value in zip(scalings, values, strict=True)]

    def newton(centring: Points) -> tuple[Points, Points, np.ndarray]:
        """Scaled steps in the points and the slacks whose sum is ``centring``."""
        dual, change = scale(dual_miss), np.zeros_like(multipliers)
        for _ in range(2):  # The second pass removes the rounding of an ill-conditioned factor.
            miss = primal_miss - program.forward(scale(_moved(centring, dual, -1)))
            correction = linalg.cho_solve(factor, miss, check_finite=False)
            dual, change = _moved(dual, scale(program.adjoint(correction)), -1), change + correction
        return _moved(centring, dual, -1), dual, change

    def length(steps: Points) -> float:
        urgency = max(map(cones.Scaling.urgency, scalings, steps))
        return _TO_BOUNDARY / max(urgency, _TO_BOUNDARY)

    middles = [scaling.middle for scaling in scalings]
    primal, dual, _ = newton([-middle for middle in middles])
    gap = _inner(middles, middles)
    hope = _inner(_moved(middles, primal, length(primal)), _moved(middles, dual, length(dual)))
    centre = min(hope / gap, 1) ** 3 * gap / sum(middle.shape[1] for middle in middles)
    centring = [
        W.divide(cones.axis(len(p), np.full(p.shape[1], centre)) - cones.product(p, d)) - W.middle
        for W, p, d in zip(scalings, primal, dual, strict=True)
    ]
    primal, dual, change = newton(centring)
    primal_length, dual_length = length(primal), length(dual)
    if not np.isfinite(change).all() or not primal_length * dual_length > 0:
        return None
    slack_step = _moved(dual_miss, program.adjoint(change), -1)
    return (
        _moved(points, scale(primal), primal_length),
        _moved(slacks, slack_step, dual_length),
        multipliers + dual_length * change,
    )


def _factor(program: ConeProgram, scalings: list[cones.Scaling]) -> tuple[np.ndarray, bool] | None:
    """Factor the normal matrix, which rounding may have left just short of positive definite."""
    normal = program.normal_matrix(scalings)
    diagonal = normal.diagonal().copy()
    if not np.isfinite(diagonal).all():
        return None
    small = len(normal) * program.costs[0].shape[1] <= _MOST_ROOT_ENTRIES
    for shift in (1e-15, 1e-13, 1e-11, 1e-8):
        np.fill_diagonal(normal, np.where(diagonal > 0, diagonal * (1 + shift), 1))
        with contextlib.suppress(linalg.LinAlgError):
            factor = linalg.cho_factor(normal.T, lower=True, check_finite=False)
            if not small or (factor[0].diagonal() ** 2 > _LEAST_PIVOT * diagonal).all():
                return factor
        if small:  # Forming the matrix squares its condition, and QR of its root does not.
            floor = np.diag(np.where(diagonal > 0, 1e-14 * np.sqrt(diagonal), 1))
            root = np.vstack([program.normal_root(scalings), floor])
            return linalg.qr(root, mode="r", check_finite=False)[0][: len(normal)], False
    return None


def _moved(points: Points, steps: Points, length: float) -> Points:
    return [point + length * step for point, step in zip(points, steps, strict=True)]


def _inner(first: Points, second: Points) -> float:
    return float(sum(map(np.vdot, first, second)))
