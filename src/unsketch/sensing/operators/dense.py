"""Operators with independent entries. They need the fewest rows, and m * n * 8 bytes."""

import math

import numpy as np

from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number
from unsketch.sensing.operators.base import Operator, random_signs, random_stream, real_product

_MOST_ENTRIES = 2**30  # 8 GiB.


class Dense(Operator):
    """A matrix held in full, as the read-only array ``matrix``."""

    def __init__(self, name: str, matrix: np.ndarray) -> None:
        super().__init__(name, *matrix.shape)
        self.matrix = matrix
        matrix.flags.writeable = False

    def _apply(self, x: np.ndarray) -> np.ndarray:
        return real_product(self.matrix, x)

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        return real_product(self.matrix.T, y)

    def toarray(self) -> np.ndarray:
        return self.matrix.copy()


def _checked_size(m: int, n: int) -> tuple[int, int]:
    m, n = whole_number("m", m), whole_number("n", n)
    if m * n > _MOST_ENTRIES:
        raise InputError(
            f"a dense {m} x {n} matrix would take {m * n / 2**27:,.0f} GiB, past the limit of "
            f"{_MOST_ENTRIES // 2**27} GiB; use partial_dct or expander, which store no matrix"
        )
    return m, n


def gaussian(m: int, n: int, seed: int = 0) -> Dense:
    """Return an m x n matrix of independent normal entries with variance 1/m.

    Parameters
    ----------
    m, n
        The numbers of rows and of columns.
    seed
        Names the matrix: the same seed gives the same one in every release.

    Examples
    --------
    >>> us.sensing.gaussian(20, 100)
    <20 x 100 Gaussian matrix>
    """
    m, n = _checked_size(m, n)
    columns = random_stream("gaussian", seed).normal(0, 1 / math.sqrt(m), (n, m))
    return Dense("Gaussian matrix", columns.T)


def bernoulli(m: int, n: int, seed: int = 0) -> Dense:
    """Return an m x n matrix of independent entries, each 1/sqrt(m) with a random sign.

    Parameters
    ----------
    m, n
        The numbers of rows and of columns.
    seed
        Names the matrix: the same seed gives the same one in every release.

    Examples
    --------
    >>> np.unique(us.sensing.bernoulli(4, 100).toarray())
    array([-0.5,  0.5])
    """
    m, n = _checked_size(m, n)
    columns = random_signs(random_stream("bernoulli", seed), (n, m)) / math.sqrt(m)
    return Dense("Bernoulli matrix", columns.T)
