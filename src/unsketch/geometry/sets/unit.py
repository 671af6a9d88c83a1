"""Sets of unit vectors that are fixed by their dimensions alone."""

import math

import numpy as np
import scipy.special

from unsketch.geometry.arrays import LONGEST
from unsketch.geometry.sets.base import Cover, Set, gaussian_length
from unsketch.runtime.checks import whole_number

_MOST_DRAWN = 2**20  # Past this k the width's limit is off by under 1e-6, far less than sampling.


class Sphere(Set):
    """The unit vectors of R^n.

    Parameters
    ----------
    n
        The length of the vectors.

    Examples
    --------
    >>> round(us.geometry.gaussian_width(us.geometry.Sphere(10_000)).value)
    200
    """

    def __init__(self, n: int) -> None:
        self.n = whole_number("n", n, high=LONGEST)

    def __repr__(self) -> str:
        return f"Sphere({self.n})"

    def _width(self) -> float:
        return 2 * float(gaussian_length(float(self.n)))


class Sparse(Set):
    """The unit vectors of R^n with at most ``k`` non-zero entries.

    Parameters
    ----------
    n
        The length of the vectors.
    k
        The most non-zeros.

    Examples
    --------
    >>> round(us.geometry.gaussian_width(us.geometry.Sparse(10**6, 20)).value)
    40
    """

    def __init__(self, n: int, k: int) -> None:
        self.n = whole_number("n", n, high=LONGEST)
        self.k = whole_number("k", k, high=self.n)

    def __repr__(self) -> str:
        return f"Sparse({self.n}, {self.k})"

    def _width(self) -> float | None:
        return Sphere(self.n)._width() if self.k == self.n else None

    def _draw_size(self) -> int:
        return min(self.k, _MOST_DRAWN)

    def _draw_widths(self, count: int, rng: np.random.Generator) -> np.ndarray:
        # The i-th least of n uniforms is a sum of i exponentials over a sum of n + 1, so the k
        # largest |g| are drawn without the others. A huge set is drawn as a scale model.
        k = self._draw_size()
        shrink = k / self.k
        sums = rng.standard_exponential((count, k)).cumsum(axis=1)
        whole = sums[:, -1:] + rng.standard_gamma(shrink * (self.n - self.k) + 1, (count, 1))
        largest = scipy.special.ndtri(sums / whole / 2)
        return 2 * np.linalg.norm(largest, axis=1) / math.sqrt(shrink)

    def _cover(self) -> Cover:
        k = min(2 * self.k, self.n)
        supports = -math.log(self.n + 1) - scipy.special.betaln(self.n - k + 1.0, k + 1.0)
        return Cover(k, max(float(supports), 0.0))

    def _chords(self) -> Set:
        return Sparse(self.n, min(2 * self.k, self.n))
