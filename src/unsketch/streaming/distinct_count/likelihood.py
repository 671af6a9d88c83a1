"""From the number of non-zero cells in each level to the number of keys."""

import math

import numpy as np

from unsketch.estimate import Estimate

_Z = 1.959964  # The 97.5% point of the normal law.
# Levels count from two above the first that is a quarter empty, so from at most 5.5 keys a cell.
# Fuller ones hold under 5% of the information, and their zeros are mostly sums that cancelled.
_FULLER_LEVELS = 2
# Measured: with this much slack, an interval of one number is wrong in under 1 seed in 1,000.
_NEGLIGIBLE = 0.25
_BISECTIONS = 48


def estimate_keys(occupied: np.ndarray, width: int) -> Estimate:
    """The maximum likelihood count. ``occupied`` ends with the row that takes every key."""
    levels = occupied[:-1]
    certain = int(max(levels.sum(), occupied[-1]))  # Each non-zero cell has a key of its own.
    if not levels.any():
        return Estimate(certain, certain, certain)
    rates = 0.5 ** np.minimum(np.arange(1, len(levels) + 1), len(levels) - 1) / width
    roomy = np.append(levels[:-1] <= 0.75 * width, True)
    used = slice(max(0, int(roomy.argmax()) - _FULLER_LEVELS), None)

    count = max(certain, _likeliest(levels[used], rates[used], width))
    margin = _Z * _deviation(count, rates[used], width)
    value = round(count)
    low, high = math.floor(count - margin + _NEGLIGIBLE), math.ceil(count + margin - _NEGLIGIBLE)
    return Estimate(value, max(certain, low), max(value, high))


def _likeliest(occupied: np.ndarray, rates: np.ndarray, width: int) -> float:
    """A cell is empty with probability exp(-count * rate), so the score falls as count grows."""
    empty = float((width - occupied) @ rates)
    low, high = 0.5, 4 / rates[0] * 2**_FULLER_LEVELS
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        if occupied @ (rates / np.expm1(middle * rates)) > empty:
            low = middle
        else:
            high = middle
    return high


def _deviation(count: float, rates: np.ndarray, width: int) -> float:
    """The inverse Fisher information, less the variance that a Poisson count of keys would add."""
    loads = np.minimum(count * rates, 50)
    information = width * float(np.sum(loads**2 / np.expm1(loads)))
    return math.sqrt(max(0.0, count**2 / information - count))
