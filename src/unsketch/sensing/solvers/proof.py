"""The two sides of basis pursuit: the best signal that fits, and the best lower bound.

By weak duality, a vector ``dual`` with ``|A^H dual| <= weights`` shows that every x that fits has
a weighted l1 norm of at least ``Re <dual, y> - noise |dual|``. Methods only make offers. They are
checked here, so a method that goes wrong can cost time but cannot make a false proof.
"""

import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.inputs import DOUBLE
from unsketch.sensing.median import median_size
from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.span import Span

_FREE = 1e-10  # A weight of zero asks for A^H dual = 0, which holds to this share of the others.


class Proof:
    """The state of ``min sum(weights * |x|)`` over the x that fit, with ``x >= 0`` if asked.

    Attributes
    ----------
    weights
        On the columns of unit norm, and over ``unit``, so that the typical one is 1.
    goal
        The residual for methods to aim at: just inside the noise, so that rounding stays inside.
    correlations
        ``A^H dual``.
    independent
        Some columns that a method has shown to be linearly independent.
    """

    def __init__(
        self, problem: Problem, weights: np.ndarray, nonnegative: bool, tol: float
    ) -> None:
        self.problem, self.nonnegative, self.tol = problem, nonnegative, tol
        weights = weights / problem.matrix.norms
        self.free = weights == 0
        sample = weights[~self.free][:: 1 + len(weights) // 256]
        self.unit = median_size(sample) or 1.0
        self.weights = np.where(self.free, _FREE, weights / self.unit)
        self._costs = np.where(self.free, 0, self.weights)
        self.allowed = problem.allowed
        if problem.allowed != problem.noise:
            self.allowed = max(min(problem.allowed, tol), 10 * problem.rounding)
        self.goal = max(problem.noise * (1 - 1e-13) - 64 * DOUBLE, 0)
        self.x, self.misfit, self.objective = problem.zeros(), 1.0 if problem.size else 0.0, 0.0
        self.dual, self.bound = np.zeros_like(problem.y), 0.0
        self.correlations, self.independent = problem.zeros(), np.empty(0, np.intp)

    @property
    def fits(self) -> bool:
        """Whether ``x`` is within the noise."""
        return self.misfit <= self.allowed

    @property
    def gap(self) -> float:
        """The relative distance between the l1 norm of ``x`` and the lower bound."""
        return self._gap(self.objective)

    def _gap(self, objective: float) -> float:
        larger = max(objective, self.bound)
        return abs(objective - self.bound) / larger if larger else 0.0

    @property
    def done(self) -> bool:
        """Whether ``x`` is proved."""
        return self.fits and self.gap <= self.tol

    def step(self, label: str) -> bool:
        """Count an iteration, reporting digits of the gap, and say whether it may be taken."""
        digits = -math.log10(max(self.gap, self.misfit - self.allowed, self.tol))
        return self.problem.step(label, max(digits, 0), -math.log10(self.tol))

    def excess(self, correlations: np.ndarray) -> np.ndarray:
        """``A^H dual`` as a share of its limits. The dual is feasible where this is at most 1."""
        return (correlations if self.nonnegative else np.abs(correlations)) / self.weights

    def offer_signal(self, x: np.ndarray, misfit: float) -> None:
        """Adopt ``x``, whose residual has the norm ``misfit``, if it is proved or is better."""
        if self.nonnegative and x.min() < 0:
            x = np.maximum(x, 0)
            misfit = self.problem.misfit(x)
        objective = float(self._costs @ np.abs(x))
        if misfit <= self.allowed:
            better = not self.fits or self._gap(objective) <= max(self.tol, self.gap)
            better |= self.bound <= objective < self.objective
        else:
            better = misfit < self.misfit
        if better:
            self.x, self.misfit, self.objective = x, misfit, objective

    def offer_dual(self, dual: np.ndarray, correlations: np.ndarray) -> None:
        """Scale ``dual``, given ``A^H dual``, until it is feasible; adopt it if it is better."""
        if self.free.any():
            dual, correlations = self._off_free_columns(dual, correlations)
        length = norm(dual, check_finite=False)
        sizes = correlations if self.nonnegative else np.abs(correlations)
        # The margin keeps the dual feasible when the user's own product rounds differently.
        margin = np.where(self.free, -1000, 4) if self.free.any() else 4
        peak = ((sizes + margin * DOUBLE * length) / self.weights).max()
        value = np.vdot(dual, self.problem.y).real - self.problem.noise * length
        peak = max(peak, DOUBLE * length)
        if value > peak * self.bound:
            self.dual, self.bound = dual / peak, float(value / peak)
            self.correlations = correlations / peak

    def _off_free_columns(
        self, dual: np.ndarray, correlations: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        span = Span(self.problem.matrix)
        while True:
            over = self.free & (self.excess(correlations) > 0.5)
            over[span.indices] = False
            if not len(span.add(np.flatnonzero(over))):
                return dual, correlations
            dual = span.fit(dual, np.zeros(len(span), dual.dtype), 0, 1e-14)[1]
            correlations = self.problem.matrix.adjoint(dual)
