"""Convex sets, which may stand alone or be the coefficients of an `Image`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special

from unsketch.errors import InputError
from unsketch.geometry.arrays import LONGEST, length, real_vector
from unsketch.geometry.nearest import constrained
from unsketch.geometry.nearest.reduced import Reduced
from unsketch.geometry.nearest.result import Projection
from unsketch.geometry.sets.base import Set, gaussian_length
from unsketch.runtime.checks import number_between, whole_number

_FAR = 14.0  # Among 2^64 Gaussians, one passes this with probability 3e-25.
_NODES = 2**12  # Simpson steps up to _FAR, which are then exact to 1e-12.
_SUMMED = 2**20  # Past this n, the cone's width from its first two moments is exact to 1e-12.


class Convex(Set):
    """A closed convex set."""

    def _nearest(self, v: np.ndarray) -> np.ndarray:
        """Return the point nearest to ``v``."""
        raise NotImplementedError

    def _fit(self, problem: Reduced) -> np.ndarray:
        """Return the point of the set that solves ``problem``."""
        raise NotImplementedError

    def _extents(self, matrix: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return the width of the image under ``matrix`` along each row of ``directions``."""
        raise NotImplementedError

    def _project(self, b: np.ndarray, eps: float, rng: np.random.Generator) -> Projection:
        point = self._nearest(b)
        return Projection(point, point.copy(), length(b - point))


class L1Ball(Convex):
    """The vectors of R^n whose absolute values sum to at most ``radius``.

    Parameters
    ----------
    n
        The length of the vectors.
    radius
        The largest l1 norm.

    Examples
    --------
    >>> us.geometry.project(us.geometry.L1Ball(3, radius=2), [3, 2, 0.5]).point
    array([1.5, 0.5, 0. ])
    """

    def __init__(self, n: int, radius: float = 1.0) -> None:
        self.n = whole_number("n", n, high=LONGEST)
        self.radius = number_between("radius", radius, 0)

    def __repr__(self) -> str:
        return f"L1Ball({self.n}, radius={self.radius:g})"

    def _width(self) -> float:
        # E max |g_i| is the integral of the probability that the maximum passes t.
        t = np.linspace(0, _FAR, _NODES + 1)[1:]
        passes = -np.expm1(float(self.n) * np.log1p(-scipy.special.erfc(t / math.sqrt(2))))
        simpson = 1 + 4 * passes[::2].sum() + 2 * passes[1::2].sum()
        return 2 * self.radius * float(simpson) * _FAR / (3 * _NODES)

    def _nearest(self, v: np.ndarray) -> np.ndarray:
        sizes = np.abs(v)
        if sizes.sum() <= self.radius:
            return v.copy()
        gaps = sizes.max() - sizes  # Measured from the top, a small radius is not rounded away.
        level = ((self.radius + np.sort(gaps).cumsum()) / np.arange(1, self.n + 1)).min()
        return np.sign(v) * np.maximum(level - gaps, 0)

    def _fit(self, problem: Reduced) -> np.ndarray:
        return constrained.in_l1_ball(problem, self.radius)

    def _extents(self, matrix: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return 2 * self.radius * np.abs(directions @ matrix).max(axis=1)


class NonNegative(Convex):
    """The cone of vectors in R^n with no negative entry. Its width is that of its unit ball.

    Parameters
    ----------
    n
        The length of the vectors.

    Examples
    --------
    >>> us.geometry.project(us.geometry.NonNegative(3), [3, -2, 1]).point
    array([3., 0., 1.])
    """

    def __init__(self, n: int) -> None:
        self.n = whole_number("n", n, high=LONGEST)

    def __repr__(self) -> str:
        return f"NonNegative({self.n})"

    def _width(self) -> float:
        # The support is the length of g's positive part, whose dimension is binomial.
        if self.n > _SUMMED:
            return 2 * math.sqrt(self.n / 2) * (1 - 5 / (8 * self.n))
        positive = np.arange(self.n + 1.0)
        odds = scipy.special.softmax(-scipy.special.betaln(positive + 1, positive[::-1] + 1))
        return 2 * float(odds @ gaussian_length(positive))

    def _nearest(self, v: np.ndarray) -> np.ndarray:
        return np.maximum(v, 0)

    def _fit(self, problem: Reduced) -> np.ndarray:
        return constrained.non_negative(problem.matrix, problem.target)

    def _extents(self, matrix: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return np.array(
            [2 * length(matrix @ constrained.non_negative(matrix, g)) for g in directions]
        )


class Custom(Convex):
    """A user's set in R^n, given by one function or both.

    Parameters
    ----------
    n
        The length of the vectors.
    support
        ``support(g)`` returns the largest ``g @ p`` over the set. The widths need it.
    project
        ``project(v)`` returns the point nearest to ``v``. `geometry.project` needs it, and the set
        must then be closed and convex.

    Examples
    --------
    >>> box = us.geometry.Custom(3, project=lambda v: v.clip(0, 1))
    >>> us.geometry.project(box, [3, -2, 0.5]).point
    array([1. , 0. , 0.5])
    """

    def __init__(
        self,
        n: int,
        *,
        support: Callable[[np.ndarray], float] | None = None,
        project: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self.n = whole_number("n", n, high=LONGEST)
        given = {"support": support, "project": project}
        self._functions = {name: f for name, f in given.items() if f is not None}
        if not self._functions or not all(map(callable, self._functions.values())):
            raise InputError("Custom needs a function; pass support=, project= or both")

    def __repr__(self) -> str:
        return f"<Custom set in R^{self.n} with {' and '.join(self._functions)}>"

    def _call(self, name: str, vector: np.ndarray) -> Any:
        if name not in self._functions:
            raise InputError(f"this needs the set's {name} function; pass {name}= to Custom")
        try:
            return self._functions[name](vector.copy())
        except Exception as error:
            raise InputError(
                f"{name} raised {error!r}; it must take a vector of length {self.n}"
            ) from error

    def _support(self, g: np.ndarray) -> float:
        value = np.asarray(self._call("support", g))
        if value.size != 1 or value.dtype.kind not in "iuf" or not np.isfinite(value).all():
            shown = repr(value.item()) if value.size == 1 else f"shape {value.shape}"
            raise InputError(
                f"support returned {shown}; it must return one finite number, "
                "so cut an unbounded set to the unit ball"
            )
        return float(value.item())

    def _along(self, directions: np.ndarray) -> np.ndarray:
        return np.array([self._support(g) + self._support(-g) for g in directions])

    def _draw_widths(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self._along(rng.standard_normal((count, self.n)))

    def _extents(self, matrix: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return self._along(directions @ matrix)

    def _nearest(self, v: np.ndarray) -> np.ndarray:
        return real_vector("what project returned", self._call("project", v), self.n).copy()

    def _fit(self, problem: Reduced) -> np.ndarray:
        return constrained.by_projection(problem, self._nearest)
