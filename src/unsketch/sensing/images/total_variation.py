"""The signal of least total variation that fits, with the proof."""

from typing import Any

import numpy as np

from unsketch.runtime.checks import number_between
from unsketch.runtime.progress import Progress
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.images.setting import Setting, noise_bound
from unsketch.sensing.operators.base import Shape
from unsketch.sensing.penalties.total_variation import TotalVariation
from unsketch.sensing.solvers.penalised import minimise
from unsketch.sensing.solvers.penalty_proof import PenaltyProof

_CROWDED = 0.7  # Jumps for each row. With too few rows, the minimiser has about one for each.
_SLIGHT = 0.02  # Of the mean jump, were there one for each row. Smaller ones are not counted.


def total_variation(
    A: Any,
    y: Any,
    shape: Shape,
    noise: float = 0.0,
    tol: float = 1e-3,
    *,
    real: bool = False,
    isotropic: bool = True,
    max_iterations: int | None = None,
    strict: bool = True,
    progress: Progress | None = None,
) -> ImageSolution:
    """Minimise the total variation of x subject to ``|A x - y| <= noise``, and prove the answer.

    Use it when you want a guarantee, or the signal is complex. `reconstruct` usually gives a
    better picture of a real one, and needs no noise level.

    With D the forward differences along each axis, which do not wrap around, the result has
    ``A^H dual = D^H field``, and ``field`` has a length of at most 1 at each sample. So nothing
    that fits has a total variation below ``Re <dual, y> - noise * |dual|``.

    Parameters
    ----------
    A
        An m x n array, sparse matrix or operator, real or complex, on the flattened signal.
    y
        The m measurements.
    shape
        The length of the signal, or the shape of the image or volume.
    noise
        A bound on the l2 norm of the residual, not on each entry of it.
    tol
        The relative duality gap to reach.
    real
        Declare x real though A or y is complex. The proof then has ``Re(A^H dual)``.
    isotropic
        Sum the length of the gradient at each sample. False sums the magnitude of each
        difference, which favours edges along the axes, and limits each entry of ``field``.
    max_iterations
        Stop after this many steps, 20,000 by default.
    strict
        False returns an answer that is not proved, with ``converged`` False, in place of raising.
    progress
        Called as ``progress(label, done, total)`` before each iteration.

    Raises
    ------
    InputError
        If an argument is unusable, or no x fits.
    ConvergenceError
        If the answer is not proved to ``tol``. It carries the best solution.

    Examples
    --------
    >>> steps = np.repeat([0.0, 3, -1], [40, 25, 35])
    >>> A = us.sensing.gaussian(30, 100)
    >>> solution = us.sensing.total_variation(A, A @ steps, 100)
    >>> solution.proved, np.allclose(solution.x, steps, atol=0.01)
    (True, True)
    """
    tol = number_between("tol", tol, 0, 1)
    noise = noise_bound(noise, "if it is unknown, use reconstruct")
    setting = Setting(A, y, shape, noise, real, max_iterations, progress)
    proof = minimise(setting.problem, TotalVariation(setting.shape, isotropic), tol)
    return setting.solution(
        proof.x,
        "total_variation",
        _failure(proof),
        strict,
        dual=proof.dual / setting.problem.matrix.norms[0],
        field=proof.field,
        gap=proof.gap,
        note=_note(proof),
        noise=noise,
        unique=False if proof.blind else None,
        objective=proof.penalty.name,
    )


def _failure(proof: PenaltyProof) -> str:
    if proof.done:
        return ""
    problem = proof.problem
    if proof.fits:
        state, remedy = f"a gap of {proof.gap:.2g}, short of tol={proof.tol:g}", "tol"
    else:
        residual = problem.size * proof.misfit
        state, remedy = f"a residual of {residual:.3g}, too large to count as a fit", "noise"
    return (
        f"total variation stopped after {problem.iterations} iterations with {state}; "
        f"raise {remedy} or max_iterations, or use reconstruct"
    )


def _note(proof: PenaltyProof) -> str:
    notes, (m, n) = [], proof.problem.matrix.shape
    if proof.blind:
        notes.append("A does not measure the mean, so x plus any constant fits as well")
    rows, sizes = min(m, n), proof.penalty.sizes(proof.penalty.transform(proof.x))
    if proof.objective and np.sum(sizes > _SLIGHT * proof.objective / rows) >= _CROWDED * rows:
        notes.append(
            "x is not flat in parts, so the signal may differ from it: "
            "the signal has slopes or texture, noise is too low, or there are too few measurements"
        )
    return "; ".join(notes)
