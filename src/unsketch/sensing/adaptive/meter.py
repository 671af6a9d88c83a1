"""The only door to x: it counts, checks and limits the calls of the user's ``measure``."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from unsketch.errors import InputError

Measure = Callable[[np.ndarray, np.ndarray], float]


class BudgetSpent(Exception):
    """The next call would pass the budget. It never leaves `adaptive_recover`."""


class MeasureError(InputError):
    """``measure`` failed. ``solution`` holds the entries that were read before it did."""

    solution: Any = None


class Meter:
    """Calls ``measure``, and keeps in ``known`` every entry that was read on its own."""

    def __init__(self, measure: Measure, budget: float) -> None:
        self._measure, self._budget = measure, budget
        self.calls = 0
        self.known: dict[int, float] = {}

    @property
    def left(self) -> float:
        return self._budget - self.calls

    def read(self, index: int) -> float:
        """Return one entry of x."""
        if index not in self.known:
            self.known[index] = self.combine(np.array([index]), np.ones(1))
        return self.known[index]

    def combine(self, indices: np.ndarray, coefficients: np.ndarray) -> float:
        """Return the sum of ``coefficients * x[indices]``."""
        if self.left < 1:
            raise BudgetSpent
        self.calls += 1
        arguments = indices.astype(np.int64), coefficients.astype(np.float64)  # Its own copies.
        try:
            answer = self._measure(*arguments)
        except Exception as error:
            raise MeasureError(
                f"measure raised {error!r} on call {self.calls}; "
                "it must take (indices, coefficients) and return coefficients @ x[indices]"
            ) from error
        return self._number(answer)

    def _number(self, answer: Any) -> float:
        try:
            if np.iscomplexobj(answer) or isinstance(answer, str | bytes):
                raise TypeError
            value = float(np.asarray(answer).item())
        except (TypeError, ValueError, OverflowError):
            raise MeasureError(
                f"measure returned a value of type {type(answer).__name__} on call {self.calls}; "
                "it must return one real number, coefficients @ x[indices]"
            ) from None
        if not math.isfinite(value):
            raise MeasureError(
                f"measure returned {value} on call {self.calls}; remove NaN and infinity from x"
            )
        return value
