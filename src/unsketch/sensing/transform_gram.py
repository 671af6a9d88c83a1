"""Inner products between columns of a partial Fourier or cosine transform, with no products.

The product of two waves is a wave at the difference of their places, and for cosines one at the sum
too. So one transform of the mask of rows holds them all.
"""

import functools
import itertools
import math
from operator import iadd
from typing import Any

import numpy as np
from scipy import fft

from unsketch.sensing.operators.transforms import PartialTransform

_KINDS = {"partial Fourier transform": False, "partial DCT": True}  # Whether it is of cosines.
_WORTH_FACTORING = 3  # Times the root of n, in columns. With more, iterating was faster.


class TransformGram:
    """``A^H A`` for one such transform. ``most`` columns are worth factoring."""

    def __init__(self, operator: PartialTransform) -> None:
        self._operator, self._sides = operator, operator._sides
        self._cosines = _KINDS[operator.kind]
        self.most = int(_WORTH_FACTORING * math.sqrt(operator.shape[1]) / len(self._sides))

    @classmethod
    def of(cls, operator: Any) -> "TransformGram | None":
        """None for any other operator."""
        known = isinstance(operator, PartialTransform) and operator.kind in _KINDS
        return cls(operator) if known else None

    @functools.cached_property
    def _table(self) -> np.ndarray:
        """The mean over the rows of their wave at each lag."""
        table = np.zeros(self._sides)
        table.flat[self._operator.rows] = 1 / len(self._operator.rows)
        if not self._cosines:
            return fft.ifftn(table, norm="forward")
        for axis, side in enumerate(self._sides):
            np.moveaxis(table, axis, 0)[0] /= 2  # The constant row is scaled less than the others.
            half = np.moveaxis(fft.rfft(table, 2 * side, axis).real, axis, 0)
            table = np.moveaxis(np.concatenate([half, half[-2:0:-1]]), 0, axis)
        return np.ascontiguousarray(table)

    def block(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The inner products of the columns ``rows`` with the columns ``columns``."""
        places = zip(*(np.unravel_index(at, self._sides) for at in (rows, columns)), strict=True)
        # A negative lag counts from the end of the table, which is one period.
        lags = [
            (i[:, None] - j, i[:, None] + (j + 1)) if self._cosines else (i[:, None] - j,)
            for i, j in places
        ]
        table = self._table
        parts = (table[lag] if lag[1:] else table.take(*lag) for lag in itertools.product(*lags))
        block = functools.reduce(iadd, parts)
        signs = self._operator.signs
        return block if signs is None else block * np.outer(signs[rows], signs[columns])
