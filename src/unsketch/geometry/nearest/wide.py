"""Least squares on a sparse matrix with too many columns to factor."""

import numpy as np
import scipy.sparse

from unsketch.errors import ConvergenceError
from unsketch.geometry import arrays
from unsketch.geometry.nearest.result import Projection

_MOST_FACTORED = 4096  # The Gram matrix then takes 134 MB, and its factor about a second.
_TOLERANCE = 1e-12  # On A^T r, which leaves an excess of 1e-4 at a condition of 1e10.
_STEPS_PER_COLUMN = 4  # One is enough in exact arithmetic.
_SOLVED = (0, 1, 2, 4, 5)  # LSMR's reasons to stop that mean a solution.


def is_too_wide(A: arrays.Matrix) -> bool:
    """Return whether `least_squares` here is the better method for ``A``."""
    return scipy.sparse.issparse(A) and A.shape[1] > _MOST_FACTORED


def least_squares(A: arrays.Matrix, b: np.ndarray) -> Projection:
    """Minimise |A x - b| by LSMR, on columns scaled to unit length."""
    from scipy.sparse import linalg

    arrays.check_finite("A", A)
    lengths = linalg.norm(A, axis=0)
    lengths[lengths == 0] = 1
    scaled, most = A @ scipy.sparse.diags_array(1 / lengths), _STEPS_PER_COLUMN * A.shape[1]
    x, reason, *_ = linalg.lsmr(scaled, b, 0, _TOLERANCE, _TOLERANCE, conlim=0, maxiter=most)
    point = scaled @ x
    found = Projection(point, x / lengths, arrays.length(b - point))
    if reason not in _SOLVED:
        raise ConvergenceError(
            f"least squares did not converge in {most} steps; drop nearly dependent columns of A",
            found,
        )
    return found
