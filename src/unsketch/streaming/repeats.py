"""Summing the repeats in a batch, so that a skewed stream reaches the counters less often."""

import threading
from typing import NamedTuple

import numpy as np

from unsketch._arrays import frozen
from unsketch._jit import kernel, reordered_kernel
from unsketch.keys.batch import Keys
from unsketch.keys.hashing import KINDS, SPREAD, u64

# Measured on Zipf(1.1) keys: a larger cache is slower to reach, and to empty, than its hits repay.
_SLOT_BITS = 13
_PROBE = 2 << _SLOT_BITS  # Rows that show whether the rest are worth summing.
_WORTHWHILE = 0.7  # The share of those rows that may be left, the cache's own among them.
_SAFE_MASS = 2.0**62  # Below this no sum of whole weights wraps.
_ROW, _SUM = u64(1), u64(2)
_CACHE_WORDS = 3 * (2**_SLOT_BITS + KINDS)

_kept = threading.local()  # Fresh memory for each batch would cost a third more, in page faults.


class Updates(NamedTuple):
    """Ids and weights with the totals of a batch. An id may still come more than once."""

    words: np.ndarray
    kinds: np.ndarray
    weights: np.ndarray
    rows: np.ndarray | None  # A row of the batch with each id; None if these are its own rows.
    mass: float  # The sizes of the batch's own weights, added up.


def summed(keys: Keys, weights: np.ndarray) -> Updates:
    """Return a batch with most repeats of a key added together, if it has enough of them.

    The result is good until this thread calls again.
    """
    mass = _mass(weights)
    plain = Updates(keys.words, keys.kinds, weights, None, mass)
    if len(keys) < 4 * _PROBE or mass >= _SAFE_MASS:
        return plain
    if len(_through_cache(plain, _PROBE).words) > _WORTHWHILE * _PROBE:
        return plain
    return _through_cache(plain, len(keys))


def _through_cache(batch: Updates, length: int) -> Updates:
    words, kinds, weights = (array[:length] for array in batch[:3])
    if len(getattr(_kept, "memory", ())) < 3 * (length + 1):
        _kept.memory = np.empty(3 * (length + 1), u64)
    rows, sums, ids = _kept.memory.reshape(3, -1)
    rows, sums = rows.view(np.int64), sums.view(weights.dtype)
    count = _sum_repeats(words, kinds, weights, np.zeros(_CACHE_WORDS, u64), rows, sums)
    ids, their_kinds = ids[:count], np.empty(count, np.uint8)
    _take_ids(words, kinds, rows, ids, their_kinds)
    return Updates(frozen(ids), frozen(their_kinds), frozen(sums[:count]), rows[:count], batch.mass)


@kernel
def _sum_repeats(
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    cache: np.ndarray,
    rows: np.ndarray,
    sums: np.ndarray,
) -> int:
    """A key takes its slot of a direct-mapped cache, and what another held there goes out.

    A slot is a word, a row and a sum. Two kinds of one word never share a slot. Hits cannot be
    predicted, so nothing branches on one: every row writes an entry, and only a miss keeps it.
    """
    held, count = cache.view(weights.dtype), u64(0)
    for row in range(len(words)):
        word = words[row]
        at = u64(3) * ((word * SPREAD >> u64(64 - _SLOT_BITS)) + kinds[row])
        old = held[at + _SUM]
        kept = old if cache[at] == word else 0
        rows[count], sums[count] = cache[at + _ROW], old
        count += u64(kept != old)
        cache[at], cache[at + _ROW], held[at + _SUM] = word, row, kept + weights[row]
    for slot in range(len(cache) // 3):
        rows[count], sums[count] = cache[u64(3 * slot) + _ROW], held[u64(3 * slot) + _SUM]
        count += u64(sums[count] != 0)
    return int(count)


@kernel
def _take_ids(
    words: np.ndarray, kinds: np.ndarray, rows: np.ndarray, to_words: np.ndarray, to: np.ndarray
) -> None:
    for place in range(len(to)):
        row = u64(rows[place])
        to_words[place], to[place] = words[row], kinds[row]


@reordered_kernel
def _mass(weights: np.ndarray) -> float:
    total = 0.0
    for row in range(len(weights)):
        total += abs(float(weights[row]))
    return total
