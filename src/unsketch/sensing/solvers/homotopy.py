"""Following the Lasso path of a real matrix in long strides, many columns at a time.

On a support with fixed signs, the minimiser of ``|A x - y|^2 / 2 + penalty * |x|_1`` is
``fit - penalty * slope``. Its residual is the sum of two orthogonal parts, so the penalty at which
it equals the noise is known in closed form. The path ends there, or at an exact fit.
"""

import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.solvers.dual_search import prove
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.span import Span, largest

_MOST_ROUNDS = 80
_LONGEST_STRIDE = 0.1  # The least factor by which a round lowers the penalty.
_BATCH = 1 / 6  # Of the rows not yet matched by a column. Larger batches were mostly dropped again.
_FULLEST = 0.95  # Of the rows. Beyond, batches are too small to beat the interior-point method.


def homotopy(proof: Proof) -> None:
    """Offer the end of the path and its dual, unless the support fills up first."""
    problem, matrix, y = proof.problem, proof.problem.matrix, proof.problem.y
    m = matrix.shape[0]
    span, signs, penalty = Span(matrix), np.empty(0), math.inf
    for _ in range(_MOST_ROUNDS):
        if not proof.step("following the Lasso path"):
            return
        while span.factored:
            fit, residual = span.fit(y, signs, 0)
            left = norm(residual)
            if problem.exact and left <= min(10 * problem.rounding, proof.allowed):
                return prove(proof, span, fit)
            slope, pull = span.interpolate(proof.weights[span.indices] * signs, signs, 0)
            final = math.sqrt(max(proof.goal**2 - left**2, 0)) / (norm(pull) or 1)
            used = max(penalty, final) if len(span) else 1.0
            x = fit - used * slope
            consistent = x * signs > 0
            if consistent.all():
                break
            span.keep(consistent)
            signs = signs[consistent]
        else:
            return
        residual = residual + used * pull
        correlations = matrix.adjoint(residual)
        excess = proof.excess(correlations)
        excess[span.indices] = 0
        proof.offer_dual(residual, correlations)
        proof.offer_signal(span.scatter(x), norm(y - span.forward(x)))
        if used == final and excess.max() <= used * (1 + 1e-9):
            return
        penalty = used if len(span) else excess.max()
        floor = max(_LONGEST_STRIDE * penalty, final)
        batch = math.ceil(_BATCH * (m - len(span)))
        entering = largest(excess, batch, above=floor * (1 + 1e-9))
        if len(span) > _FULLEST * m or penalty < problem.rounding:
            return
        penalty = min(penalty, excess[entering].min()) if len(entering) == batch else floor
        penalty *= 1 - 1e-3
        entering = entering[span.add(entering)]
        signs = np.concatenate([signs, np.sign(correlations[entering])])
