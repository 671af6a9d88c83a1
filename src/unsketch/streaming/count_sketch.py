"""The classic Count-Sketch of Charikar, Chen and Farach-Colton."""

import math
from typing import Any, Self

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import inlined, kernel
from unsketch.keys.amounts import Amounts
from unsketch.keys.batch import Keys
from unsketch.keys.containers import pieces
from unsketch.keys.hashing import KINDS, mix, salts, u64
from unsketch.keys.limits import check_sketch_size
from unsketch.runtime.checks import whole_number
from unsketch.streaming.counters import Counters
from unsketch.streaming.counting import CountingSketch
from unsketch.streaming.names import WAYS, NameRecord
from unsketch.streaming.recovery import Recovery, largest_first
from unsketch.streaming.repeats import Updates
from unsketch.streaming.sizing import count_sketch_shape, log_majority

_DEEPEST = 2**12  # Enough for a failure probability below 1e-100.
_NAMES = (2**10, 2**18)  # The record has as many names as a row has counters, within these.
_READ_COUNTERS = 2**17  # Gathered at a time, so that they stay in cache while they are sorted.


class CountSketch(CountingSketch):
    """``depth`` rows of ``width`` counters; a key's estimate is the median over the rows.

    Use it for point queries, for the l2 norm, or where a proved bound is wanted. It cannot spell
    a key that matters only after a subtraction; `TopK` can.

    Parameters
    ----------
    width
        The counters in a row. Errors fall as 1 / sqrt(width).
    depth
        The number of rows. More make a large error rarer.
    seed
        Picks the hash functions. Only sketches with one seed combine.

    Examples
    --------
    >>> sketch = us.CountSketch()
    >>> sketch.update(["a", "b", "a"], [5, 3, -1])
    >>> sketch.estimate("a")
    4
    """

    def __init__(self, width: int = 8192, depth: int = 5, *, seed: int = 0) -> None:
        super().__init__(seed)
        self._width = whole_number("width", width)
        self._depth = whole_number("depth", depth, high=_DEEPEST)
        check_sketch_size(8 * self._width * self._depth, "lower width or depth, or raise eps")
        self._salts = salts(self._seed, "count-sketch", KINDS + 3 * self._depth)
        self._counters = Counters((self._depth, self._width))
        names = min(max(self._width, _NAMES[0]), _NAMES[1])
        self._names = NameRecord(names // WAYS, self._seed)

    @classmethod
    def for_guarantee(cls, k: int, eps: float, n: int, delta: float, *, seed: int = 0) -> Self:
        """Return a sketch whose ``recover(k, candidates)`` is within (1 + eps) * tail of the data.

        That holds in the l2 norm with probability 1 - ``delta``, for up to ``n`` candidates that
        include every key. ``tail`` is the l2 norm of the totals without their ``k`` largest.

        Parameters
        ----------
        k
            The number of keys to recover.
        eps
            The error allowed, as a share of ``tail``.
        n
            The most candidates that will be scanned.
        delta
            The chance of failure allowed.
        seed
            Picks the hash functions.
        """
        return cls(*count_sketch_shape(k, eps, n, delta), seed=seed)

    @property
    def width(self) -> int:
        """The counters in a row."""
        return self._width

    @property
    def depth(self) -> int:
        """The number of rows."""
        return self._depth

    def norm(self) -> float:
        """Estimate the l2 norm of the totals. The relative error is about 1 / sqrt(2 * width)."""
        with self._settled():
            return float(np.median(np.linalg.norm(self._counters.total()[0].floats(), axis=1)))

    def recover(self, k: int, candidates: Any = None) -> Recovery:
        """Return the ``k`` keys with the largest estimates, leaving out estimates of zero.

        The error bars allow for the choice of the largest among so many candidates.

        Parameters
        ----------
        k
            The most keys to return.
        candidates
            The keys to choose among: anything that `update` takes. By default, a record of the
            heavy keys that was kept as input arrived.
        """
        k = whole_number("k", k, low=0)
        with self._settled():
            (totals, places, _), drift = self._counters.total()
            drift *= 10**places  # All that follows is in units of the last place.
            ids = np.zeros(0, [("word", u64), ("kind", np.uint8)])
            values, names, scanned = np.zeros(0, totals.dtype), np.zeros(0, object), 0
            for piece in pieces(self._names.keys() if candidates is None else candidates):
                keys = Keys(piece.columns, self._seed)
                estimates = self._medians(totals, keys)
                bar = abs(values[-1]) if len(values) == k > 0 else 0
                rows = np.flatnonzero((np.abs(estimates) > drift) & (np.abs(estimates) >= bar))
                found = np.rec.fromarrays([keys.words[rows], keys.kinds[rows]], ids.dtype)
                ids, values = np.concatenate([ids, found]), np.append(values, estimates[rows])
                best = _largest_distinct(ids, values, k)
                fresh = best >= len(names)
                chosen = np.empty(len(best), object)
                chosen[~fresh] = names[best[~fresh]]
                chosen[fresh] = np.fromiter(keys.values(rows[best[fresh] - len(names)]), object)
                ids, values, names, scanned = ids[best], values[best], chosen, scanned + len(keys)
            # Of the chosen keys' intervals 5% may miss, if each is taken at this level.
            noise = _median_error(totals, 0.05 * max(len(values), 1) / max(scanned, 1))
            residual = totals.astype(values.dtype)
        _scatter(residual, frozen(ids["word"]), frozen(ids["kind"]), frozen(-values), self._salts)
        errors = np.full(len(values), drift + (noise if residual.any() else 0)) / 10**places
        values = _numbers(values, places)
        return Recovery(list(names), values, errors, None, self._seed, self.key_columns)

    def _parameters(self) -> dict[str, Any]:
        return {"width": self._width, "depth": self._depth}

    def _scatter(self, ids: Updates, counters: np.ndarray, weights: np.ndarray) -> None:
        _scatter(counters, ids.words, ids.kinds, weights, self._salts)

    def _estimates(self, keys: Keys) -> np.ndarray:
        totals = self._counters.total()[0]
        return _numbers(self._medians(totals.values, keys), totals.decimals)

    def _medians(self, totals: np.ndarray, keys: Keys) -> np.ndarray:
        parts, step, middle = [], max(1, _READ_COUNTERS // self._depth), self._depth // 2
        for start in range(0, len(keys), step):
            some = slice(start, start + step)
            rows = _gather(totals, keys.words[some], keys.kinds[some], self._salts)
            rows.sort(axis=1)
            even = self._depth % 2 == 0
            parts.append(rows[:, middle] / 2 + rows[:, middle - 1] / 2 if even else rows[:, middle])
        return np.concatenate(parts)


def _numbers(medians: np.ndarray, places: int) -> np.ndarray:
    """Medians in the weights' own unit. Those of an even number of rows are floats."""
    return Amounts(medians, places).numbers() if medians.dtype == np.int64 else medians / 10**places


def _largest_distinct(ids: np.ndarray, values: np.ndarray, k: int) -> np.ndarray:
    """The places of the ``k`` largest values, each id once. An id always has the same value."""
    order = np.argsort(ids["kind"], kind="stable")
    order = order[largest_first(values[order], ids["word"][order])]
    repeated = np.zeros(len(order), bool)
    repeated[1:] = ids[order[1:]] == ids[order[:-1]]
    return order[~repeated][:k]


def _median_error(counters: np.ndarray, level: float) -> float:
    """The size that a median's error passes with probability ``level``.

    A row's error is a random counter with a random sign. The median errs to one side only if half
    of the rows do, so find the share of counters for which that is likely enough.
    """
    low, high = 0.0, 1.0
    for _ in range(40):
        share = (low + high) / 2
        if math.log(2) + log_majority(len(counters), share / 2) > math.log(level):
            high = share
        else:
            low = share
    return float(np.quantile(np.abs(counters), 1 - low, method="higher"))


@inlined
def _place(mixed: Any, secret: np.ndarray, row: int, width: int) -> tuple[Any, Any]:
    """A bucket and a sign, by multiply-shift on the word's two halves: pairwise independent."""
    at = KINDS + 3 * row
    total = secret[at] * (mixed & u64(2**32 - 1)) + secret[at + 1] * (mixed >> u64(32))
    bits = (total + secret[at + 2]) >> u64(32)
    return ((bits >> u64(1)) * u64(width)) >> u64(31), 2 * np.int64(bits & u64(1)) - 1


@kernel
def _scatter(
    counters: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    secret: np.ndarray,
) -> None:
    depth, width = counters.shape
    for key in range(len(words)):
        mixed = mix(words[key] ^ secret[kinds[key]])
        for row in range(depth):
            bucket, sign = _place(mixed, secret, row, width)
            counters[row, bucket] += sign * weights[key]


@kernel
def _gather(
    counters: np.ndarray, words: np.ndarray, kinds: np.ndarray, secret: np.ndarray
) -> np.ndarray:
    depth, width = counters.shape
    readings = np.empty((len(words), depth), counters.dtype)
    for key in range(len(words)):
        mixed = mix(words[key] ^ secret[kinds[key]])
        for row in range(depth):
            bucket, sign = _place(mixed, secret, row, width)
            readings[key, row] = sign * counters[row, bucket]
    return readings
