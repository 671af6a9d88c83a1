"""Iterative hard thresholding, with least squares on each support."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from unsketch.runtime.progress import Progress
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.greedy_solution import greedy_solution
from unsketch.sensing.solvers.problem import Problem, solve_each
from unsketch.sensing.solvers.span import energy, largest
from unsketch.sensing.solvers.stagewise import stagewise

_DESCENT = 1 - 1e-3  # A step that gains less only trades entries that are lost in the residual.


def iht(
    A: Any,
    y: Any,
    k: int,
    noise: Any = None,
    *,
    real: bool = False,
    max_iterations: int | None = None,
    strict: bool = True,
    progress: Progress | None = None,
) -> Solution:
    """Return the signal with at most ``k`` non-zeros that thresholded gradient steps settle on.

    Use it when you know k, or want the k largest entries of a roughly sparse signal. The step
    comes from a line search.

    Parameters
    ----------
    A, y
        The matrix or operator, and the measurements, as in `basis_pursuit`.
    k
        The most non-zeros in the answer.
    noise
        A bound on the l2 norm of ``A x - y``. Without one the answer may leave a residual, which
        its ``note`` then states.
    real, max_iterations, strict, progress
        As in `basis_pursuit`.

    Raises
    ------
    ConvergenceError
        If the residual is above ``noise``, or so large that the fit may be chance.

    Examples
    --------
    >>> A, x = us.sensing.gaussian(40, 100), np.zeros(100)
    >>> x[[3, 50]] = 2, -1
    >>> us.sensing.iht(A, A @ x, k=2).support
    array([ 3, 50])
    """
    matrix = Matrix(A, real, y)
    k = matrix.sparsity(k)

    def solve(problem: Problem) -> Solution:
        fit = threshold(Fit.empty(problem), k)
        # A growing support gets past most of the fixed points that are not the signal.
        if not fit.fits and (guess := stagewise(problem)):
            fit = min(fit, threshold(guess.cut_to(k), k), key=lambda each: each.residual_norm)
        return greedy_solution(fit, "iht", k)

    return solve_each(solve, matrix, y, noise, strict, max_iterations, progress)


def threshold(fit: Fit, k: int) -> Fit:
    """Improve a fit of at most k columns until no step shortens its residual."""
    problem = fit.problem
    while fit.residual_norm > problem.rounding and problem.step(
        "thresholding", problem.iterations, None
    ):
        better = next(
            (new for new in _steps(fit, k) if new.residual_norm < _DESCENT * fit.residual_norm),
            None,
        )
        if better is None:
            break
        fit = better
    return fit


def _steps(fit: Fit, k: int) -> Iterator[Fit]:
    matrix, signal = fit.problem.matrix, fit.signal
    gradient = matrix.adjoint(fit.residual)
    gradient[fit.span.indices] = 0
    sizes, direction = np.abs(gradient), np.zeros_like(gradient)
    steepest = largest(sizes, k)
    direction[steepest] = gradient[steepest]
    if not (curvature := energy(matrix.forward(direction))):
        return
    moved = signal + energy(direction) / curvature * gradient
    yield fit.on(largest(np.abs(moved), k), moved)
    # Where that fails, least squares decides which newcomers stay, as in subspace pursuit.
    room = max((matrix.shape[0] - len(fit)) // 2, 1)
    for count in sorted({min(k, room), min(k // 4 + 1, room), 1}, reverse=True):
        yield fit.on(np.append(fit.span.indices, largest(sizes, count)), signal).cut_to(k)
