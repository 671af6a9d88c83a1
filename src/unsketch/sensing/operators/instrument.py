"""An operator that models a device, and so knows more of its rows than their products show."""

import math
from typing import Any

import numpy as np

from unsketch.sensing.operators.base import Operator


class Instrument(Operator):
    """A map from images of the shape ``sides`` to readings of the shape ``output_shape``.

    Subclasses define `measure` and `project_back` on arrays of those shapes.

    Attributes
    ----------
    groups
        For each row, the number of the line, spoke or view that it was measured with. Such rows
        give each other away, so they are held out together. None if rows stand alone.
    field
        The samples that make up the answer, as a flat mask, or None for all. The others only
        help to explain the readings.
    """

    even_columns = False
    groups: np.ndarray | None = None
    field: np.ndarray | None = None

    def __init__(
        self, name: str, sides: tuple[int, ...], output_shape: tuple[int, ...], dtype: Any = float
    ) -> None:
        super().__init__(name, math.prod(output_shape), math.prod(sides), dtype)
        self.sides, self.output_shape = sides, output_shape

    @property
    def precision(self) -> float:
        """Products are taken in single precision."""
        return float(np.finfo(np.float32).eps)

    def measure(self, image: np.ndarray) -> np.ndarray:
        """The readings of one image. It is real if the operator is."""
        raise NotImplementedError

    def project_back(self, readings: np.ndarray) -> np.ndarray:
        """The adjoint of `measure`."""
        raise NotImplementedError

    def _apply(self, x: np.ndarray) -> np.ndarray:
        return self._product(self.measure, x, self.sides)

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        return self._product(self.project_back, y, self.output_shape)

    def _product(self, product: Any, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        if values.ndim > 1:
            return np.column_stack([self._product(product, column, shape) for column in values.T])
        if self.dtype.kind == "c":
            return product(values.reshape(shape).astype(np.complex64)).astype(complex).ravel()
        if values.dtype.kind == "c":
            real, imaginary = (self._product(product, v, shape) for v in (values.real, values.imag))
            return real + 1j * imaginary
        return product(values.reshape(shape).astype(np.float32)).astype(float).ravel()
