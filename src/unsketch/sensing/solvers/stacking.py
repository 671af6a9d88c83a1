"""A real signal under complex measurements, as a real problem with twice the rows."""

import copy

import numpy as np
from scipy.sparse.linalg import LinearOperator

from unsketch.sensing.matrix import Matrix, real_rows
from unsketch.sensing.solvers.problem import Problem


def real_unknowns(problem: Problem) -> Problem:
    """The same problem for real x: the real parts of all rows, then their imaginary parts."""
    matrix, stacked = problem.matrix, copy.copy(problem)
    m, n = matrix.shape
    if matrix.has_columns:
        matrix.write_out()
        stacked.matrix = Matrix(real_rows(matrix.stored))
    else:
        A = matrix.operator
        stacked.matrix = Matrix(
            LinearOperator(
                (2 * m, n),
                lambda x: real_rows(A.matvec(x)),
                lambda y: A.rmatvec(y[:m] + 1j * y[m:]).real,
                dtype=np.float32 if matrix.precision > 1e-10 else float,
            )
        )
    stacked.y = real_rows(problem.y)
    return stacked
