"""The nearest point of a set."""

from typing import Any

import numpy as np

from unsketch.geometry.arrays import real_vector
from unsketch.geometry.nearest.result import Projection
from unsketch.geometry.sets.base import Set, checked_set
from unsketch.runtime.checks import number_between, whole_number


def project(K: Set, b: Any, eps: float = 0.05, seed: int = 0) -> Projection:
    """Return a point of ``K`` whose distance from ``b`` is within ``1 + eps`` of the least.

    Use it for least squares, plain or constrained, on a matrix with far more rows than columns.
    The problem is solved on a sketch where that pays, and the answer is checked on all the data.

    Parameters
    ----------
    K
        The set: `Subspace` for least squares, `Image` for constrained least squares, or `Union`,
        `Points` or a convex set.
    b
        The target vector.
    eps
        The share by which the distance may exceed the least. A regression's R^2 comes within that
        share of the best too. Pass 1e-6 or so if the coefficients matter.
    seed
        Chooses the sketch.

    Raises
    ------
    ConvergenceError
        If the bound could not be reached. Its ``solution`` is the best `Projection` found.

    Examples
    --------
    >>> line = us.geometry.Subspace([[1, 0], [1, 1], [1, 2]])
    >>> us.geometry.project(line, [1, 3, 5]).coefficients.round(6)
    array([1., 2.])
    """
    K = checked_set(K)
    eps, seed = number_between("eps", eps, 0), whole_number("seed", seed, 0)
    # Data is often drawn from default_rng(seed) too, and the sketch must not depend on it.
    rng = np.random.default_rng(seed).spawn(1)[0]
    return K._project(real_vector("b", b, K.n, K._length_remedy()), eps, rng)
