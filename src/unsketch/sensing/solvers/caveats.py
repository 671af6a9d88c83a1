"""What a proof leaves unsaid: that the l1 minimiser may be far from the signal."""

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.judging import COHERENT, cosines, is_coherent
from unsketch.sensing.solvers.problem import DEFAULT_TOL, TRY_AUTO
from unsketch.sensing.solvers.proof import Proof
from unsketch.sensing.solvers.span import largest

_OFF_LIMIT = 0.999  # Where the dual is below this share of its limit, a minimiser is zero.
# Of the rows. Past the phase transition an exact minimiser has one entry for each, and one that
# is within the noise has more than half.
_CROWDED, _CROWDED_WITH_NOISE = 0.9, 0.5
# With a bound that is large enough, one per cent more of it took less than one per cent off the l1
# norm wherever x was as long as y.
_ELASTIC, _LONG = 1.0, 1.0
_SMEARED = 0.03  # Of x. Under pulses and blurs, the error was about twice the part so smeared.
_MOST_COMPARED, _FEW = 24, 6  # Entries. Each takes two products where A is not stored.


def rounding_sizes(proof: Proof) -> np.ndarray:
    """The size up to which each entry of ``proof.x`` is rounding."""
    sizes, excess = np.abs(proof.x), proof.excess(proof.correlations)
    # Rounding in y that is too large to ignore is fitted by as many entries as there are rows.
    spread = np.count_nonzero(sizes) >= _CROWDED * proof.problem.matrix.shape[0]
    unneeded = ((excess < _OFF_LIMIT) & ~proof.free) | spread
    return np.where(unneeded, DEFAULT_TOL, proof.problem.rounding) * sizes.max()


def about_minimiser(proof: Proof, count: int, unique: bool | None) -> str:
    """Say so if the minimiser, of ``count`` entries, fits noise, is not sparse or is smeared."""
    return _about_noise(proof) or _about_crowding(proof, count) or _about_smear(proof, unique)


def has_lookalikes(proof: Proof) -> bool:
    """Whether the largest entries of the minimiser lie on columns that are like others."""
    weightiest = largest(np.abs(proof.x), proof.problem.matrix.shape[0] // 8 + 1)
    return is_coherent(Fit.empty(proof.problem).on(weightiest, proof.x))


def is_crowded(proof: Proof, count: int) -> bool:
    """Whether a minimiser of ``count`` entries has too many to be a sparse signal."""
    problem, (m, n) = proof.problem, proof.problem.matrix.shape
    crowded = count >= (_CROWDED if problem.exact else _CROWDED_WITH_NOISE) * m
    return crowded and count > 1 and not (problem.exact and m > n)


def about_low_bound(estimate: float) -> str:
    """The note on a bound that a sparse signal, clear of noise of this norm, does not meet."""
    return (
        f"x fits some of the noise, which seems to be {estimate:.3g}, more than the bound; "
        f"raise --noise, or {TRY_AUTO}"
    )


def _about_noise(proof: Proof) -> str:
    problem = proof.problem
    if not problem.exact and not problem.noise_estimated and proof.objective:
        elasticity = problem.noise * norm(proof.dual) / proof.objective
        if elasticity > _ELASTIC and norm(proof.x) > _LONG:
            return (
                f"the fit amplifies noise: a bound 1% larger would take {elasticity:.2g}% off the "
                f"l1 norm, so the bound is likely too small; raise --noise, or {TRY_AUTO}"
            )
    return ""


def _about_smear(proof: Proof, unique: bool | None) -> str:
    """The l1 norm is the same for one entry, and for its shares on the columns beside it."""
    problem, sizes = proof.problem, np.abs(proof.x)
    if not sizes.any() or (problem.exact and unique is not None):
        return ""
    weightiest = largest(sizes, _MOST_COMPARED if problem.matrix.stored is not None else _FEW)
    alike = cosines(problem.matrix, weightiest) > COHERENT
    lesser = (alike & (sizes <= sizes[weightiest, None])).any(axis=0)
    if norm(sizes[lesser]) <= _SMEARED * norm(sizes):
        return ""
    return (
        "the support is in doubt, since x is smeared over columns that are nearly parallel; "
        "recover with --noise auto chooses between them"
    )


def _about_crowding(proof: Proof, count: int) -> str:
    if not is_crowded(proof, count):
        return ""
    problem = proof.problem
    noisy = "y is noisy" if problem.exact else "the noise bound is too small"
    causes = "the signal is only roughly sparse, "
    causes += "" if problem.noise_estimated else f"{noisy} ({TRY_AUTO}), "
    return (
        f"x is not sparse, so the signal may differ from it: {causes}"
        "or there are too few measurements"
    )
