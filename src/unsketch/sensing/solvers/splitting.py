"""A first-order method for problems too large to factor: two products a step, O(n) memory.

It is Chambolle and Pock's primal-dual step, reflected, anchored as in Halpern's iteration, and
restarted. Each restart balances the two step sizes by how far the signal and the dual have moved.
"""

import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.solvers.polish import polish, pull_inside
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.span import energy
from unsketch.sensing.solvers.spectrum import spectral_norm

# Restart at this much progress, at that much if it then stalls, or after this share of all steps.
# The values are those of the PDLP solver.
_SUFFICIENT, _NECESSARY, _ARTIFICIAL = 0.2, 0.8, 0.36
_CHECK_EVERY = 8
_SPARSE = 0.8  # Of the rows. Least squares on a fuller support is too ill-conditioned to pay.
_UNBOUNDED = 1e12  # A lower bound on the l1 norm this large means that nothing fits.


def splitting(proof: Proof, steps: int) -> None:
    """Make offers until one is proved, for at most ``steps`` steps."""
    problem, matrix, y = proof.problem, proof.problem.matrix, proof.problem.y
    m, n = matrix.shape
    length = 0.99 / spectral_norm(matrix)
    balance = math.sqrt(m) * 2  # The typical |dual| / |x|.
    cuts = [n, 2 * n, 2 * n + m]
    state = np.concatenate(
        [proof.x, matrix.adjoint(proof.dual), proof.dual, matrix.forward(proof.x)]
    )
    anchor, new = state.copy(), state.copy()
    x, correlations, dual, image = np.split(state, cuts)
    new_x, new_correlations, new_dual, new_image = np.split(new, cuts)
    since, first, last, next_polish = 0, 0.0, math.inf, 4 * _CHECK_EVERY
    for step in range(1, steps + 1):
        if not proof.step("primal-dual splitting"):
            break
        primal_step, dual_step = length / balance, length * balance
        _shrink(x + primal_step * correlations, primal_step * proof.weights, proof, new_x)
        new_image[:] = matrix.forward(new_x)
        new_dual[:] = dual + dual_step * (y + image - 2 * new_image)
        new_dual *= max(1 - dual_step * proof.goal / (norm(new_dual) or 1), 0)
        new_correlations[:] = matrix.adjoint(new_dual)
        since += 1
        if since == 1 or step % _CHECK_EVERY == 0:
            turn = new_dual - dual
            motion = energy(new_x - x) / primal_step + energy(turn) / dual_step
            motion = math.sqrt(max(motion + 2 * np.vdot(turn, new_image - image).real, 0))
            first, stalled, last = motion if since == 1 else first, motion > last, motion
        if step % _CHECK_EVERY == 0:
            proof.offer_dual(new_dual, new_correlations)
            _offer(proof, new_x.copy(), norm(y - new_image))
            sparse = np.count_nonzero(new_x) < _SPARSE * m
            if problem.exact and sparse and (proof.done or step >= next_polish):
                polish(proof, new_x.copy(), new_dual)
                next_polish = 2 * step
            if proof.done or proof.bound > _UNBOUNDED:
                return
            enough = motion <= first * (_NECESSARY if stalled else _SUFFICIENT)
            if enough or since >= _ARTIFICIAL * step:
                moved_x, _, moved_dual, _ = map(norm, np.split(new - anchor, cuts))
                if moved_dual:
                    balance *= math.sqrt(moved_dual / moved_x / balance) if moved_x else 0.25
                state[:], anchor[:], since, last = new, new, 0, math.inf
                continue
        np.subtract(new, state, out=state)
        state += new
        state -= anchor
        state *= since / (since + 1)
        state += anchor
    pull_inside(proof, new_x.copy(), new_x != 0 if proof.nonnegative else True)


def _offer(proof: Proof, x: np.ndarray, misfit: float) -> None:
    """Offer an iterate, first moving it inside the noise if it may then be proved."""
    proof.offer_signal(x, misfit)
    # To first order, closing a residual changes the l1 norm by at most |dual| times as much.
    doubt = norm(proof.dual) * max(misfit - proof.goal, 0)
    distance = abs(proof.weights @ np.abs(x) - proof.bound) + doubt
    if doubt and distance <= 2 * proof.tol * proof.bound:
        pull_inside(proof, x, True if proof.problem.exact and not proof.nonnegative else x != 0)


def _shrink(values: np.ndarray, amounts: np.ndarray, proof: Proof, out: np.ndarray) -> None:
    """Move each value towards zero by its amount: the proximal map of the objective."""
    if proof.nonnegative:
        np.maximum(values - amounts, 0, out=out)
    elif values.dtype.kind == "c":
        np.multiply(values, 1 - amounts / np.maximum(np.abs(values), amounts), out=out)
    else:
        np.subtract(values, np.minimum(np.maximum(values, -amounts), amounts), out=out)
