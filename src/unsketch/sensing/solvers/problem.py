"""One right-hand side in the solvers' units, and the way from a user's call to it and back."""

import copy
import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import norm

from unsketch.display.wording import for_caller
from unsketch.errors import ConvergenceError, InputError
from unsketch.runtime.checks import whole_number
from unsketch.runtime.progress import Progress
from unsketch.sensing import inputs
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.solution import Solution, with_rounding
from unsketch.sensing.warning import warning_about

DEFAULT_TOL = 1e-6
AUTO = "auto"
TRY_AUTO = "try --noise auto"
# Columns of unit norm that are unlike each other give x about the length of y. Close spikes of
# opposite signs made it up to four times as long.
AMPLIFIED = 10
_ROUNDING = 1e-13  # What least squares on a well-conditioned support leaves of a unit vector.


class Problem:
    """Find a sparse x with ``|matrix x - y| <= noise``, where y has unit norm.

    Attributes
    ----------
    given_y, size
        The user's y, and its norm.
    rounding
        The least residual worth working for.
    allowed
        The largest residual that counts as a fit. With no noise it is not zero, since data that
        was stored in single precision or as text is not exact.
    exact
        Whether the noise is too small to tell from rounding.
    noise_estimated
        Whether the user asked for ``noise="auto"``. The noise is then 0 until `with_noise`.
    """

    def __init__(
        self,
        matrix: Matrix,
        y: np.ndarray,
        noise: float | str | None,
        precision: float,
        max_iterations: int | None,
        progress: Progress | None,
    ) -> None:
        self.matrix, self.given_y, self.size = matrix, y, float(norm(y))
        self.y = y.astype(complex if matrix.is_complex else y.dtype) / (self.size or 1)
        self.noise_given, self.noise_estimated = noise is not None, noise == AUTO
        self.precision = max(precision, matrix.precision)
        self.rounding = max(_ROUNDING, self.precision)
        self._set_noise(noise / (self.size or 1) if isinstance(noise, float) else 0.0)
        self.max_iterations, self._progress = max_iterations, progress
        self._steps = [0]  # A list, so that the copies made by `with_noise` count together.

    def _set_noise(self, noise: float) -> None:
        self.noise = noise
        self.exact = noise <= 100 * self.rounding and noise <= DEFAULT_TOL
        self.allowed = float(allowed_residual(noise))

    def with_noise(self, noise: float) -> "Problem":
        """The same problem under another bound on the noise, as a share of y."""
        other = copy.copy(self)
        other._set_noise(noise)
        return other

    def with_exact_y(self, y: np.ndarray) -> "Problem":
        """The problem for the part of y that a fit explains. Its steps are not counted or shown."""
        other = self.with_noise(0.0)
        other.y = y
        other.max_iterations, other._progress, other._steps = None, None, [0]
        return other

    def for_matrix(self, matrix: Matrix, y: np.ndarray, noise: float | str | None) -> "Problem":
        """Another problem, whose steps count towards this one's."""
        other = Problem(matrix, y, noise, self.precision, self.max_iterations, self._progress)
        other._steps = self._steps
        return other

    @property
    def iterations(self) -> int:
        """The steps taken so far."""
        return self._steps[0]

    def zeros(self) -> np.ndarray:
        """The zero signal."""
        return np.zeros(self.matrix.shape[1], self.y.dtype)

    def misfit(self, x: np.ndarray) -> float:
        """The norm of the residual of ``x``."""
        return float(norm(self.y - self.matrix.forward(x)))

    @property
    def spent(self) -> bool:
        """Whether the user's ``max_iterations`` is used up."""
        return self.max_iterations is not None and self.iterations >= self.max_iterations

    @property
    def stopped(self) -> str:
        """Why a search that could always go on has no answer, or nothing if it is not `spent`."""
        cause = f"recover stopped after {self.iterations} iterations; raise --max-iterations"
        return for_caller(cause) if self.spent else ""

    def step(self, label: str, done: float, total: float | None) -> bool:
        """Count and report an iteration, and say whether it may be taken."""
        if self.spent:
            return False
        self._steps[0] += 1
        if self._progress is not None:
            self._progress(label, done, total)
        return True

    def solution(
        self, x: np.ndarray, method: str, failure: str = "", note: str = "", **extras: Any
    ) -> Solution:
        """``x`` in the user's units. It has converged unless ``failure`` says why not."""
        residual, units = self.size * self.misfit(x), self.size / self.matrix.norms
        if (length := norm(x)) > AMPLIFIED and "amplifies" not in note:
            note = joined_notes(about_amplification(length, self.noise_estimated), note)
        extras["note"] = for_caller(failure or note)
        rounding = units * extras.pop("rounding", _ROUNDING * np.abs(x).max())
        extras["noise"] = self.size * self.noise if self.noise_given else None
        solution = Solution(x * units, not failure, residual, self.iterations, method, **extras)
        return with_rounding(solution, rounding)


def allowed_residual(noise: Any) -> np.ndarray:
    """The largest residual that counts as a fit, for each bound. Both are shares of y."""
    return np.where(noise > _ROUNDING / 10, noise, DEFAULT_TOL)


