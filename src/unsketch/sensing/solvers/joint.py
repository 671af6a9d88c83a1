"""Several right-hand sides with one support, by sparse Bayesian learning.

Each row of X is normal, with a power of its own. The powers and the noise are those that make Y
most probable, so nothing need be told: not the number of rows, and not the noise.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import norm

from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number
from unsketch.runtime.progress import Progress
from unsketch.sensing import inputs
from unsketch.sensing.matrix import Matrix, dense
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.accuracy import with_errors
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.judging import stand_ins
from unsketch.sensing.solvers.problem import AUTO, DEFAULT_TOL, Problem
from unsketch.sensing.solvers.selection.climbing import climbed
from unsketch.sensing.solvers.selection.neighbours import Neighbours, log_prior, row_energies
from unsketch.sensing.solvers.span import energy, largest
from unsketch.sensing.solvers.ties import TIED_IN_SPARSITY

METHOD = "sparse_bayesian_learning"
_ROUNDS = 2  # Of fitting the powers and the noise to one support.
_LEAST_NOISE = 1e-13  # Of the mean square of Y. Scores under less noise are rounding.
_MOST_MULTIPLICATIONS = 2**29  # For one round over all columns.
_MOST_ROUNDS, _SETTLED, _DROPPED = 60, 0.02, 1e-4  # Rounds over all columns; shares of the powers.
_NEEDED = 20.0  # Log odds.
_FULLEST = 0.9  # Of the rows.
_SURE = 0.1  # The expected number of rows misplaced, below which the support is settled.
_DOUBT = "the support is in doubt: y is very noisy, or there are too few measurements"


class _Snapshots:
    """Y by its principal components, which stand for ``repeats`` columns."""

    def __init__(self, problem: Problem, Y: np.ndarray) -> None:
        self.problem, self.matrix = problem, problem.matrix
        self.dtype = np.result_type(Y, problem.y)
        vectors, sizes, _ = np.linalg.svd(Y.astype(self.dtype), full_matrices=False)
        rank = int(np.sum(sizes > 10 * problem.rounding * sizes[0]))
        self.Y = vectors[:, :rank] * sizes[:rank]
        self.repeats = Y.shape[1] if rank == len(sizes) else rank
        self.least_noise = _LEAST_NOISE * energy(self.Y) / (len(Y) * self.repeats)
        self.targets = self.matrix.adjoint_of_each(self.Y)
        self._columns: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def columns(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """These columns, and their rows of ``A^H A``."""
        (m, n), held = self.matrix.shape, self._columns
        if len(new := np.array([index for index in indices if index not in held], np.intp)):
            block = self.matrix.dense_columns(new)
            rows = self.matrix.adjoint_of_each(block).conj().T
            held.update(zip(new, zip(block.T, rows, strict=True), strict=True))
        block = np.array([held[index][0] for index in indices], self.dtype).reshape(-1, m)
        return block.T, np.array([held[index][1] for index in indices], self.dtype).reshape(-1, n)


@dataclass(frozen=True)
class _SharedFit:
    data: _Snapshots
    indices: np.ndarray
    powers: np.ndarray
    noise: float
    x: np.ndarray
    covariance: np.ndarray
    rows: np.ndarray
    score: float

    @classmethod
    def of(cls, data: _Snapshots, indices: np.ndarray) -> "_SharedFit":
        (m, n), k, repeats = data.matrix.shape, len(indices), data.repeats
        block, rows = data.columns(indices)
        gram, targets = rows[:, indices], data.targets[indices]
        ridges = np.full(k, 1e-10)
        for done in range(_ROUNDS + 1):
            inverse = np.linalg.inv(precision := gram + np.diag(ridges))
            x, spread = inverse @ targets, inverse.diagonal().real
            misfit, sizes = energy(data.Y - block @ x), row_energies(x)
            if done < _ROUNDS:
                freedom = np.maximum(1 - ridges * spread, 1e-6)
                noise = max(misfit / (repeats * max(m - freedom.sum(), 0.5)), data.least_noise)
                ridges = (noise * repeats * freedom / (sizes + 1e-300)).clip(1e-14, 1e6)
        volume = np.linalg.slogdet(precision)[1] - np.log(ridges).sum() + m * math.log(noise)
        cost = repeats * volume + (misfit + ridges @ sizes) / noise
        score = log_prior(k, n, own_sizes=True) - cost / (1 if data.dtype.kind == "c" else 2)
        return cls(data, indices, noise / ridges, noise, x, noise * inverse, rows, float(score))

    def on(self, indices: np.ndarray) -> "_SharedFit":
        return self.of(self.data, indices)

    @functools.cached_property
    def neighbours(self) -> Neighbours:
        data, rows = self.data, self.rows
        leanings = (data.targets - rows.conj().T @ self.x) / self.noise
        return Neighbours(
            self.indices, self.x, self.covariance, leanings, np.full(len(leanings), 1 / self.noise),
            rows / self.noise, self.powers, None, repeats=data.repeats,
        )  # fmt: skip


def jointly(
    matrix: Matrix, y: Any, max_iterations: int | None, progress: Progress | None
) -> Solution:
    """The row-sparse X behind the user's ``y``."""
    if (Y := matrix.measurements(y)).ndim == 1:
        raise InputError("--joint needs several right-hand sides; give one in each column of y")
    if max_iterations is not None:
        max_iterations = whole_number("max_iterations", max_iterations)
    problem = Problem(matrix, Y[:, 0], AUTO, inputs.precision_of(y), max_iterations, progress)
    (m, n), size = matrix.shape, float(norm(Y.ravel()))
    X, Y = np.zeros((n, Y.shape[1]), np.result_type(Y, problem.y)), Y / (size or 1)
    variances, residual, doubt, tied = np.zeros(n), Y, "", False
    if size:
        fit = _search(_Snapshots(problem, Y))
        block, near = fit.data.columns(fit.indices)[0], fit.neighbours
        if fit.noise < DEFAULT_TOL**2:
            X[fit.indices] = linalg.lstsq(block, Y)[0]
        if energy(Y - block @ X[fit.indices]) <= DEFAULT_TOL**2:
            rounding = (10 * problem.rounding) ** 2 + energy(Y - block @ X[fit.indices])
            X[row_energies(X) < rounding] = 0
            support = np.flatnonzero(X.any(axis=1))
            tied = len(stand_ins(Fit.empty(problem).on(support, problem.zeros()))) > 0
        else:
            X[fit.indices] = fit.covariance @ (block.conj().T @ Y) / fit.noise
            variances, doubt = near.variances(), _doubt(near)
        residual = Y - block @ X[fit.indices]
    residuals, units = size * norm(residual, axis=0), size / matrix.norms[:, None]
    spare = max(m - int(X.any(axis=1).sum()), 1)
    solution = Solution(
        X * units, not problem.stopped, float(residuals.max()), problem.iterations, METHOD,
        note=problem.stopped or TIED_IN_SPARSITY * tied, unique=False if tied else None,
        noise=residuals * math.sqrt(m / spare) * variances.any(), residuals=residuals,
        status=np.full(len(residuals), "failed" if problem.stopped else "fit"),
    )  # fmt: skip
    errors = np.broadcast_to(np.sqrt(variances[:, None] / X.shape[1]) * units, X.shape).copy()
    return with_errors(solution, None if tied else errors, doubt)


