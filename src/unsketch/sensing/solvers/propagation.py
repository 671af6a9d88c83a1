"""Expectation propagation on one support, for any kind of reading.

Each reading is replaced by a normal one, a value and a weight, that moves the posterior of its z as
the real one does. That leaves weighted least squares, whose evidence ranks supports.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from unsketch.sensing.matrix import Matrix
from unsketch.sensing.readings.base import Likelihood, Readings
from unsketch.sensing.solvers.rewriting import write_out_if_small
from unsketch.sensing.solvers.selection.neighbours import Neighbours, log_prior

_MOST_ROUNDS, _DAMPING = 60, 0.7
_SETTLED = 0.005  # A change in the log evidence.
_ANCHOR_WEIGHT = 1e7  # It holds the scale to a few parts in 10,000.


class Model:
    """What stays the same from one support to the next.

    Readings that do not show the scale of x get one more row, the ``anchor``, which holds
    ``<y, z>`` to ``<y, y>``. Without it the posterior is a cone, and nothing like a normal one.
    """

    def __init__(
        self, matrix: Matrix, y: np.ndarray, readings: Readings, nonnegative: bool
    ) -> None:
        self.matrix, self.y, self.nonnegative = matrix, y, nonnegative
        self.anchor = np.zeros(matrix.shape[1])
        self.anchor_weight = 0.0 if readings.shows_scale(y) else _ANCHOR_WEIGHT
        if self.anchor_weight:
            self.anchor = matrix.adjoint(y) / (y @ y)
        write_out_if_small(matrix)
        self._array = matrix.columns(slice(None)) if matrix.has_columns else None

    def squares(self, weights: np.ndarray) -> np.ndarray | None:
        """The weighted squared norm of each column, or None if A is known only by its products."""
        if self._array is None:
            return None
        if sparse.issparse(self._array):
            return weights @ self._array.power(2)
        return np.einsum("i,ij,ij->j", weights, self._array, self._array)


@dataclass(frozen=True)
class Posterior:
    """Of x on the columns ``indices``, with normal readings of these ``values`` and ``weights``.

    ``power`` is the prior variance of an entry, and ``seen`` the likelihood of each real reading
    when it is predicted from the others.
    """

    model: Model
    readings: Readings
    indices: np.ndarray
    block: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    power: float
    x: np.ndarray
    covariance: np.ndarray
    seen: Likelihood
    score: float

    @classmethod
    def near(cls, model: Model, readings: Readings, signal: np.ndarray) -> "Posterior":
        """On the support of a rough ``signal``."""
        indices, z = np.flatnonzero(signal), model.matrix.forward(signal)
        misses = (model.y - z) ** 2
        variance = np.full(len(z), 2 * np.median(misses) + 1e-12 * np.mean(model.y**2))
        seen = readings.likelihood(model.y, z, variance)
        power = float(signal @ signal / len(indices) if len(indices) else misses.mean())
        values, weights = z + seen.slope / seen.curvature, seen.curvature
        none = np.empty(0)
        start = cls(model, readings, indices, none, values, weights, power, none, none, seen, 0.0)
        return start.on(indices)

    def on(self, indices: np.ndarray) -> "Posterior":
        """On other columns, less any whose entries would be negative where they must not be."""
        state = replace(
            self, indices=indices, block=self.model.matrix.dense_columns(indices), score=-math.inf
        )
        calm = 0
        for _ in range(_MOST_ROUNDS):
            before, state = state.score, state._improved()
            calm = calm + 1 if abs(state.score - before) < _SETTLED else 0
            if calm == 2:
                break
        if self.model.nonnegative and state.x.min(initial=0) < 0:
            return self.on(np.delete(indices, state.x.argmin()))
        return state

    def _improved(self) -> "Posterior":
        model, block, values, weights, k = (
            self.model,
            self.block,
            self.values,
            self.weights,
            len(self),
        )
        anchor, pin = model.anchor[self.indices], model.anchor_weight
        precision = (block.T * weights) @ block + pin * np.outer(anchor, anchor)
        precision[np.diag_indices(k)] += np.maximum(1 / self.power, 1e-13 * precision.diagonal())
        factor = linalg.cholesky(precision, lower=True, check_finite=False)
        half = linalg.solve_triangular(factor, np.eye(k), lower=True, check_finite=False)
        covariance = half.T @ half
        x = covariance @ (block.T @ (weights * values) + pin * anchor)
        z, spread = block @ x, np.sum((block @ half.T) ** 2, axis=1)

        # Each z as the other readings predict it.
        rest = np.maximum(1 - weights * spread, 1e-9)
        mean, variance = values + (z - values) / rest, spread / rest
        seen = self.readings.likelihood(model.y, mean, variance)
        misfit = weights * (values - z) ** 2
        score = seen.log.sum() + np.sum(misfit * (1 / rest - 1) - np.log(rest)) / 2
        score -= (x @ x / self.power + k * math.log(self.power) + pin * (anchor @ x - 1) ** 2) / 2
        score += log_prior(k, model.matrix.shape[1]) - np.log(factor.diagonal()).sum()

        new = _DAMPING * seen.curvature / np.maximum(1 - seen.curvature * variance, 1e-9)
        old = (1 - _DAMPING) * weights
        values = (new * (mean + seen.slope / seen.curvature) + old * values) / (new + old)
        power = float(x @ x + covariance.trace()) / k if k else self.power
        readings = self.readings.learned(model.y, mean, variance, seen)
        return Posterior(
            model, readings, self.indices, block, values, new + old, power, x, covariance, seen,
            float(score),
        )  # fmt: skip

    def __len__(self) -> int:
        return len(self.indices)

    @property
    def signal(self) -> np.ndarray:
        """The mean as a vector of length n."""
        signal = np.zeros(self.model.matrix.shape[1])
        signal[self.indices] = self.x
        return signal

    @functools.cached_property
    def neighbours(self) -> Neighbours:
        """The supports one move away, were the normal readings to stay as they are."""
        model, weights, pin = self.model, self.weights, self.model.anchor_weight
        overlaps = model.matrix.adjoint_of_each(weights[:, None] * self.block).T
        overlaps += pin * np.outer(model.anchor[self.indices], model.anchor)
        powers = np.full(len(self), self.power)
        precision = overlaps[:, self.indices]
        ridge = np.maximum(1 / powers, 1e-13 * precision.diagonal())
        covariance = np.linalg.inv(precision + np.diag(ridge))
        targets = model.matrix.adjoint(weights * self.values) + pin * model.anchor
        x = covariance @ targets[self.indices]
        if (squares := model.squares(weights)) is None:  # Take the support to leave all alike.
            leverages = weights * np.sum(self.block @ covariance * self.block, axis=1)
            squares = np.sum(covariance @ overlaps * overlaps, axis=0)
            squares += np.mean(weights * (1 - leverages))
        else:
            squares += pin * model.anchor**2
        return Neighbours(
            self.indices, x[:, None], covariance, (targets - x @ overlaps)[:, None],
            squares, overlaps, powers, self.power,
            model.nonnegative,
        )  # fmt: skip
