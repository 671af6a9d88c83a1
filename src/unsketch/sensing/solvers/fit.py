"""A least-squares fit on a few columns: what the greedy methods pass around."""

import copy
import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.span import Span, largest

ROUGH = 0.02  # A fit whose gradient is this small beside its residual ranks columns well enough.
FINE = 1e-6
_NEGLIGIBLE = 1e-9  # Of y. Rounding leaves coefficients below this on columns that are not needed.


@dataclass(frozen=True)
class Fit:
    """The coefficients ``x`` on the columns ``span``. No method changes a fit or its span."""

    problem: Problem
    span: Span
    x: np.ndarray
    residual: np.ndarray

    @classmethod
    def empty(cls, problem: Problem, factored: bool = True) -> "Fit":
        """The fit on no columns. Without ``factored``, fits that grow from it only iterate."""
        return cls(problem, Span(problem.matrix, factored), problem.y[:0], problem.y)

    def __len__(self) -> int:
        return len(self.x)

    @functools.cached_property
    def residual_norm(self) -> float:
        """The norm of the residual."""
        return float(norm(self.residual, check_finite=False))

    @property
    def fits(self) -> bool:
        """Whether the residual is within the noise."""
        return self.residual_norm <= self.problem.allowed

    @property
    def fits_to_rounding(self) -> bool:
        """Whether the residual is no more than rounding."""
        return self.residual_norm <= 10 * self.problem.rounding

    @property
    def signal(self) -> np.ndarray:
        """The coefficients as a vector of length n."""
        return self.span.scatter(self.x)

    def proposal(self) -> np.ndarray:
        """``x`` on the support, and elsewhere about the coefficient that each column would get."""
        m = self.problem.matrix.shape[0]
        # Projection shortens a column by about this factor, and its coefficient grows by as much.
        values = self.problem.matrix.adjoint(self.residual * (m / max(m - len(self), 1)))
        values[self.span.indices] = self.x
        return values

    def on(
        self, indices: np.ndarray, start: np.ndarray, slack: float = ROUGH, goal: float = 0
    ) -> "Fit":
        """The fit on ``indices``, or as many of them as are independent, from a signal near it.

        ``slack`` and ``goal`` are those of `Span.fit`.
        """
        span = copy.copy(self.span)
        wanted = np.zeros(len(start), bool)
        wanted[indices] = True
        span.keep(wanted[span.indices])
        wanted[span.indices] = False
        span.add(indices[wanted[indices]])
        return self._solved(span, start[span.indices], slack, goal)

    def without(self, dropped: np.ndarray, slack: float = ROUGH, final: bool = False) -> "Fit":
        """The fit on the columns where ``dropped`` is False. A ``final`` one should be exact."""
        span = copy.copy(self.span)
        span.keep(~dropped)
        if final:
            span.factor()
        if self.span.factored and not dropped.any() and not self.problem.matrix.has_columns:
            return Fit(self.problem, span, self.x, self.residual)
        return self._solved(span, self.x[~dropped], slack)

    def cut_to(self, count: int, slack: float = ROUGH) -> "Fit":
        """The fit on the ``count`` columns with the largest coefficients."""
        dropped = np.ones(len(self), bool)
        dropped[largest(np.abs(self.x), count)] = False
        return self.without(dropped, slack)

    def _solved(self, span: Span, start: np.ndarray, slack: float, goal: float = 0) -> "Fit":
        problem = self.problem
        return Fit(problem, span, *span.fit(problem.y, start, max(goal, problem.rounding), slack))

    def without_rounding(self) -> "Fit":
        """Drop from an exact fit the columns whose coefficients are only rounding."""
        problem, sizes = self.problem, np.abs(self.x)
        misfit = max(self.residual_norm, problem.rounding)
        for cut in (max(misfit, _NEGLIGIBLE), misfit, 0):
            rest = problem.y - self.span.forward(self.x * (sizes > cut))
            if norm(rest) <= min(100 * misfit, problem.allowed):
                break
        return self.without(sizes <= cut, final=True)

    def chance(self) -> float:
        """The largest coefficient that a column outside the signal would get from the residual."""
        m, n = self.problem.matrix.shape
        spare = max(m - len(self), 1)
        return self.residual_norm * math.sqrt(2 * math.log(2 * n) * m) / spare

    def tidied(self) -> "Fit":
        """Drop the columns that only explain rounding or noise, as long as the rest still fits."""
        if self.problem.exact:
            return self.without_rounding() if self.fits else self.cut_to(len(self), FINE)
        fit = self
        while (faint := np.abs(fit.x) < fit.chance()).any():
            for count in (faint.sum(), faint.sum() // 2, faint.sum() // 8):
                if count and (smaller := fit.cut_to(len(fit) - count)).fits:
                    fit = smaller
                    break
            else:
                break
        return fit.cut_to(len(fit), FINE)
