"""Orthogonal matching pursuit."""

from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.runtime.progress import Progress
from unsketch.sensing.inputs import precision_of
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers import feasibility
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.greedy_solution import greedy_solution
from unsketch.sensing.solvers.omp_many import is_worth_batching, omp_many
from unsketch.sensing.solvers.problem import Problem, finished, solve_each

_ORTHOGONAL = 1e-10  # A residual that leans this little towards every column cannot be shortened.
_MOST_COLUMNS = 2000  # Without k. Each takes several products, so recover suits larger supports.


def omp(
    A: Any,
    y: Any,
    k: int | None = None,
    noise: Any = None,
    *,
    approximate: bool = False,
    real: bool = False,
    max_iterations: int | None = None,
    strict: bool = True,
    progress: Progress | None = None,
) -> Solution:
    """Add the column that best matches the residual, one at a time, until y is fitted.

    Use it for a few non-zeros of very different sizes, or to code many signals in one dictionary.

    Parameters
    ----------
    A
        An m x n array, sparse matrix or operator, real or complex.
    y
        The m measurements, or a matrix with one signal a column. Many signals are solved together,
        and the solution has a ``status`` and a residual for each.
    k
        The most non-zeros for each signal. To undo a wrong choice, the search takes up to 2k
        columns and keeps the best k.
    noise
        Stop at a residual of this l2 norm: one number, or one for each signal.
    approximate
        Return the best ``k`` terms that are found, however much of y they leave.
    real, max_iterations, strict, progress
        As in `basis_pursuit`.

    Raises
    ------
    ConvergenceError
        Without ``approximate``, if a residual is above ``noise``, or so large that the fit may be
        chance.

    Examples
    --------
    >>> D = us.sensing.gaussian(16, 64).toarray()
    >>> Y = np.column_stack([D[:, 5] - D[:, 9], np.arange(16)])
    >>> us.sensing.omp(D, Y, k=2, approximate=True).status.tolist()
    ['fit', 'approximate']
    """
    matrix = Matrix(A, real, y)
    k = None if k is None else matrix.sparsity(k)
    if approximate and k is None:
        raise InputError("--approximate asks for the best k terms; give -k")
    if max_iterations is None and is_worth_batching(matrix, array := matrix.measurements(y), k):
        solution = omp_many(matrix, array, k, noise, precision_of(y), approximate, progress)
        return finished(matrix, solution, strict)

    def solve(problem: Problem) -> Solution:
        fit = _grow(Fit.empty(problem), k or _MOST_COLUMNS)
        if k and not fit.fits:
            fit = min(fit, _grow(fit, 2 * k).cut_to(k), key=lambda each: each.residual_norm)
        elif not fit.fits and not problem.spent:
            feasibility.check_range(problem, problem.allowed)
        return greedy_solution(fit, "omp", k, approximate)

    return solve_each(solve, matrix, y, noise, strict, max_iterations, progress)


def _grow(fit: Fit, most: int) -> Fit:
    problem = fit.problem
    most, goal = min(most, *problem.matrix.shape), max(problem.noise, problem.rounding)
    while len(fit) < most and fit.residual_norm > goal and problem.step("matching", len(fit), most):
        proposal = fit.proposal()
        sizes = np.abs(proposal)
        sizes[fit.span.indices] = 0
        best = sizes.argmax()
        if sizes[best] <= _ORTHOGONAL * fit.residual_norm or (
            fit.fits and sizes[best] < fit.chance()
        ):
            break  # In the second case, what is left is the rounding of y.
        grown = fit.on(np.append(fit.span.indices, best), proposal)
        if len(grown) == len(fit):
            break
        fit = grown
    return fit
