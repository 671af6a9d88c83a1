"""The image behind some measurements, with nothing to tune."""

import math
from typing import Any, Literal

import numpy as np
from scipy.linalg import norm

from unsketch.errors import InputError
from unsketch.runtime.progress import Progress
from unsketch.sensing.images.blind_spots import MEAN, blind_spots
from unsketch.sensing.images.data_fit import DataFit
from unsketch.sensing.images.held_out import split_rows
from unsketch.sensing.images.message_passing import Estimate
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.images.selection import Contest
from unsketch.sensing.images.setting import Setting, noise_bound
from unsketch.sensing.images.trust import Evidence, estimated_errors
from unsketch.sensing.operators.base import Shape
from unsketch.sensing.solvers import feasibility
from unsketch.sensing.solvers.nearest_fit import nearest_fit
from unsketch.sensing.solvers.problem import Problem
from unsketch.sensing.solvers.span import energy

_FIT_STEPS = 1000
_LEAST_SPARE = 0.05  # Of the rows: the fewest degrees of freedom that a residual is credited with.


def reconstruct(
    A: Any,
    y: Any,
    shape: Shape,
    noise: float | Literal["auto"] = "auto",
    *,
    max_iterations: int | None = None,
    strict: bool = True,
    progress: Progress | None = None,
) -> ImageSolution:
    """Rebuild a real image, volume or 1-D signal. It needs no weight, basis or noise level.

    It tries several assumptions, such as "a photograph", "flat regions" and "a few tones", keeps
    the one that best predicts measurements that it held out, and finishes with them all. Nothing
    is proved: ``error`` is an estimate, and ``note`` says when not to rely on it.

    Parameters
    ----------
    A
        An m x n array, sparse matrix or operator, real or complex, on the flattened signal.
    y
        The m measurements.
    shape
        The length of the signal, or the shape of the image or volume.
    noise
        "auto" estimates it. A number is a bound on the l2 norm of ``A x - y``, which x then meets.
    max_iterations
        Stop after this many steps, over all the assumptions.
    strict
        False returns an unfinished answer, with ``converged`` False, in place of raising.
    progress
        Called as ``progress(label, done, total)`` before each iteration.

    Raises
    ------
    InputError
        If an argument is unusable, or no x fits within ``noise``.
    ConvergenceError
        If ``max_iterations`` ran out, or ``noise`` was not met. It carries the best solution.

    Examples
    --------
    >>> image = np.zeros((40, 50))
    >>> image[10:25, 15:40] = 1
    >>> A = us.sensing.partial_dct(400, image.shape, signs=True)
    >>> solution = us.sensing.reconstruct(A, A @ image.ravel(), image.shape)
    >>> np.allclose(solution.image, image, atol=1e-3), solution.error < 1e-3
    (True, True)
    """
    auto = isinstance(noise, str) and noise == "auto"
    bound = None if auto else noise_bound(noise, 'or give "auto"')
    setting = Setting(A, y, shape, bound, True, max_iterations, progress)
    problem, sides = setting.problem, setting.sides
    live, held = split_rows(problem.matrix, sides)
    if not live.any():
        raise InputError("A is zero, so it measures nothing; check A")
    contest = Contest(problem, sides, live, held)
    trial, fit = contest.winner(), DataFit(problem.matrix, problem.y, live, sides)
    estimate, failure = trial.estimate, ""
    if not estimate.settle(fit, problem, math.sqrt(trial.error) / fit.gain):
        failure = (
            f"reconstruct stopped unfinished after {problem.iterations} iterations; "
            "raise max_iterations, or leave it out"
        )
    best, variance = _with_texture(estimate, fit)
    x = best = fit.refilled(best) if trial.refilled else best
    rows, variance = np.count_nonzero(live), variance * fit.gain**2
    if not auto:
        x = nearest_fit(problem, x, problem.allowed * (1 - 1e-9), _FIT_STEPS)
        failure = failure or _unmet(problem, x)
        variance = min(variance, problem.allowed**2 / rows)
    error, if_quiet = estimated_errors(trial, fit, variance, noise_known=not auto)
    size = norm(x) or error or 1.0
    evidence = Evidence(
        error=float(error / size),
        if_quiet=float(if_quiet / size),
        held=int(held.sum()),
        missed=math.sqrt(fit.gaps * trial.error / contest.spread) if contest.spread else 0.0,
        noise=math.sqrt(variance * rows),
        forced=float(norm(x - best) / size),
        blind_spots=blind_spots(problem.matrix, sides),
        is_complex=problem.matrix.shape != problem.matrix.given_shape,
    )
    relative_error, note = evidence.judged()
    return setting.solution(
        x,
        f"message passing with {estimate.prior.name}{', and a spline' if trial.refilled else ''}",
        failure,
        strict,
        note=note,
        noise=evidence.noise * problem.size if auto else bound,
        error=relative_error,
        unique=False if MEAN in evidence.blind_spots else None,
    )


def _with_texture(estimate: Estimate, fit: DataFit) -> tuple[np.ndarray, float]:
    """Give back the part of the residual that is fine texture. Returns x, and the noise's variance.

    No denoiser tells such texture from noise, so its share comes from the prior, unless repeated
    rows show that there is more noise than that leaves.
    """
    x, rows = estimate.x, np.count_nonzero(fit.rows)
    spare = max(rows - estimate.freedom * len(x), _LEAST_SPARE * rows)
    leftover = energy(fit.y - fit.forward(x)) / spare
    texture = estimate.prior.texture * estimate.variance * fit.mean_row_energy
    noise = max(leftover - texture, fit.evident_noise, 0)
    if leftover > noise:
        trust = (leftover - noise) / max(noise, leftover / 100)
        x = x + fit.correction(x, trust, 0 * x)
    return x, noise


def _unmet(problem: Problem, x: np.ndarray) -> str:
    """Why ``x`` does not fit, or nothing if it does. Raises `InputError` if no x can."""
    if (misfit := problem.misfit(x)) <= problem.allowed:
        return ""
    feasibility.check_range(problem, problem.allowed)
    return (
        f"reconstruct stopped with a residual of {problem.size * misfit:.3g}, too large to count "
        'as a fit; raise noise, or use noise="auto"'
    )
