"""Solve on a sketch, check the answer on all the data, and step on until it passes.

One pass gives the true residual r and A^T r. With the sketch standing in for A^T A, these predict
how much nearer the optimum is, and where it lies. A sketch that shrinks some direction only makes
that prediction larger, so the unlucky sketches of coherent input are caught.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from unsketch.errors import ConvergenceError, InputError
from unsketch.geometry import arrays
from unsketch.geometry.arrays import length
from unsketch.geometry.nearest import kernels, sketching, wide
from unsketch.geometry.nearest.factor import DEPENDENT, Factor
from unsketch.geometry.nearest.reduced import Fit, Reduced, Unsettled
from unsketch.geometry.nearest.result import Projection
from unsketch.kernels.arrays import frozen

# Per column of the sketch. Two rows of high leverage that land alike lose a direction, in
# about 1 seed of 300; the check sees that, and the second sketch is denser.
_NONZEROS = (2, 8)
_STRETCH = 1.5  # A sketch lengthens a squared norm by 1.5 where two heavy rows share one row.
_INNER_SHARE = 0.1  # Of the allowed excess, what an iterative solver of the small problem may use.
_FINEST = 1e-12  # The least excess in the squared distance that float64 can check.
_ROUNDING = 4 * np.finfo(float).eps  # Of a residual, relative to the terms that were summed.
_FIT_ROUNDING = 1e-13  # Relative to b: what a constrained solver leaves after its many steps.
_WORTH_A_KERNEL = 2**22  # Entries. On fewer, BLAS loses less than loading the kernel takes.
_FINEST_EXPLAINED = 1e-7  # Of the squared distance. Chance explains more of ten million rows.
_DOUBT = 3  # The most that a sketch is taken to understate the gain that is left.
_MOST_PASSES = 16  # Each pass cuts the excess about 30 times, so eps = 1e-12 takes 8.


def least_squares(
    A: arrays.Matrix, b: np.ndarray, fit: Fit | None, eps: float, rng: np.random.Generator
) -> Projection:
    """Minimise |A x - b| over the set that ``fit`` solves on, or over all x.

    Both the distance and the part of b that is explained come within 1 + ``eps`` of the best.
    """
    excess = max(min(eps, 1.0) * (2 + min(eps, 1.0)), _FINEST)
    if fit is None and wide.is_too_wide(A):
        return wide.least_squares(A, b)
    rows = sketching.sketch_rows(A, excess / _STRETCH)
    search = _GrowingSketch(A, b, fit, eps, excess)
    for nonzeros in _NONZEROS if rows else ():
        found, passed = search.run(*sketching.sketch(A, b, rows, nonzeros, rng))
        if passed:
            return replace(found, sketch_rows=rows)
    found, passed = search.run(A, b)
    if not passed:
        raise ConvergenceError(
            f"the distance {found.distance:.6g} could not be shown to be within 1 + {eps:g} of the "
            "least; raise eps, scale the columns of A alike, or check that the set is convex",
            found,
        )
    return found


@dataclass(frozen=True)
class _Iterate:
    """Coefficients x, the point A x, and the products A^T (b - A x). All are affine in x."""

    x: np.ndarray
    point: np.ndarray
    products: np.ndarray

    def towards(self, other: "_Iterate", b: np.ndarray) -> "_Iterate":
        """Return the iterate nearest to b on the segment to ``other``, which stays in the set."""
        move = other.point - self.point
        size = length(move)
        share = (move / size) @ (b - self.point) / size if size else 1.0
        if share >= 1:
            return other
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Iterate(*(ours + max(share, 0) * (theirs - ours) for ours, theirs in pairs))


class _GrowingSketch:
    def __init__(
        self, A: arrays.Matrix, b: np.ndarray, fit: Fit | None, eps: float, excess: float
    ) -> None:
        self._A, self._b, self._fit, self._eps = A, b, fit, eps
        self._margin = _STRETCH + (0 if fit is None else _INNER_SHARE)
        # The gain is predicted as a share of our own squared distance, not of the least.
        self._for_distance = excess / (1 + excess) / self._margin
        self._slack = _INNER_SHARE * self._for_distance
        self._baselines = length(b - (b / len(b)).sum()), length(b)
        self._least = length(b) * (_ROUNDING if fit is None else _FIT_ROUNDING)

    def run(self, M: arrays.Matrix, c: np.ndarray) -> tuple[Projection, bool]:
        """Start from the solution of M x = c. Return the best point, and whether it passed."""
        whole = M is self._A
        if not whole and not np.isfinite(M).all():  # A sketch keeps every NaN and infinity of A.
            arrays.check_finite("A", self._A)
        factor = Factor(M)
        x = np.zeros(M.shape[1])
        try:
            x, _ = self._step(factor, x, _sweep(M, c, x).products, length(c))
            now = _sweep(self._A, self._b, x)
            for done in range(_MOST_PASSES):
                distance = length(self._b - now.point)
                if distance <= self._rounding(factor, now.x):
                    return self._result(now), True
                if not whole and factor.unexplained(now.products) > 10 * DEPENDENT * distance:
                    break  # The sketch has lost a direction.
                x, gain = self._step(factor, now.x, now.products, distance)
                allowed = min(self._for_distance, self._for_explained(distance, gain))
                if self._fit is not None and self._slack > _INNER_SHARE * allowed:
                    self._slack = _INNER_SHARE * allowed
                    x, gain = self._step(factor, now.x, now.products, distance)
                floor = (self._rounding(factor, now.x) / distance) ** 2
                # Without a sketch, one more step removes the error of the normal equations.
                polish = whole and not done and self._fit is None and gain > _FINEST**2
                if gain <= allowed + floor and not polish:
                    return self._result(now), True
                now = now.towards(_sweep(self._A, self._b, x), self._b)
        except Unsettled as stop:
            now = _sweep(self._A, self._b, stop.x)
        return self._result(now), False

    def _for_explained(self, distance: float, gain: float) -> float:
        """Return the gain that may be left, for R^2 to be within 1 + eps of the best.

        R^2 is measured from the mean of b if the set may come that near, or else from zero.
        """
        for baseline in self._baselines:
            explained = (baseline / distance) ** 2 - 1
            if explained > -_DOUBT * (gain + self._slack):
                return max(self._eps * explained / self._margin, _FINEST_EXPLAINED)
        return math.inf

    def _step(
        self, factor: Factor, x: np.ndarray, products: np.ndarray, distance: float
    ) -> tuple[np.ndarray, float]:
        """Return the predicted optimum, and the share of the squared distance that it removes."""
        reach = factor.whiten(products)
        free = length(reach) / distance if distance else 0.0
        if self._fit is None:
            return x + factor.solve(reach), free**2
        rest = distance * math.sqrt(max(1 - free**2, 0))
        rounding = functools.partial(self._rounding, factor)
        best = self._fit(Reduced(factor, factor.matrix @ x + reach, rest, self._slack, rounding))
        move = factor.matrix @ (best - x) / (distance or 1)
        return best, float(move @ (2 * reach / (distance or 1) - move))

    def _rounding(self, factor: Factor, x: np.ndarray) -> float:
        return float(self._least + _ROUNDING * (factor.lengths @ np.abs(x)))

    def _result(self, found: _Iterate) -> Projection:
        return Projection(found.point, found.x, length(self._b - found.point))


def _sweep(A: arrays.Matrix, b: np.ndarray, x: np.ndarray) -> _Iterate:
    in_rows = not scipy.sparse.issparse(A) and A.flags.c_contiguous and A.dtype == float
    if in_rows and A.size >= _WORTH_A_KERNEL:
        point, products = kernels.sweep(frozen(A), frozen(b), frozen(x))
    else:
        point, products = np.empty(len(b)), np.zeros(len(x))
        with np.errstate(over="ignore", invalid="ignore"):
            for rows, block in arrays.product_blocks(A):
                point[rows] = block @ x
                products += block.T @ (b[rows] - point[rows])
    if not np.isfinite(products).all():
        raise InputError("products of A and b overflow float64; scale them down")
    return _Iterate(x, point, products)
