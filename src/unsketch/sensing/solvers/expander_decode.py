"""Decoding a sparse matrix in a bounded number of passes over its entries."""

from typing import Any

import numpy as np
from scipy import sparse

from unsketch.errors import InputError
from unsketch.runtime.progress import Progress
from unsketch.sensing import inputs
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.operators.foreign_products import is_operator
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.greedy_solution import greedy_solution, why_it_fails
from unsketch.sensing.solvers.iht import threshold
from unsketch.sensing.solvers.message_passing import message_passing
from unsketch.sensing.solvers.problem import Problem, solve_each
from unsketch.sensing.solvers.stagewise import stagewise

_FULLEST = 0.6  # Of the rows that are not zero. More columns are too ill-conditioned to pay.
_DENSEST = 0.6  # Tiny expanders fill half of their entries.


def expander_decode(
    A: Any,
    y: Any,
    k: int | None = None,
    noise: Any = None,
    *,
    real: bool = False,
    max_iterations: int | None = None,
    strict: bool = True,
    progress: Progress | None = None,
) -> Solution:
    """Recover a sparse signal from a matrix with a few entries a column, in near-linear time.

    Use it with `expander` or `sparse_embedding` when n is large. No step compares two measurements
    for equality, so repeated values and noise do no harm.

    Parameters
    ----------
    A
        An m x n matrix that is mostly zeros, in any form.
    y
        The m measurements, or a matrix with one set of them a column.
    k
        The most non-zeros in the answer. A roughly sparse signal then gives its k largest.
    noise
        A bound on the l2 norm of ``A x - y``.
    real, max_iterations, strict, progress
        As in `basis_pursuit`.

    Raises
    ------
    ConvergenceError
        As in `iht`.

    Examples
    --------
    >>> A, x = us.sensing.expander(500, 100_000), np.zeros(100_000)
    >>> x[[7, 42_000]] = 1
    >>> us.sensing.expander_decode(A, A @ x).support
    array([    7, 42000])
    """
    matrix = _sparse_matrix(A, real, y)
    k = None if k is None else matrix.sparsity(k)

    def solve(problem: Problem) -> Solution:
        fit = _by_silent_rows(problem) or stagewise(problem)
        if fit is None:
            fit = threshold(Fit.empty(problem), k) if k else Fit.empty(problem)
            if why_it_fails(fit.tidied(), "", k):
                fit = message_passing(problem, k)
        if k and len(fit := fit.tidied()) > k:
            fit = threshold(fit.cut_to(k), k)
        return greedy_solution(fit, "expander_decode", k)

    return solve_each(solve, matrix, y, noise, strict, max_iterations, progress)


def _sparse_matrix(A: Any, real: bool, y: Any) -> Matrix:
    matrix = Matrix(A, real, y)
    if not matrix.is_sparse and matrix.stored is not None and not is_operator(A):
        if np.count_nonzero(matrix.stored) <= _DENSEST * matrix.entries:
            return Matrix(sparse.csc_array(inputs.numbers("A", A)), real, y)
    elif matrix.is_sparse:
        return matrix
    raise InputError(
        "expander_decode needs a sparse matrix, such as expander(m, n), and A is not one; "
        "use recover"
    )


def _by_silent_rows(problem: Problem) -> Fit | None:
    """Unless values cancel, no column of the signal touches a row that measured zero."""
    silent = problem.y == 0
    if not silent.any() or not problem.step("ruling out columns", 0, None):
        return None
    # Unequal marks keep the entries of a signed column from cancelling.
    marks = silent * np.sqrt(np.arange(2, len(silent) + 2))
    suspects = np.flatnonzero(problem.matrix.adjoint(marks) == 0)
    if len(suspects) > _FULLEST * np.count_nonzero(problem.y):
        return None
    fit = Fit.empty(problem).on(suspects, problem.zeros())
    return fit if fit.fits else None