def about_amplification(length: float, noise_estimated: bool = False) -> str:
    """The note on a signal that is ``length`` times as long as y, on columns of unit norm."""
    return (
        f"the fit amplifies noise: the terms of A x are {length:,.0f} times as large as y and "
        "cancel, so a small error in y moves x far"
    ) + ("" if noise_estimated else f"; {TRY_AUTO}")


def joined_notes(*notes: str) -> str:
    """The notes that are not empty, as one."""
    return "; ".join(filter(None, notes))


def solve_each(
    solve: Callable[[Problem], Solution],
    matrix: Matrix,
    y: Any,
    noise: Any,
    strict: bool,
    max_iterations: int | None = None,
    progress: Progress | None = None,
    estimates_noise: bool = False,
) -> Solution:
    """Check the arguments that all solvers share, and solve for each right-hand side."""
    array = matrix.measurements(y)
    columns = array.reshape(len(array), -1).T
    if max_iterations is not None:
        max_iterations = whole_number("max_iterations", max_iterations)
    bounds = noise_bounds(noise, len(columns), estimates_noise)
    parts, status = [], []
    for column, bound in zip(columns, bounds, strict=True):
        problem = Problem(matrix, column, bound, inputs.precision_of(y), max_iterations, progress)
        parts.append(part := solve(problem))
        allowed = problem.size * max(problem.allowed, DEFAULT_TOL)
        fits = problem.noise_estimated or part.residual <= allowed * (1 + DEFAULT_TOL)
        status.append("failed" if not part.converged else "fit" if fits else "approximate")
    return finished(matrix, parts[0] if array.ndim == 1 else _joined(parts, status), strict)


def finished(matrix: Matrix, solution: Solution, strict: bool) -> Solution:
    """Return ``solution`` for the user's A, or raise it if it fell short and must not."""
    solution = matrix.restored(solution)
    if not solution.converged and not solution.warning:
        solution = dataclasses.replace(solution, warning=solution.note)
    elif solution.unique is False and solution.error is None and not solution.warning:
        solution = dataclasses.replace(
            solution, note="", warning=warning_about(None, solution.note)
        )
    if strict and not solution.converged:
        raise ConvergenceError(solution.note, solution)
    return solution


def noise_bounds(noise: Any, count: int, estimates_noise: bool = False) -> list[Any]:
    """The user's ``noise`` for each of ``count`` right-hand sides: a float, None or "auto"."""
    if isinstance(noise, str) and noise == AUTO and not estimates_noise:
        raise InputError(
            "this method cannot estimate the noise; use recover with --noise auto, "
            "or give a number or -k"
        )
    if noise is None or (isinstance(noise, str) and noise == AUTO):
        return [noise] * count
    bounds = np.asarray(noise)
    real = bounds.dtype.kind in "iuf" and bounds.shape in ((), (count,))
    if not real or not np.all((bounds >= 0) & (bounds < np.inf)):
        shown = repr(noise) if bounds.size == 1 else f"an array of the shape {bounds.shape}"
        auto = '"auto", ' if estimates_noise else ""
        raise InputError(
            f"noise must be a finite number of at least 0, {auto}or one for each right-hand side, "
            f"not {shown}; it bounds the l2 norm of A x - y"
        )
    return np.broadcast_to(bounds.astype(float), count).tolist()


def about_column(note: str, column: int, alike: int, count: int) -> str:
    """The note of one column among ``count``, of which ``alike`` in all have such a note."""
    if not note or count == 1:
        return note
    others = f" (one of {alike:,} such columns)" if alike > 1 else ""
    return f"column {column} of y{others}: {note}"


def _side_by_side(columns: list[Any]) -> np.ndarray | None:
    return None if any(column is None for column in columns) else np.column_stack(columns)


def _joined(parts: list[Solution], status: list[str]) -> Solution:
    ranks = [(p.converged, not p.warning, p.unique is not False, not p.note) for p in parts]
    errors = [part.error for part in parts if part.error is not None]
    outliers = [part.outliers * len(parts) + at for at, part in enumerate(parts)]
    worst = ranks.index(min(ranks))
    duals = [part.dual for part in parts if part.dual is not None]
    proved, uniques = len(duals) == len(parts), {part.unique for part in parts}
    joined = dataclasses.replace(
        parts[worst],
        x=np.column_stack([part.x for part in parts]),
        residual=max(part.residual for part in parts),
        iterations=sum(part.iterations for part in parts),
        method=" and ".join(dict.fromkeys(part.method for part in parts)),
        dual=np.column_stack(duals) if proved else None,
        gap=max(part.gap or 0.0 for part in parts) if proved else None,
        note=about_column(parts[worst].note, worst, ranks.count(ranks[worst]), len(parts)),
        noise=None if parts[0].noise is None else np.array([part.noise for part in parts]),
        unique=False if False in uniques else None if None in uniques else True,
        status=np.array(status),
        residuals=np.array([part.residual for part in parts]),
        error=max(errors) if len(errors) == len(parts) else None,
        outliers=np.sort(np.concatenate(outliers)),
        standard_errors=_side_by_side([part.standard_errors for part in parts]),
        probabilities=_side_by_side([part.probabilities for part in parts]),
    )
    return with_rounding(joined, np.column_stack([part.rounding for part in parts]))
