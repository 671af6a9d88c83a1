"""A tall least-squares problem, reduced to as many rows as it has rank."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from unsketch.geometry.nearest.factor import Factor


@dataclass(frozen=True)
class Reduced:
    """Minimise hypot(|matrix @ x - target|, ``rest``) over a convex set.

    An iterative method may stop once the square of that is within a share ``slack`` of its least
    value, or the value itself is well under ``rounding(x)``.
    """

    factor: Factor
    target: np.ndarray
    rest: float
    slack: float
    rounding: Callable[[np.ndarray], float]

    @property
    def matrix(self) -> np.ndarray:
        return self.factor.matrix


class Unsettled(Exception):
    """An iterative method stopped short at ``x``, in the set. It never leaves `project`."""

    def __init__(self, x: np.ndarray) -> None:
        super().__init__()
        self.x = x


Fit = Callable[[Reduced], np.ndarray]
