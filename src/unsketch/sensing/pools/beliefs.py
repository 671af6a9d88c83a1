"""Belief propagation between pools and their items."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from unsketch.sensing.readings.pools import Pools

_DAMPING = 0.5
_MOST_ROUNDS, _SETTLED = 300, 1e-3  # A change in any probability.
_NEVER = 1e-9  # The chance of an error in a perfect test, so that no message is infinite.


@dataclass(frozen=True)
class Beliefs:
    """The probability that each item is positive, and that each test is wrong.

    ``evidence`` is Bethe's estimate of the log probability of the readings.
    """

    positive: np.ndarray
    wrong: np.ndarray
    evidence: float
    settled: bool


def propagate(members: Any, y: np.ndarray, test: Pools, step: Callable[[], bool]) -> Beliefs:
    """``members`` is a COO array with an entry for each item of each pool.

    The share of positives is learned on the way.
    """
    (m, n), (pools, items) = members.shape, members.coords
    if_clean, if_not = (np.maximum(chances, _NEVER) for chances in test.chances(y))
    floor, excess = if_not[pools], (if_clean - if_not)[pools]
    clean_share = (m - y.sum() + 0.5) / (m + 1)
    share = _allowed(1 - clean_share ** (m / max(len(pools), 1)), n)
    # The log odds that each pool gives each of its items.
    messages, positive, settled = np.zeros(len(pools)), np.zeros(n), False
    for done in range(_MOST_ROUNDS):
        odds = math.log(share / (1 - share)) + np.bincount(items, messages, n)
        negative = log_expit(messages - odds[items])  # Going by the item's other pools.
        clean = np.bincount(pools, negative, m)
        before, positive = positive, expit(odds)
        settled = done > 5 and bool(np.abs(positive - before).max() < _SETTLED)
        if settled or done == _MOST_ROUNDS - 1 or not step():
            break
        others_clean = np.minimum(clean[pools] - negative, 0)
        given_negative = floor * -np.expm1(others_clean) + (floor + excess) * np.exp(others_clean)
        messages += _DAMPING * (np.log(floor / given_negative) - messages)
        share = _allowed((share + positive.mean()) / 2, n)
    truly = if_clean * np.exp(clean), if_not * -np.expm1(clean)
    by_items = math.log1p(-share) - log_expit(-odds)
    by_edges = np.logaddexp(negative, log_expit(odds[items] - messages) + messages)
    evidence = np.log(sum(truly)).sum() + by_items.sum() - by_edges.sum()
    return Beliefs(positive, np.where(y > 0, *truly) / sum(truly), float(evidence), settled)


def _allowed(share: float, n: int) -> float:
    """Past a half, positive pools alone would make every item certain."""
    return min(max(share, 0.5 / n), 0.5)
