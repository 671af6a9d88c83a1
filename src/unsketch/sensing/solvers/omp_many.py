"""`omp` for a matrix of right-hand sides: batches in, one `Solution` with a status for each out."""

import math
from typing import Any

import numpy as np

from unsketch.display.wording import for_caller
from unsketch.runtime.progress import Progress
from unsketch.sensing.matrix import Matrix, dense
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers import feasibility
from unsketch.sensing.solvers.greedy_solution import (
    WEIGHTIEST,
    about_any_fit,
    about_no_fit,
    about_residual,
)
from unsketch.sensing.solvers.judging import COHERENT, cosines, loosest_approximation
from unsketch.sensing.solvers.omp_batch import Fits, Pursuit, lengths
from unsketch.sensing.solvers.problem import (
    AMPLIFIED,
    Problem,
    about_amplification,
    about_column,
    allowed_residual,
    noise_bounds,
)
from unsketch.sensing.solvers.ties import TIED_IN_SPARSITY

_FEWEST_SIGNALS = 8  # Fewer are solved one by one, with a fuller check for ties.
_MOST_ENTRIES = 2**24  # Of A, which is made dense.
_MOST_BASIS_ENTRIES = 2**19  # For one signal. Past this, arithmetic outweighs the cost of a step.
_BATCH_ENTRIES = 2**18  # Arrays of this size stay in the processor's cache.


def is_worth_batching(matrix: Matrix, y: np.ndarray, k: int | None) -> bool:
    """Whether `omp_many` takes this problem."""
    (m, n), count = matrix.shape, y.size // len(y)
    small = m * n <= _MOST_ENTRIES and m * min(2 * (k or m), m, n) <= _MOST_BASIS_ENTRIES
    return count >= _FEWEST_SIGNALS and small and (matrix.stored is not None or count >= m)


def omp_many(
    matrix: Matrix,
    y: np.ndarray,
    k: int | None,
    noise: Any,
    precision: float,
    approximate: bool,
    progress: Progress | None,
) -> Solution:
    """Solve for each column of ``y``, which has been checked."""
    (m, n), count = matrix.shape, y.shape[1]
    first = Problem(matrix, y[:, 0], None, precision, None, None)
    bounds = np.array(noise_bounds(0 if noise is None else noise, count))
    peaks = np.abs(y).max(axis=0)
    sizes = peaks * lengths((y / np.where(peaks > 0, peaks, 1)).T)  # Squares could underflow.
    units = np.where(sizes > 0, sizes, 1)
    signals = np.ascontiguousarray((y / units).T, first.y.dtype)
    goals, allowed = np.maximum(bounds / units, first.rounding), allowed_residual(bounds / units)
    fits, tied, steps = _pursued(matrix, signals, goals, allowed, k, not approximate, progress)

    counts, within = np.count_nonzero(fits.values, axis=1), fits.residuals <= allowed
    failed = ~within if not approximate else np.zeros(count, bool)
    if k and noise is None and not approximate:
        failed &= ~_are_approximations(matrix, fits, counts)
    if not approximate:
        failed |= within & (counts >= m) & (counts < n) & (m > 1)
    if not k and not within.all():
        at = int(within.argmin())
        problem = Problem(matrix, y[:, at], float(bounds[at]), precision, None, None)
        feasibility.check_range(problem, problem.allowed)

    amplified, note = lengths(fits.values) > AMPLIFIED, ""
    if (
        worst := next((w for w in (failed, tied, amplified, ~within) if w.any()), None)
    ) is not None:
        at = int(np.where(worst, fits.residuals, -1).argmax())
        size, share = sizes[at], fits.residuals[at]
        if worst is failed and within[at]:
            note = about_any_fit("omp", counts[at])
        elif worst is failed:
            note = about_no_fit("omp", counts[at], size, share, k, noise is not None, False)
        elif worst is tied:
            note = TIED_IN_SPARSITY
        elif worst is amplified:
            note = about_amplification(lengths(fits.values)[at])
        else:
            note = about_residual(size, share, k, approximate)
        note = about_column(for_caller(note), at, int(worst.sum()), count)

    x, (columns, places) = np.zeros((n, count), signals.dtype), fits.values.nonzero()
    rows = fits.indices[columns, places]
    x[rows, columns] = fits.values[columns, places] * sizes[columns] / matrix.norms[rows]
    residuals = sizes * fits.residuals
    return Solution(
        x, not failed.any(), float(residuals.max()), steps, "omp", note=note,
        noise=None if noise is None else bounds, unique=False if tied.any() else None,
        status=np.where(failed, "failed", np.where(within, "fit", "approximate")),
        residuals=residuals,
    )  # fmt: skip


def _pursued(
    matrix: Matrix,
    signals: np.ndarray,
    goals: np.ndarray,
    allowed: np.ndarray,
    k: int | None,
    finds_ties: bool,
    progress: Progress | None,
) -> tuple[Fits, np.ndarray, int]:
    """Return the fits, which of them have a tie, and the steps taken."""
    (m, n), count = matrix.shape, len(signals)
    matrix.write_out()
    atoms = np.ascontiguousarray(dense(matrix.columns(slice(None))).T, signals.dtype)
    width, most = min(k or m, m, n), min(2 * (k or m), m, n)
    batch = max(_BATCH_ENTRIES // max(m * most, n), _FEWEST_SIGNALS)
    parts, tied, steps = [], np.zeros(count, bool), 0
    for start in range(0, count, batch):
        if progress is not None:
            progress("matching", start, count)
        part = slice(start, start + batch)
        pursuit = Pursuit(atoms, signals[part], goals[part], allowed[part], most)
        pursuit.grow(width)
        fits = pursuit.fits(width)
        if most > width and len(short := np.flatnonzero(fits.residuals > allowed[part])):
            pursuit.grow(most)
            cut = pursuit.cut_to(width, short)
            fits.take(short, cut, cut.residuals < fits.residuals[short])
        sparse = np.count_nonzero(fits.values, axis=1) < m
        if finds_ties and len(where := np.flatnonzero(sparse & (fits.residuals <= allowed[part]))):
            tied[start + where] = pursuit.has_stand_in(fits, where)
        parts.append(vars(fits).values())
        steps += pursuit.steps
    return Fits(*map(np.concatenate, zip(*parts, strict=True))), tied, steps


def _are_approximations(matrix: Matrix, fits: Fits, counts: np.ndarray) -> np.ndarray:
    """For each fit, whether it is that of a roughly sparse signal, and not chance."""
    m, n = matrix.shape
    loosest = [loosest_approximation(m, n, max(size, 1)) for size in range(counts.max() + 1)]
    places = np.argsort(-np.abs(fits.values), axis=1)[:, :WEIGHTIEST]
    weightiest = np.take_along_axis(fits.indices, places, axis=1)
    used, alike = np.unique(weightiest), np.zeros(n, bool)
    for indices in np.array_split(used, math.ceil(len(used) * n / _MOST_ENTRIES)):
        alike[indices] = cosines(matrix, indices).max(axis=1) > COHERENT
    present = np.take_along_axis(fits.values, places, axis=1) != 0
    close = fits.residuals <= np.take(loosest, counts)
    return (counts == n) | (close & ~(alike[weightiest] & present).any(axis=1))
