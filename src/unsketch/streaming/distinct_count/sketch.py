"""The distinct count sketch."""

import math
from typing import Any, Self

import numpy as np

from unsketch.estimate import Estimate
from unsketch.keys.batch import Keys
from unsketch.keys.hashing import salts
from unsketch.keys.limits import check_sketch_size
from unsketch.keys.weights import LARGEST
from unsketch.runtime.checks import number_between, whole_number
from unsketch.streaming.container import Entry
from unsketch.streaming.distinct_count import kernels
from unsketch.streaming.distinct_count.likelihood import estimate_keys
from unsketch.streaming.sketch import LinearSketch

# The relative deviation is 0.655 / sqrt(width), so eps is 2.46 deviations: 98.6% of seeds.
_WIDTH_TIMES_EPS_SQUARED = 2.6
_NARROWEST = 256  # Keeps a handful of keys apart however large eps is.
_ROWS = kernels.LEVELS + 1


class DistinctCount(LinearSketch):
    """Counts the keys whose total is not zero, under inserts, deletes and subtractions.

    Parameters
    ----------
    eps
        The relative error that at least 95% of seeds stay within. Size grows as 1 / eps**2.
    decimals
        The decimal places of the weights: 2 for amounts such as 19.99.
    seed
        Picks the hash functions. Only sketches with one seed combine.

    Examples
    --------
    >>> sketch = us.DistinctCount()
    >>> sketch.update(["a", "b", "c", "a"], [5, 1, 900, -5])
    >>> round(sketch.count().value)
    2
    """

    def __init__(self, eps: float = 0.02, *, decimals: int = 0, seed: int = 0) -> None:
        super().__init__(seed)
        self._eps = number_between("eps", eps, 1e-9, 1)
        self._decimals: int = whole_number("decimals", decimals, low=0, high=18)
        self._secret = salts(self._seed, "distinct", kernels.SALTS)
        self._allocate(max(_NARROWEST, round(_WIDTH_TIMES_EPS_SQUARED / (self._eps * self._eps))))

    @property
    def eps(self) -> float:
        """The relative error it was sized for."""
        return self._eps

    @property
    def decimals(self) -> int:
        """The decimal places of its weights."""
        return self._decimals

    @property
    def nbytes(self) -> int:
        return self._cells.nbytes

    def count(self) -> Estimate:
        """Return the number of keys whose total is not zero, with its 95% interval."""
        with self._settled():
            occupied = np.array([np.count_nonzero(row) for row in self._cells])
        return estimate_keys(occupied, len(self._primes))

    def _parameters(self) -> dict[str, Any]:
        return {"eps": self._eps, "decimals": self._decimals}

    def _allocate(self, row_length: int) -> None:
        check_sketch_size(2 * _ROWS * row_length, "use a larger eps")
        self._primes = kernels.moduli(row_length, self._secret)
        self._cells = np.zeros((_ROWS, row_length), np.uint16)
        super()._allocate(row_length)

    def _absorb(self, keys: Keys, weights: np.ndarray) -> None:
        kernels.scatter(self._cells, self._primes, self._secret, keys.words, keys.kinds, weights)

    def _merge(self, other: Self, sign: int) -> None:
        kernels.combine(self._cells, other._cells, self._primes, sign)

    def _headroom(self) -> int:
        return LARGEST  # Residues cannot overflow; only a single weight can be too large.

    def _same(self, other: Self) -> bool:
        return np.array_equal(self._cells, other._cells)

    def _store(self, entry: Entry) -> None:
        occupied = self._cells != 0
        entry.arrays["occupied"] = np.packbits(occupied, bitorder="little")
        entry.arrays["residues"] = self._cells[occupied]

    def _restore(self, entry: Entry) -> None:
        self._resize(8 * entry.length("occupied") // _ROWS)  # A column has more than 8 bits.
        bits = entry.array("occupied", np.uint8, (math.ceil(self._cells.size / 8),))
        occupied = np.unpackbits(bits, count=self._cells.size, bitorder="little").view(bool)
        residues = entry.array("residues", np.uint16, (int(np.count_nonzero(occupied)),))
        self._cells.reshape(-1)[occupied] = residues
        if not residues.all() or (self._cells.max(axis=0) >= self._primes).any():
            raise ValueError("a counter is out of range")
