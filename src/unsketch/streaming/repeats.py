"""Summing the repeats in a batch, so that a skewed stream reaches the counters less often."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import borrowing_kernel
from unsketch.keys.batch import Keys
from unsketch.keys.hashing import SPREAD, u64
from unsketch.keys.weights import are_ones

Ids = tuple[np.ndarray, np.ndarray]

# Measured on Zipf(1.1) keys: a larger table is slower to reach, and to empty, than its hits repay.
_SLOT_BITS = 13
_SLOTS, _SHIFT = 2**_SLOT_BITS, u64(64 - _SLOT_BITS)
_FEWEST_ROWS = 2**16  # A smaller batch is done too soon to repay the compiling of a kernel.
_PROBE = 2**11  # Rows that show whether the rest are worth summing.
_WORTHWHILE = 0.8  # The share of those rows that may be left.
_SAFE_MASS = 2.0**62  # Below this no sum of whole weights wraps.
_BLOCK = 2**10  # Rows that stay in the first cache from one pass over them to the next.
_SPARE = 16  # Slots that rows which miss the table are added to in turn, and that nothing reads.

_kept = threading.local()  # Fresh memory for each batch would cost a third more, in page faults.


class Updates(NamedTuple):
    """Ids and weights with the totals of a batch. An id may still come more than once."""

    words: np.ndarray
    kinds: np.ndarray
    weights: np.ndarray
    rows: np.ndarray | None  # A row of the batch with each id; None if these are its own rows.
    mass: float  # At least the sizes of the batch's own weights, added up.


def summed(keys: Keys, weights: np.ndarray, heaviest: Callable[[int], Ids]) -> Updates:
    """Return a batch with the repeats of its likeliest keys added together, if it has enough.

    ``heaviest(n)`` gives the ids of up to n keys that were heavy so far, the heaviest last. The
    result is good until this thread calls again.
    """
    plain = Updates(keys.words, keys.kinds, weights, None, _mass(weights))
    if len(keys) < _FEWEST_ROWS or plain.mass >= _SAFE_MASS:
        return plain
    probe = slice(None, None, len(keys) // _PROBE)
    kind = int(np.bincount(keys.kinds[probe]).argmax())
    words, kinds = heaviest(_SLOTS)
    # A frequent key is likely to be the last of the sampled rows to take its slot.
    sampled = keys.words[1 :: len(keys) // _SLOTS]
    likely, table = np.concatenate([sampled, words[kinds == kind]]), np.zeros(_SLOTS, u64)
    table[(likely * SPREAD >> _SHIFT).view(np.int64)] = likely
    unseen = keys.words[probe].copy()
    missed = table[(unseen * SPREAD >> _SHIFT).view(np.int64)] != unseen
    if np.count_nonzero(missed) > _WORTHWHILE * len(unseen):
        return plain
    return _through(table, kind, plain)


def _through(table: np.ndarray, kind: int, batch: Updates) -> Updates:
    length = len(batch.words)
    if len(getattr(_kept, "kinds", ())) < length:
        _kept.memory, _kept.kinds = np.empty((3, length), u64), np.empty(length, np.uint8)
    words, weights, rows = _kept.memory
    kinds, weights, rows = _kept.kinds, weights.view(batch.weights.dtype), rows.view(np.int64)
    sums, last_rows = np.zeros(_SLOTS + _SPARE, weights.dtype), np.empty(_SLOTS + _SPARE, np.int32)
    scratch = sums, last_rows, np.empty(_BLOCK, np.uint16)
    count = _sum_repeats(*batch[:3], kind, table, *scratch, words, kinds, weights, rows)
    ids = frozen(words[:count]), frozen(kinds[:count])
    return Updates(*ids, frozen(weights[:count]), rows[:count], batch.mass)


def _mass(weights: np.ndarray) -> float:
    """At least the sum of the sizes. Integers get a quick bound, unless that nears their limit."""
    if are_ones(weights):
        return len(weights)
    if weights.dtype == np.int64:
        bound = float(max(weights.max(), -weights.min())) * len(weights)
        if bound < _SAFE_MASS / 2**10:
            return bound
    return float(np.abs(weights).sum(dtype=np.float64))


@borrowing_kernel
def _sum_repeats(
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    kind: int,
    table: np.ndarray,
    sums: np.ndarray,
    last_rows: np.ndarray,
    slots: np.ndarray,
    to_words: np.ndarray,
    to_kinds: np.ndarray,
    to_weights: np.ndarray,
    to_rows: np.ndarray,
) -> int:
    """Sum the rows whose keys are in ``table``, list the others and the sums, and count them.

    ``table`` holds words of this ``kind``. Hits cannot be predicted, so nothing branches on one.
    A load waits for any earlier store whose address is not yet known, so each pass over a block
    does one thing, and slots are read four at a time before they are stored to.
    """
    count = u64(0)
    for start in range(0, len(words), _BLOCK):
        first, length = u64(start), u64(min(_BLOCK, len(words) - start))
        for at in range(length):
            word = words[first + at]
            slot = word * SPREAD >> _SHIFT
            differs = (table[slot] ^ word) | u64(kinds[first + at] ^ kind)
            spare = u64(_SLOTS) + at % u64(_SPARE)
            slots[at] = slot ^ (slot ^ spare) & u64(-np.int64(differs != 0))
        fours = length // u64(4)
        for four in range(fours):
            lead = u64(4) * four
            row, a, b = first + lead, slots[lead], slots[lead + u64(1)]
            c, d = slots[lead + u64(2)], slots[lead + u64(3)]
            sums[a] += weights[row]
            sums[b] += weights[row + u64(1)]
            sums[c] += weights[row + u64(2)]
            sums[d] += weights[row + u64(3)]
            last_rows[a], last_rows[b] = row, row + u64(1)
            last_rows[c], last_rows[d] = row + u64(2), row + u64(3)
        for at in range(u64(4) * fours, length):
            slots[at] = _SLOTS  # The last few rows are passed on as they are.
        listed = count
        for at in range(length):
            to_rows[count] = first + at
            count += u64(slots[at] >= _SLOTS)
        for at in range(listed, count):
            row = u64(to_rows[at])
            to_words[at], to_kinds[at], to_weights[at] = words[row], kinds[row], weights[row]
    for held in range(_SLOTS):
        if sums[held] != 0:
            to_words[count], to_kinds[count] = table[held], kind
            to_weights[count], to_rows[count] = sums[held], last_rows[held]
            count += u64(1)
    return np.int64(count)  # type: ignore[return-value]
