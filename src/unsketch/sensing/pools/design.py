"""Which items go into which pools, and how many pools it takes."""

import bisect
import math

import numpy as np
from scipy import sparse
from scipy.special import gammaln, logsumexp

from unsketch.runtime.checks import whole_number
from unsketch.sensing.operators.base import random_stream

LONGEST = 2**30
_MOST_POOLS_AN_ITEM = 64  # Two items then never share all of theirs.
# Over k ln(n / k) / ln(2)^2, from where simple rules decode as n grows (Johnson, Aldridge and
# Scarlett). Below it, belief propagation often stalled.
_MARGIN = 1.0


def pooling_design(m: int, n: int, k: int, seed: int = 0) -> sparse.csr_array:
    """Deal ``n`` items into ``m`` pools, to find about ``k`` positives by yes/no tests.

    The result is a sparse m x n matrix with a 1 where a pool holds an item. Every item is in as
    many pools as any other, and about half the pools will be positive. `geometry.plan` gives ``m``,
    and `recover` with ``model="any"`` reads the tests.

    Parameters
    ----------
    m, n
        The numbers of pools and of items.
    k
        The most positives that you expect.
    seed
        The same seed gives the same design.

    Examples
    --------
    >>> A, x = us.sensing.pooling_design(60, 500, k=3), np.zeros(500)
    >>> x[[7, 80, 411]] = 1
    >>> us.sensing.recover(A, A @ x > 0, model="any").support
    array([  7,  80, 411])
    """
    m, n = whole_number("m", m), whole_number("n", n, high=LONGEST)
    degree, stream = _pools_an_item(m, whole_number("k", k, high=n)), random_stream("pools", seed)
    if m >= n:  # Then each item can have tests of its own.
        return sparse.csr_array((np.ones(m), (np.arange(m), np.arange(m) % n)), (m, n))
    # A shuffle of the pools serves several items, so the pools fill evenly.
    served = m // degree
    dealt = [stream.permutation(m)[: served * degree] for _ in range(-(-n // served))]
    pools, items = np.concatenate(dealt)[: n * degree], np.repeat(stream.permutation(n), degree)
    return sparse.csr_array((np.ones(n * degree), (pools, items)), (m, n))


def _pools_an_item(m: int, k: int) -> int:
    """As many as leave half the pools clean."""
    return min(max(round(-m * math.expm1(-math.log(2) / k)), 1), _MOST_POOLS_AN_ITEM)


def pools_needed(n: int, k: int, probability: float) -> int:
    """The pools that find all k positives, and no others, with about this probability."""
    least = min(math.ceil(_MARGIN * k * math.log(n / k) / math.log(2) ** 2), n)
    if 3 * k > n:
        return n
    return least + bisect.bisect(
        range(least, n), False, key=lambda m: _confusions(m, n, k) <= 1 - probability
    )


def _confusions(m: int, n: int, k: int) -> float:
    """The expected number of ways to drop a positive, or swap it, and explain the tests as well."""
    degree = _pools_an_item(m, k)
    covered = min(max(1 - (1 - degree / m) ** (k - 1), 1e-300), 1 - 1e-12)  # By the others.
    alone = np.arange(1, degree + 1)  # The pools in which a positive is the only one.
    shared = degree - alone
    chances = _log_choose(degree, alone) + alone * math.log1p(-covered) + shared * math.log(covered)
    # Another item must be in all of those, and otherwise only in positive pools.
    mimics = _log_choose(np.maximum(covered * m, shared), shared) - _log_choose(m, degree)
    return k * (covered**degree + (n - k) * math.exp(logsumexp(chances + mimics)))


def _log_choose(n: int | np.ndarray, k: int | np.ndarray) -> np.ndarray:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
