"""From the signs in a bucket to the few sign words that could be a key's."""

import numpy as np

from unsketch.keys.hashing import pick_each, u64
from unsketch.streaming.topk.buckets import multipliers

SIGN_WORDS = 4  # Kept for a bucket. With 512 buckets, about as many pass the bucket test by chance.

_HALF = 5  # Every subset of the 2 * _HALF weakest signs is flipped; each one more doubles the work.
_FLIPS, _SUBSETS = 2 * _HALF, 2**_HALF
_AT_ONCE = 256  # Buckets whose subsets fit in the second cache.
_TOP = u64(48)  # Products are first compared by their top 16 bits, of which a vector holds many.


def find_sign_words(
    residual: np.ndarray,
    wanted: np.ndarray,
    secret: np.ndarray,
    sign_words: np.ndarray,
    counts: np.ndarray,
) -> None:
    """For each ``wanted`` bucket, find the likeliest sign words that hash to it."""
    for start in range(0, len(wanted), _AT_ONCE):
        places, words, costs = _candidates(residual, wanted[start : start + _AT_ONCE], secret)
        order = np.lexsort((costs, places))
        places, words = places[order], words[order]
        ranks = np.arange(len(places)) - np.searchsorted(places, places)
        kept = ranks < SIGN_WORDS
        sign_words[places[kept], ranks[kept]] = words[kept]
        np.maximum.at(counts, places[kept], (ranks[kept] + 1).astype(counts.dtype))


def _candidates(
    residual: np.ndarray, places: np.ndarray, secret: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Buckets, sign words that hash to them, and the sizes of the counters flipped for each.

    A bucket is the top of signs * multiplier, so flipping a sign adds a known step to that
    product, and the subsets' steps are sums from two small tables. A negative key shows the
    complement of its signs.
    """
    buckets, counters = len(residual) // 2, residual[places]
    rows, homes = np.divmod(places, buckets)
    odd, sizes = multipliers(secret)[rows], np.abs(counters)
    signs = np.packbits(counters > 0, axis=1, bitorder="little").view(u64)[:, 0]
    weakest = sizes.argpartition(_FLIPS, axis=1)[:, :_FLIPS]
    bits = u64(1) << weakest.T.astype(u64)
    masks, costs = _subset_sums(bits), _subset_sums(np.take_along_axis(sizes, weakest, 1).T)
    steps = _subset_sums(np.where(signs & bits, -bits, bits) * odd)

    polarities, steps = np.array([signs, ~signs]), np.stack([steps, -steps], axis=2)
    lowest = ((homes << 16) // buckets - 2).astype(np.uint16)  # With room for carries.
    inner = (steps[0] >> _TOP).astype(np.uint16)
    outer = (polarities * odd + steps[1] >> _TOP).astype(np.uint16) - lowest
    near = inner[:, None] + outer <= min(2**16 // buckets + 4, 2**16 - 1)
    first, second, polarity, which = np.unravel_index(np.flatnonzero(near), near.shape)
    words = polarities[polarity, which] ^ masks[0, first, which] ^ masks[1, second, which]
    at_home = pick_each(words * odd[which], buckets) == homes[which]
    cost = costs[0, first, which] + costs[1, second, which]
    return places[which][at_home], words[at_home], cost[at_home]


def _subset_sums(values: np.ndarray) -> np.ndarray:
    """For each half of the rows of ``values``, the sum of each subset of them."""
    halves = values.reshape(2, _HALF, 1, -1)
    sums = np.zeros((2, _SUBSETS, values.shape[1]), values.dtype)
    for flip in range(_HALF):
        np.add(sums[:, : 2**flip], halves[:, flip], out=sums[:, 2**flip : 2 ** (flip + 1)])
    return sums
