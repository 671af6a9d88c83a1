"""Following the Lasso path of a real matrix in long strides, many columns at a time.

On a support with fixed signs, the minimiser of ``|A x - y|^2 / 2 + penalty * |x|_1`` is
``fit - penalty * slope``. Its residual is the sum of two orthogonal parts, so the penalty at which
it equals the noise is known in closed form. The path ends there, or at an exact fit.
"""

import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.solvers.dual_search import prove
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.span import Span, largest

_LONGEST_STRIDE = 0.1  # The least factor by which a round lowers the penalty.
_BATCH = 1 / 4  # Of the rows not yet matched by a column. Larger batches were mostly dropped again.
_FULLEST = 0.95  # Of the rows. Beyond, batches are too small to beat the interior-point method.
_PATIENCE = 12  # Rounds in which the penalty must halve. Paths that were slower rarely ended.
_TIE = 1 + 1e-9


def homotopy(proof: Proof, start: Fit) -> None:
    """Offer the end of the path and its dual, unless the support fills up first.

    ``start`` is empty, or fits within the noise.
    """
    problem, matrix, y = proof.problem, proof.problem.matrix, proof.problem.y
    m, span = matrix.shape[0], Span(matrix)
    signs = np.sign(start.x)[span.add(start.span.indices)]
    penalty, history = 0.0, [math.inf] * _PATIENCE
    while span.factored and proof.step("following the Lasso path"):
        fit, residual = span.fit(y, signs, 0)
        misfit = norm(residual)
        if problem.exact and misfit <= min(10 * problem.rounding, proof.allowed):
            return prove(proof, Fit(problem, span, fit, residual))
        slope = span.solve(proof.weights[span.indices] * signs)
        pull = span.forward(slope)
        final = math.sqrt(max(proof.goal**2 - misfit**2, 0)) / norm(pull) if len(span) else 0.0
        used = max(penalty, final)
        x, residual = fit - used * slope, residual + used * pull
        correlations = matrix.adjoint(residual)
        excess = proof.excess(correlations)
        excess[span.indices] = 0
        proof.offer_dual(residual, correlations)
        consistent = x * signs > 0
        if used == final and consistent.all() and excess.max() <= used * _TIE:
            return proof.offer_signal(span.scatter(x), norm(y - span.forward(x)))
        penalty = used if len(span) else excess.max()
        if len(span) > _FULLEST * m or not problem.rounding < penalty < history[-_PATIENCE] / 2:
            return None
        history.append(penalty)
        batch = math.ceil(_BATCH * (m - len(span)))
        floor = final or _LONGEST_STRIDE * penalty
        entering = largest(excess, batch, above=floor * _TIE)
        if len(entering) == batch:
            floor = min(penalty, excess[entering].min())
        penalty = floor * (1 - 1e-3 if len(entering) == batch or not final else 0.5)
        span.keep(consistent)
        entering = entering[span.add(entering)]
        signs = np.concatenate([signs[consistent], np.sign(correlations[entering])])
    return None