def _doubt(near: Neighbours) -> str:
    if not len(near.indices):
        return _DOUBT
    rivals = np.logaddexp(np.logaddexp.reduce(near.swapped[0], axis=1), 0) - near.kept
    odds = np.logaddexp.reduce(np.append(rivals, near.added[0]))
    return _DOUBT if odds > math.log(_SURE) else ""


def _search(data: _Snapshots) -> _SharedFit:
    problem, (m, n) = data.problem, data.matrix.shape
    most = min(n, math.floor(_FULLEST * m))

    def from_columns(indices: np.ndarray) -> _SharedFit:
        start = _SharedFit.of(data, indices)
        return climbed(start, most, lambda: problem.step("choosing the support", 0, None))

    best = from_columns(np.empty(0, np.intp))
    exact = best.noise <= 10 * data.least_noise and 2 * len(best.indices) <= m
    if exact or _is_plain(best) or m * m * n > _MOST_MULTIPLICATIONS:
        return best
    other = from_columns(_learned_support(data, most))
    return other if other.score > best.score else best


def _is_plain(fit: _SharedFit) -> bool:
    """Whether a few rows, all surely needed, explain most of Y. Greed is not misled there."""
    m, data = fit.data.matrix.shape[0], fit.data
    explains = 2 * fit.noise * m * data.repeats < energy(data.Y)
    return explains and 0 < 4 * len(fit.indices) <= m and fit.neighbours.kept.min() > _NEEDED


def _learned_support(data: _Snapshots, most: int) -> np.ndarray:
    """MacKay's fixed point over all columns at once, which greed cannot mislead."""
    matrix, Y, (m, n) = data.matrix, data.Y, data.matrix.shape
    matrix.write_out()
    block, indices = dense(matrix.columns(slice(None))), np.arange(n)
    mean_square = energy(Y) / (m * data.repeats)
    powers, noise = np.full(n, mean_square * m / n), mean_square / 10
    shown = np.zeros(n)  # How much of each row's power the data has settled.
    for done in range(_MOST_ROUNDS):
        if not data.problem.step("learning the powers", done, None):
            break
        inverse = np.linalg.inv((block * powers) @ block.conj().T + noise * np.eye(m))
        whitened, pulled = inverse @ block, inverse @ Y
        squares = np.einsum("ij,ij->j", block.conj(), whitened).real + 1e-300
        before, shown = powers, powers * squares
        powers = powers * row_energies(block.conj().T @ pulled) / (data.repeats * squares)
        noise *= energy(pulled) / (data.repeats * inverse.trace().real)
        noise = max(noise, 1e-8 * mean_square)
        settled, kept = np.abs(powers - before).sum() < _SETTLED * powers.sum(), shown > _DROPPED
        block, indices, powers, shown = block[:, kept], indices[kept], powers[kept], shown[kept]
        if settled or not len(indices):
            break
    return indices[largest(powers * (shown > 0.2), most)] if len(indices) else indices
