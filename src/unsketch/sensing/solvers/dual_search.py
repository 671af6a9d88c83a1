"""Proving a guessed signal: an active-set search for its dual vector.

An exact fit x has the least l1 norm if and only if some vector's inner products with the columns
equal ``weights * sign(x)`` on the support, and are within the weights elsewhere. The search takes
the nearest such vector, and pins each column that breaks its limit to that limit.
"""

import numpy as np

from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.span import Span, largest

_MOST_ROUNDS = 30  # At the phase transition, searches that succeeded took up to about 20.
_ROUGH = 1e-2  # The accuracy of rounds that only look for the columns to pin.
_FULLEST = 0.8  # Of the rows. Iteration on more columns takes hundreds of steps a round.


def prove(proof: Proof, fit: Fit, near: np.ndarray | None = None) -> None:
    """Offer an exact fit, and look for its dual, starting from ``near``."""
    problem, matrix = proof.problem, proof.problem.matrix
    fit = fit.without_rounding()
    span, x, misfit = fit.span, fit.x, fit.residual_norm  # A new span, which may be changed.
    if misfit > proof.allowed or (proof.nonnegative and x.min(initial=0) < 0):
        return
    signal, support = span.scatter(x), len(span)
    proof.offer_signal(signal, misfit)
    near = np.zeros_like(problem.y) if near is None else near
    offset = matrix.adjoint(near) if near.any() else problem.zeros()
    signs, multipliers = np.sign(x), np.zeros_like(x)
    error, fine = _ROUGH, proof.tol / 4
    for _ in range(_MOST_ROUNDS):
        if not proof.step("proving the answer"):
            return
        while True:
            limits = proof.weights[span.indices]
            wanted = np.where(proof.free[span.indices], 0, limits * signs) - offset[span.indices]
            multipliers, shift = span.interpolate(wanted, multipliers, error * _least(proof, span))
            # A pin that pulls its column outward is not needed.
            needed = (multipliers * signs.conj()).real <= 0
            needed[:support] = True
            span.keep(needed)
            signs, multipliers = signs[needed], multipliers[needed]
            if needed.all() or not span.factored:
                break
        correlations = matrix.adjoint(near + shift)
        proof.offer_dual(near + shift, correlations)
        proof.offer_signal(signal, misfit)
        if proof.done and span.factored:
            proof.independent = span.indices
        if proof.done or (not span.factored and len(span) > _FULLEST * matrix.shape[0]):
            return
        excess = proof.excess(correlations)
        excess[span.indices] = 0
        room = matrix.shape[0] - len(span)
        broken = largest(excess, (room + 2) // 3, above=1 + fine)
        broken = broken[span.add(broken)]
        if not len(broken):
            if span.factored or (error <= fine and needed.all()):
                return
            error = fine
        signs = np.concatenate([signs, np.sign(correlations[broken])])
        multipliers = np.concatenate([multipliers, np.zeros(len(broken))])


def _least(proof: Proof, span: Span) -> float:
    return float(proof.weights[span.indices][~proof.free[span.indices]].min(initial=1))
