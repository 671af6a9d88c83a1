"""Whether the l1 minimiser is the only one.

Every minimiser has the same ``A x``, and lies on the columns where an optimal dual is at its limit,
with the dual's signs. So it is unique if those columns are independent. Otherwise a tie is a null
vector of them that leaves the l1 norm as it is.
"""

import numpy as np
from scipy import linalg
from scipy.linalg import norm

from unsketch.sensing.operators.base import random_stream
from unsketch.sensing.operators.real_linear import real_rows
from unsketch.sensing.solvers.caveats import rounding_sizes
from unsketch.sensing.solvers.dual_search import prove
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.judging import stand_ins
from unsketch.sensing.solvers.problem import DEFAULT_TOL
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.span import Span

TIED = "another signal with the same l1 norm fits y as well"
TIED_IN_SPARSITY = "another signal with no more entries fits y as well"
_CHECKED_FOR_TIES = 2**17  # Entries of A. Up to here, a proof takes a few milliseconds.
_TIGHT = 1e-5  # A looser gap does not show which columns are at the limit.
_SAME, _APART = 1e-9, 1e-6  # Relative sizes that count as zero, and as not zero.
_RECOVERED = 1e-4  # Dependent columns give back a random vector this well once in 10,000 times.
_MOST_ENTRIES, _MOST_COLUMNS = 2**22, 1500  # Of the columns at the limit, to write them out.


def about_ties(fit: Fit, nonnegative: bool = False) -> str:
    """The note on another signal that gives the same ``A x`` as a fit with no proof, if any."""
    problem, m = fit.problem, fit.problem.matrix.shape[0]
    if not 0 < len(fit) < m or not fit.x.any():
        return ""
    if len(stand_ins(fit, nonnegative)):
        return TIED_IN_SPARSITY
    if problem.matrix.entries > _CHECKED_FOR_TIES:
        return ""
    explained = problem.with_exact_y(problem.y - fit.residual)
    proof = Proof(explained, np.ones(1), nonnegative, DEFAULT_TOL)
    prove(proof, Fit(explained, fit.span, fit.x, 0 * fit.residual))
    return TIED if is_unique(proof) is False else ""


def is_unique(proof: Proof) -> bool | None:
    """True if no other signal that fits has the l1 norm of ``proof.x``, False if one is found."""
    problem, m = proof.problem, proof.problem.matrix.shape[0]
    if not proof.done or not proof.objective:
        return True if proof.done and not proof.free.any() else None
    support, others, signs = face(proof)
    tight = proof.gap <= _TIGHT
    if not tight and 2 * len(support) > m:
        return None
    if len(support) + len(others) <= m and not _null_part(proof, np.append(support, others)).any():
        return True if tight else None
    if _keeps_the_norm(proof, _null_part(proof, support, signs)):
        return False
    if not tight:
        return None
    if can_write_out(proof, len(support) + len(others)):
        return _has_no_way_out(proof, support, others, signs)
    fit = Fit.empty(problem).on(support, proof.x)
    return False if len(np.intersect1d(stand_ins(fit, proof.nonnegative), others)) else None


def face(proof: Proof) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The support, the other columns where the dual is at its limit, and the signs of all."""
    excess = proof.excess(proof.correlations)
    present = np.abs(proof.x) > rounding_sizes(proof)
    if not proof.nonnegative:
        present |= proof.free  # They can move either way, as an entry that is not zero can.
    # By weak duality, a minimiser has at most gap / margin of its l1 norm on the other columns.
    margin = min(max(np.sqrt(proof.gap), _APART), 0.01)
    at_limit = (excess >= 1 - margin) | proof.free
    signs = np.sign(np.where(present, proof.x, proof.correlations))
    signs[(signs == 0) | proof.nonnegative] = 1
    return np.flatnonzero(present), np.flatnonzero(at_limit & ~present), signs


def _null_part(proof: Proof, indices: np.ndarray, signs: np.ndarray | None = None) -> np.ndarray:
    """What least squares loses of a random signal on ``indices``: zero if they are independent."""
    matrix, probe = proof.problem.matrix, proof.problem.zeros()
    if np.isin(indices, proof.independent).all():
        return probe
    span = Span(matrix)
    if len(span.add(indices)) == len(indices) and span.factored:
        return probe
    probe[indices] = random_stream("ties", 0).standard_normal(len(indices))
    probe, goal = (probe, _RECOVERED / 4) if signs is None else (probe * signs, _SAME / 10)
    found = span.fit(matrix.forward(probe), 0 * probe[span.indices], goal, _SAME)[0]
    probe[span.indices] -= found
    return probe * (np.abs(probe).max() > _RECOVERED)


def _keeps_the_norm(proof: Proof, direction: np.ndarray) -> bool:
    """Whether a signal away from ``x`` in this direction has the same fit and the same l1 norm."""
    x, length = proof.x, norm(direction)
    if not length or norm(proof.problem.matrix.forward(direction)) > _SAME * length:
        return False
    costs = np.where(proof.free, 0, proof.weights)
    moving = (np.abs(direction) > _SAME * length) & ~proof.free
    step = direction * np.min(np.abs(x[moving] / direction[moving]) / 2, initial=1 / length)
    change = costs @ (np.abs(x + step) - np.abs(x))
    return bool(norm(step) > _SAME and abs(change) <= _APART * (costs @ np.abs(step)) + _SAME**2)


def can_write_out(proof: Proof, count: int) -> bool:
    """Whether this many columns are few enough for dense algebra."""
    return count <= _MOST_COLUMNS and count * proof.problem.matrix.shape[0] <= _MOST_ENTRIES


def signed_columns(proof: Proof, indices: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Real columns that map the sizes of entries with these signs to ``A x`` and the l1 norm."""
    block = proof.problem.matrix.dense_columns(indices) * signs[indices]
    costs = np.where(proof.free, 0, proof.weights)[indices]
    return np.vstack([real_rows(block) if block.dtype.kind == "c" else block, costs])


def _has_no_way_out(
    proof: Proof, support: np.ndarray, others: np.ndarray, signs: np.ndarray
) -> bool | None:
    """Whether no mix of ``others`` can take the place of a part of the support, at no cost."""
    from scipy.optimize import nnls  # It is slow to load, and few solves get here.

    inside = signed_columns(proof, support, signs)
    if len(support) >= len(inside):
        return None
    basis, triangle, _ = linalg.qr(inside[:-1], mode="economic", pivoting=True)
    if abs(triangle[-1, -1]) < _APART or (proof.free.any() and signs.dtype.kind == "c"):
        return None
    if not len(others):
        return True
    basis, outside = linalg.qr(inside, mode="economic")[0], signed_columns(proof, others, signs)
    mixes = np.vstack([outside - basis @ (basis.T @ outside), np.ones(len(others))])
    miss = nnls(mixes, np.eye(1, len(mixes), len(mixes) - 1)[0], maxiter=30 * len(others))[1]
    return False if miss < _SAME else True if miss > _APART else None
