"""The solver that chooses for the user."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.runtime.checks import number_between
from unsketch.runtime.progress import Progress
from unsketch.sensing import inputs
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.operators.real_linear import complex_rows
from unsketch.sensing.pools.decoding import membership, positives
from unsketch.sensing.readings.base import Readings
from unsketch.sensing.readings.counts import Counts
from unsketch.sensing.readings.intervals import Rounded, Signs
from unsketch.sensing.readings.pools import Pools
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.generalised import from_readings
from unsketch.sensing.solvers.joint import jointly
from unsketch.sensing.solvers.problem import (
    AUTO,
    DEFAULT_TOL,
    Problem,
    finished,
    solve_each,
)
from unsketch.sensing.solvers.robust import without_outliers
from unsketch.sensing.solvers.white_noise import under_white_noise

MODELS: dict[str, Callable[[], Readings]] = {"counts": Counts, "sign": Signs, "any": Pools}


def recover(
    A: Any,
    y: Any,
    k: int | None = None,
    noise: Any = 0.0,
    *,
    outliers: bool = False,
    model: str | None = None,
    step: float | None = None,
    joint: bool = False,
    tol: float = DEFAULT_TOL,
    nonnegative: bool = False,
    real: bool = False,
    max_iterations: int | None = None,
    strict: bool = True,
    progress: Progress | None = None,
) -> Solution:
    """Find the sparse signal behind ``y``, with no tuning. Start here.

    It tries a greedy search, then message passing with a learned prior, which needs fewer
    measurements than any l1 method. Their answer stands only if the data singles it out, and
    comes with a proof if it is also the l1 minimiser. Otherwise the answer is `basis_pursuit`'s.
    Where columns are nearly parallel, as in deconvolution, or the noise is unknown, it searches
    for the most probable support. Read the answer's ``error`` and ``warning``.

    Parameters
    ----------
    A
        An m x n array, sparse matrix or operator, real or complex.
    y
        The m measurements, or a matrix with one set of them a column.
    k
        The number of non-zeros that you expect. It is only a hint.
    noise
        A bound on the l2 norm of ``A x - y``, or ``"auto"`` to estimate white noise of any size.
        The estimate is then the solution's ``noise``. With any of the next four, the noise is
        estimated by default. For pools it is the chance that a test is wrong, or the pair of
        chances of a false positive and of a false negative.
    outliers
        Allow for wild readings. They are set aside, and listed in the solution's ``outliers``.
    model
        ``"counts"`` for Poisson counts with the mean ``A x``, plus any constant background.
        ``"sign"`` for the signs of ``A x``, as +1 and -1 or 1 and 0; x then has unit norm.
        ``"any"`` for pools that read 1 if any of their items is positive; x is then 1 or 0, and the
        solution has ``probabilities``.
    step
        The readings are rounded to this step. The lowest and the highest may have saturated.
    joint
        The columns of y come from signals with one support.
    nonnegative
        Allow only real x >= 0, which needs fewer measurements.
    tol, real, max_iterations, strict, progress
        As in `basis_pursuit`.

    Raises
    ------
    InputError, ConvergenceError
        As in `basis_pursuit`, and for a reading that ``model`` or ``step`` cannot give.

    Examples
    --------
    >>> A, x = us.sensing.gaussian(60, 200), np.zeros(200)
    >>> x[[3, 50, 120]] = 2, -1, 1.5
    >>> y = A @ x + 0.01 * np.random.default_rng(0).standard_normal(60)
    >>> solution = us.sensing.recover(A, y, noise="auto")
    >>> solution.support, round(solution.noise, 2)
    (array([  3,  50, 120]), 0.07)
    >>> y[7] = 100
    >>> us.sensing.recover(A, y, outliers=True).outliers
    array([7])
    """
    matrix, tol = Matrix(A, real or nonnegative, y), number_between("tol", tol, 0, 1)
    k = None if k is None else matrix.sparsity(k)
    solve: Callable[[Problem], Solution]
    solve = functools.partial(under_white_noise, nonnegative=nonnegative, tol=tol, k=k)
    if joint:
        others = {"outliers": outliers, "model": model is not None, "step": step is not None}
        others["nonnegative"] = nonnegative
        if given := [name for name, value in others.items() if value]:
            raise InputError(f"--joint does not go with --{given[0]}; leave out one of them")
        _refuse_bound(noise, "--joint")
        return finished(matrix, jointly(matrix, y, max_iterations, progress), strict)
    if model is not None or step is not None:
        readings = _readings(model, step, noise)
        y, noise = _checked(matrix, y, readings), AUTO
        if isinstance(readings, Pools):
            solve = functools.partial(positives, members=membership(matrix), test=readings)
        else:
            nonnegative = nonnegative or (isinstance(readings, Counts) and _only_adds(matrix))
            solve = functools.partial(
                from_readings, readings=readings, nonnegative=nonnegative, outliers=outliers
            )
    elif outliers:
        noise = AUTO if _is_unstated(noise) else noise
        solve = functools.partial(without_outliers, nonnegative=nonnegative, solve=solve)
    return solve_each(solve, matrix, y, noise, strict, max_iterations, progress, True)


def _readings(model: str | None, step: float | None, noise: Any) -> Readings:
    if model is not None and step is not None:
        raise InputError("--step does not go with --model; leave out one of them")
    if model is not None and (not isinstance(model, str) or model not in MODELS):
        raise InputError(f"--model must be one of {', '.join(MODELS)}, not {model!r}")
    readings = Rounded(number_between("step", step, 0)) if model is None else MODELS[model]()
    if isinstance(readings, Pools) and not _is_unstated(noise):
        return Pools.wrong_at(noise)
    _refuse_bound(noise, "--step" if model is None else "this --model")
    return readings


def _is_unstated(noise: Any) -> bool:
    return noise is None or (np.isscalar(noise) and noise in (0, AUTO))


def _refuse_bound(noise: Any, choice: str) -> None:
    if not _is_unstated(noise):
        raise InputError(f"with {choice} the noise is estimated from y; leave out --noise")


def _checked(matrix: Matrix, y: Any, readings: Readings) -> np.ndarray:
    """The user's y in the form that ``readings`` works with."""
    array, rows = inputs.numbers("y", y), matrix.measurements(y)
    if matrix.is_complex or rows.dtype.kind == "c":
        raise InputError(
            "--model and --step need a real x; give --real, or split the real and imaginary parts "
            "of x into columns of their own"
        )
    if matrix.stacked and array.dtype.kind != "c":
        raise InputError("A is complex, but y is real; give the real A that y was read through")
    readings.check(rows)
    rows = readings.standard(rows)
    return complex_rows(rows) if matrix.stacked else rows


def _only_adds(matrix: Matrix) -> bool:
    """Whether A seems to have no negative entry, so that x is an intensity."""
    if matrix.stored is not None:
        return bool(matrix.stored.min() >= -DEFAULT_TOL * matrix.stored.max())
    sums = matrix.adjoint(np.ones(matrix.shape[0]))  # Of unit columns, so at least 1 if so.
    return bool(np.median(sums) > 0.8 and sums.min() >= -DEFAULT_TOL)
