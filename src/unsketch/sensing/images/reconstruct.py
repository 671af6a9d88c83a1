"""The image behind some measurements, with nothing to tune."""

import math
from typing import Any, Literal

import numpy as np
from scipy.linalg import norm

from unsketch.errors import InputError
from unsketch.runtime.allocator import reuse_freed_memory
from unsketch.runtime.progress import Progress
from unsketch.sensing.images import options
from unsketch.sensing.images.blind_spots import MEAN, blind_spot
from unsketch.sensing.images.doubts import doubts, mismatch
from unsketch.sensing.images.finish import Finish
from unsketch.sensing.images.held_out import split_rows
from unsketch.sensing.images.planar import Planar
from unsketch.sensing.images.priors.custom import UserPrior
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.images.search import search
from unsketch.sensing.images.selection import Wishes
from unsketch.sensing.images.setting import Setting, noise_bound
from unsketch.sensing.images.trust import ImageFindings
from unsketch.sensing.operators.base import Shape
from unsketch.sensing.operators.instrument import Instrument
from unsketch.sensing.solvers import feasibility
from unsketch.sensing.solvers.nearest_fit import nearest_fit
from unsketch.sensing.solvers.problem import Problem, joined_notes

_FIT_STEPS = 1000
_CLIPPINGS = 200  # Rounds between the noise bound and x >= 0.


def reconstruct(
    A: Any,
    y: Any,
    shape: Shape,
    noise: float | Literal["auto"] = "auto",
    *,
    dtype: Any = None,
    nonnegative: bool | None = None,
    channel_axis: int | None = None,
    prior: UserPrior | None = None,
    outliers: bool = True,
    max_iterations: int | None = None,
    strict: bool = True,
    progress: Progress | None = None,
) -> ImageSolution:
    """Rebuild an image, volume or 1-D signal. It needs no weight, basis or noise level.

    It tries several assumptions, such as "a photograph", "flat regions" and "a few tones", keeps
    the one that best predicts measurements that it held out, and finishes with them all. Nothing
    is proved: ``error`` is an estimate, and ``warning`` says when not to rely on it.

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
    dtype
        ``float`` or ``complex``. By default x is complex only if that explains y better.
    nonnegative
        Whether x >= 0. By default it is imposed if that explains y no worse.
    channel_axis
        The axis of ``shape`` that holds colours, or other channels that are alike.
    prior
        Your own denoiser, called as ``prior(image, level)`` on a real array of the ``shape``. It
        returns the image without white noise of the deviation ``level``.
    outliers
        Set aside a few wild measurements, and list them in the result. False believes them all.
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
    reuse_freed_memory()
    real = Setting(A, y, shape, bound, True, max_iterations, progress)
    axis = options.channel_axis(channel_axis, real.shape)
    settings = options.settings(real, A, dtype, options.flag("nonnegative", nonnegative))
    planars = [Planar(setting.problem, real.shape, axis) for setting in settings]
    live, held = split_rows(planars[0], A)
    if not live.any():
        raise InputError("A is zero, so it measures nothing; check A")
    if len(planars) == 2:  # A row may see the imaginary part alone.
        live = planars[0].real_marks(planars[0].given_rows(1.0 * live) != 0)
        held = planars[0].real_marks(planars[0].given_rows(1.0 * held) != 0)
    wishes = Wishes(nonnegative, options.prior(prior), bound == 0, isinstance(A, Instrument))
    # A bound covers every row, so none is wild; but exact samples may well include hot pixels.
    screen = bool(options.flag("outliers", outliers)) and (
        auto or (wishes.exact and planars[0].has_gaps)
    )
    contest, trial, wild = search(planars, live, held, wishes, screen)
    planar, finish = contest.planar, Finish(contest, trial, live & ~wild, wishes.exact)
    problem, failure = planar.problem, ""
    if not finish.settled:
        failure = (
            f"reconstruct stopped unfinished after {problem.iterations} iterations; "
            "raise max_iterations, or leave it out"
        )
    x = best = planar.signal(finish.x)
    rows, variance = np.count_nonzero(finish.fit.rows), finish.noise
    if wild.any() and not auto:
        variance = 0.0
    elif not auto:
        x = _within_bound(problem, x, bool(nonnegative))
        failure = failure or _unmet(problem, x)
        variance = min(variance, problem.allowed**2 / rows)
    field = A.field if isinstance(A, Instrument) and A.field is not None else np.ones(len(x), bool)
    counted = planar.planes(field * (1 + 1j) if planar.is_complex else field) != 0
    counted &= np.tile(~finish.blank.ravel(), planar.stack[0])
    error = finish.error(variance, not auto, counted)
    size = norm(x[field]) or error or 1.0
    tested = (
        contest.spread and planar.coverage is None
    )  # Among samples, only the gaps are at stake.
    findings = ImageFindings(
        error=float(error / size),
        held=len(trial.misses),
        missed=math.sqrt(trial.error / contest.spread) if tested else 0.0,
        forced=float(norm(x - best) / size),
        blind_spot="" if wishes.modelled and not planar.is_complex else blind_spot(planar),
        mismatch=mismatch(finish),
        doubts=doubts(finish, wild, wishes.modelled),
    )
    relative_error, warning, note = findings.judged()
    set_aside = np.flatnonzero(planar.given_rows(1.0 * wild))
    return settings[planars.index(planar)].solution(
        x,
        finish.method,
        failure,
        strict,
        note=joined_notes(
            note, *_remarks(len(set_aside), finish.blank.mean() * (not wishes.modelled))
        ),
        warning=warning,
        channel_axis=axis,
        outliers=set_aside,
        noise=math.sqrt(variance * rows) * problem.size if auto else bound,
        error=relative_error,
        unique=False if findings.blind_spot == MEAN else None,
    )


def _remarks(wild: int, blank: float) -> tuple[str, str]:
    return (
        f"set aside {wild:,} wild measurement{'s' * (wild > 1)}, listed in outliers" * (wild > 0),
        f"A does not see {blank:.1%} of the samples, which are set to 0" * (float(blank) > 0),
    )


def _within_bound(problem: Problem, x: np.ndarray, nonnegative: bool) -> np.ndarray:
    """Move ``x`` a short way, until it meets the user's noise bound."""
    if not nonnegative:
        return nearest_fit(problem, x, problem.allowed * (1 - 1e-9), _FIT_STEPS)
    for _ in range(_CLIPPINGS):
        if problem.misfit(x) <= problem.allowed:
            break
        x = np.maximum(nearest_fit(problem, x, problem.allowed * 0.99, _FIT_STEPS // 20), 0)
    return x


def _unmet(problem: Problem, x: np.ndarray) -> str:
    """Why ``x`` does not fit, or nothing if it does. Raises `InputError` if no x can."""
    if (misfit := problem.misfit(x)) <= problem.allowed:
        return ""
    feasibility.check_range(problem, problem.allowed)
    return (
        f"reconstruct stopped with a residual of {problem.size * misfit:.3g}, too large to count "
        'as a fit; raise noise, or use noise="auto"'
    )
