"""What every set answers."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.special

from unsketch.errors import InputError
from unsketch.geometry.nearest.result import Projection


@dataclass(frozen=True)
class Cover:
    """The differences of a set lie in exp(``log_count``) subspaces of this ``dimension``."""

    dimension: int
    log_count: float = 0.0


class Set:
    """A subset of R^n. A subclass gives `_width` or `_draw_widths`."""

    n: int

    def _width(self) -> float | None:
        """Return the Gaussian width, if a formula gives it."""
        return None

    def _draw_widths(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return ``count`` independent numbers whose mean is the Gaussian width."""
        raise NotImplementedError

    def _draw_size(self) -> int:
        """Return the length of the longest array that one draw needs."""
        return self.n

    def _cover(self) -> Cover:
        """Return subspaces that hold every difference of two points."""
        return Cover(self.n)

    def _chords(self) -> "Set | None":
        """Return a set that holds the normalised differences, if it says more than `_cover`."""
        return None

    def _project(self, b: np.ndarray, eps: float, rng: np.random.Generator) -> Projection:
        """Return a point within 1 + ``eps`` of the least distance from ``b``."""
        raise InputError(
            f"project does not take {self!r}; "
            "give a Subspace, Points, a Union, an Image or a convex set"
        )

    def _length_remedy(self) -> str:
        """Return the end of the message about a vector of the wrong length."""
        return ""


def checked_set(K: object) -> Set:
    """Return ``K`` if it is a set."""
    if not isinstance(K, Set):
        raise InputError(
            f"K must be a set of unsketch.geometry, not of type {type(K).__name__}; "
            "for a matrix, pass Subspace(A) for the span of its columns or Points(P) for its rows"
        )
    return K


def gaussian_length(dimension: float | np.ndarray) -> np.ndarray:
    """Return E|g| for a standard Gaussian vector g of this dimension."""
    return math.sqrt(2) * scipy.special.poch(np.divide(dimension, 2.0, dtype=float), 0.5)
