"""From an approximate minimiser to a sparse signal that fits."""

import math

import numpy as np

from unsketch.sensing.solvers.dual_search import prove
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.span import energy

_SLACK = 1e-2  # Least squares gives up at this gradient, since the support then lacks a column.


def polish(proof: Proof, x: np.ndarray, dual: np.ndarray) -> bool:
    """Offer a signal near ``x`` that fits and has no other non-zeros. Say whether it is proved."""
    problem, before = proof.problem, proof.x
    support = np.flatnonzero(x)
    if problem.exact and len(support) <= problem.matrix.shape[0]:
        fit = Fit.empty(problem).on(support, x, _SLACK)
        if fit.residual_norm <= proof.allowed:
            prove(proof, fit, dual)
    if proof.x is before or not proof.done:
        pull_inside(proof, x, x != 0)
    return proof.done and proof.x is not before


def pull_inside(proof: Proof, x: np.ndarray, movable: np.ndarray | bool, steps: int = 20) -> None:
    """Offer ``x`` once conjugate gradients on its ``movable`` entries bring it within the noise."""
    problem, matrix = proof.problem, proof.problem.matrix
    goal = max(proof.goal, min(problem.rounding, proof.allowed / 2) if problem.exact else 0)
    residual, direction, previous = problem.y - matrix.forward(x), problem.zeros(), 1.0
    for _ in range(steps):
        gradient = matrix.adjoint(residual) * movable
        surplus, slope = energy(residual) - goal**2, energy(gradient)
        if surplus <= 0 or slope <= 1e-20 * surplus:
            break
        direction, previous = gradient + slope / previous * direction, slope
        image = matrix.forward(direction)
        spare = slope**2 - surplus * energy(image)
        # The residual is quadratic in the length, so where it meets the goal is known.
        length = surplus / (slope + math.sqrt(spare)) if spare > 0 else slope / energy(image)
        x, residual = x + length * direction, residual - length * image
        if spare > 0:
            break
    proof.offer_signal(x, problem.misfit(x))
