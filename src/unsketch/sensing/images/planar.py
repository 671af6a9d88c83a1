"""Any signal as a stack of real planes, and its measurements as real rows."""

import functools
import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.operators.base import random_signs, random_stream
from unsketch.sensing.operators.real_linear import complex_rows, real_rows
from unsketch.sensing.solvers.problem import Problem


class Planar:
    """A `Problem` on a plane for each channel, followed by their imaginary parts if it has any.

    Attributes
    ----------
    sides
        The shape of a plane, without axes of length 1.
    stack
        The number of planes, and then ``sides``.
    y, shape
        The measurements and the shape of A, in real rows and columns.
    """

    def __init__(self, problem: Problem, shape: tuple[int, ...], channel_axis: int | None) -> None:
        self.problem, self._matrix = problem, problem.matrix
        self.signal_shape, self._axis = shape, channel_axis
        self.channels = 1 if channel_axis is None else shape[channel_axis]
        self._plane = tuple(side for axis, side in enumerate(shape) if axis != channel_axis)
        self.sides = tuple(side for side in self._plane if side > 1) or (1,)
        self.is_complex = problem.y.dtype.kind == "c"
        self.stack = (self.channels * (1 + self.is_complex), *self.sides)
        self.y = real_rows(problem.y) if self.is_complex else problem.y
        self.shape = len(self.y), math.prod(self.stack)
        self.precision = self._matrix.precision

    def signal(self, x: np.ndarray) -> np.ndarray:
        """Planes as the flat signal that A takes."""
        x = complex_rows(x) if self.is_complex else x
        if self._axis is None:
            return x
        return np.moveaxis(x.reshape(-1, *self._plane), 0, self._axis).ravel()

    def planes(self, signal: np.ndarray) -> np.ndarray:
        """The inverse of `signal`."""
        if self._axis is not None:
            signal = np.moveaxis(signal.reshape(self.signal_shape), self._axis, 0).ravel()
        return real_rows(signal) if self.is_complex else signal

    def forward(self, x: np.ndarray) -> np.ndarray:
        """The product with flattened planes."""
        product = self._matrix.forward(self.signal(x))
        return real_rows(product) if self.is_complex else product

    def adjoint(self, y: np.ndarray) -> np.ndarray:
        """The adjoint of `forward`."""
        return self.planes(self._matrix.adjoint(complex_rows(y) if self.is_complex else y))

    def given_rows(self, values: np.ndarray) -> np.ndarray:
        """A value for each real row as one for each of the user's, which may be complex."""
        return complex_rows(values) if len(values) > self._matrix.given_shape[0] else values

    def real_marks(self, marks: np.ndarray) -> np.ndarray:
        """A mark for each of the user's rows as one for each real row."""
        return np.tile(marks, self.shape[0] // len(marks))

    @functools.cached_property
    def coverage(self) -> np.ndarray | None:
        """The weight with which each sample is measured, if each row measures a single one."""
        probe = random_signs(random_stream("diagonal test", 0), self.shape[1]).astype(float)
        signed, plain = self.forward(probe), self.forward(probe * probe)
        sizes, expected = (np.abs(self.given_rows(product)) for product in (signed, plain))
        rounding = max(1e-12, 10 * self.precision)
        if not norm(sizes - expected) < 10 * rounding * norm(expected):
            return None
        weights = self.adjoint(plain)
        return np.where(weights > rounding * weights.max(), weights, 0)

    @property
    def has_gaps(self) -> bool:
        """Whether the rows are single samples, and some samples have none."""
        return self.coverage is not None and not self.coverage.all()
