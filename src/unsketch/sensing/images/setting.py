"""From a user's call to a `Problem` about an image, and from its answer back."""

import copy
from typing import Any

import numpy as np

from unsketch.errors import ConvergenceError, InputError
from unsketch.runtime.checks import whole_number
from unsketch.runtime.progress import Progress
from unsketch.sensing import inputs
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.operators.base import Shape, signal_shape
from unsketch.sensing.operators.real_linear import complex_rows
from unsketch.sensing.solvers.problem import Problem

_MOST_AXES = 4  # Each axis doubles the number of wavelet bands.


class Setting:
    """One image's measurements."""

    def __init__(
        self,
        A: Any,
        y: Any,
        shape: Shape,
        noise: float | None,
        real: bool,
        max_iterations: int | None,
        progress: Progress | None,
    ) -> None:
        self.shape, n = signal_shape("shape", shape)
        if (axes := sum(side > 1 for side in self.shape)) > _MOST_AXES:
            raise InputError(f"shape has {axes} axes; give at most {_MOST_AXES}")
        matrix = Matrix(A, real, y, scale=False)
        if matrix.given_shape[1] != n:
            raise InputError(
                f"shape {self.shape} has {n:,} samples, but A has {matrix.given_shape[1]:,} "
                "columns; give the shape of the signal that A measures"
            )
        if matrix.shape[1] != n:
            raise InputError(
                "A takes complex signals but is linear over the reals only; "
                "pass real=True if the signal is real"
            )
        if np.shape(y) == self.shape and matrix.given_shape[0] == n:  # A blurred image, say.
            y = np.ravel(y)
        values = matrix.measurements(y)
        if values.size != len(values):
            raise InputError(
                f"y has {values.shape[1]} columns; give the measurements of one image as a vector"
            )
        if max_iterations is not None:
            max_iterations = whole_number("max_iterations", max_iterations)
        precision = inputs.precision_of(y)
        self.problem = Problem(matrix, values.ravel(), noise, precision, max_iterations, progress)

    def as_complex(self, A: Any) -> "Setting | None":
        """The same for a complex signal, if ``A`` takes one. Steps count together with these."""
        real, matrix = self.problem, Matrix(A, scale=False)
        if matrix.shape != matrix.given_shape:
            return None
        other, stacked = copy.copy(self), real.matrix.shape != matrix.shape
        other.problem = copy.copy(real)
        other.problem.matrix = matrix
        other.problem.y = complex_rows(real.y) if stacked else real.y.astype(complex)
        return other

    def solution(
        self, x: np.ndarray, method: str, failure: str, strict: bool, **extras: Any
    ) -> ImageSolution:
        """``x`` in the user's units. With ``strict``, a ``failure`` raises `ConvergenceError`."""
        problem, matrix = self.problem, self.problem.matrix
        extras |= {"note": failure} if failure else {}
        residual, signal = problem.size * problem.misfit(x), x * problem.size / matrix.norms
        solution = ImageSolution(
            signal, not failure, residual, problem.iterations, method, shape=self.shape, **extras
        )
        solution = matrix.restored(solution)
        if failure and strict:
            raise ConvergenceError(failure, solution)
        return solution


def noise_bound(noise: Any, alternative: str) -> float:
    """Return ``noise`` as a finite number of at least 0. ``alternative`` ends the complaint."""
    bound = np.asarray(noise)
    if bound.dtype.kind not in "iuf" or bound.ndim or not 0 <= bound < np.inf:
        raise InputError(
            "noise must be a finite number of at least 0, which bounds the l2 norm of A x - y, "
            f"not {noise if bound.size == 1 else 'an array'!r}; {alternative}"
        )
    return float(bound)
