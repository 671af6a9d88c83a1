"""Adding a batch of updates to the counters."""

from typing import Any, NamedTuple

import numpy as np

from unsketch.kernels.jit import borrowing_kernel, inlined
from unsketch.kernels.stand_ins import FEW_ROWS, with_stand_in
from unsketch.streaming.topk.buckets import BITS, add_signed, locate, locate_each, spill

_STAGES = (np.int8, np.int16, np.int32)
_UPDATES_PER_SPILL = 32  # Measured: with fewer, emptying a narrow bucket costs more than it saves.
_UPDATES_PER_BUCKET = 2  # With fewer, so does emptying all of them at the end.
_FEWEST_UPDATES = 2**12  # Nor do fewer repay the compiling of a kernel, however often they come.
_SAMPLED_WEIGHTS = 64
_LINE = 64  # Bytes in a cache line.


class Stage(NamedTuple):
    """Narrow counters that small weights go through, since a vector holds more of them.

    No counter in a bucket is larger than its load, which never passes ``room``.
    """

    counters: np.ndarray
    loads: np.ndarray
    room: int


def stage_for(counters: np.ndarray, weights: np.ndarray, buckets_each: int) -> Stage | None:
    """An empty stage, if one pays for weights that each go to so many buckets."""
    enough = max(_FEWEST_UPDATES, 2 * _UPDATES_PER_BUCKET * len(counters) // buckets_each)
    if counters.dtype != np.int64 or len(weights) < enough:
        return None
    sample = np.sort(np.abs(weights[:: len(weights) // _SAMPLED_WEIGHTS]))
    usual = int(sample[len(sample) * 3 // 4])  # Only the speed depends on this guess.
    for narrow in _STAGES:
        if usual * _UPDATES_PER_SPILL <= (room := int(np.iinfo(narrow).max)):
            spare: np.ndarray = np.zeros(counters.size + _LINE, narrow)
            start = -spare.ctypes.data % _LINE // spare.itemsize
            aligned = spare[start : start + counters.size].reshape(counters.shape)
            return Stage(aligned, np.zeros(len(counters), np.int64), room)
    return None


def _scatter_many(
    counters: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    secret: np.ndarray,
) -> None:
    if (stage := stage_for(counters, weights, 2)) is None:
        scatter_directly(counters, words, kinds, weights, secret)
    else:
        _scatter_staged(counters, *stage, words, kinds, weights, secret)
        counters += stage.counters


def _scatter_few(
    counters: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    secret: np.ndarray,
) -> None:
    for signs, buckets in zip(*locate_each(words, kinds, secret, len(counters) // 2), strict=True):
        for place in range(BITS):
            sides = (signs >> np.uint64(place) & np.uint64(1)).view(np.int64) * 2 - 1
            np.add.at(counters[:, place], buckets, sides * weights)


scatter = with_stand_in(_scatter_many, _scatter_few, lambda _, words, *rest: len(words) <= FEW_ROWS)


@borrowing_kernel
def scatter_directly(
    counters: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    secret: np.ndarray,
) -> None:
    buckets = len(counters) // 2
    for key in range(len(words)):
        for row in range(2):
            signs, bucket = locate(words[key], kinds[key], row, secret, buckets)
            add_signed(counters, bucket, signs, weights[key])


@inlined
def add_staged(
    counters: np.ndarray,
    stage: np.ndarray,
    loads: np.ndarray,
    room: int,
    bucket: int,
    signs: Any,
    weight: Any,
) -> None:
    """As `add_signed`, through a `Stage` if the weight fits in it."""
    at, size = np.uint64(bucket), abs(weight)
    if size > room - loads[at]:
        if size > room:
            add_signed(counters, bucket, signs, weight)
            return
        spill(counters, bucket, stage)
        loads[at] = 0
    loads[at] += size
    add_signed(stage, bucket, signs, weight)


@borrowing_kernel
def _scatter_staged(
    counters: np.ndarray,
    stage: np.ndarray,
    loads: np.ndarray,
    room: int,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    secret: np.ndarray,
) -> None:
    """Each key is located while the one before it is added, so that neither waits."""
    buckets = len(counters) // 2
    first = second = (np.uint64(0), 0)
    weight = 0
    for key in range(len(words) + 1):
        at = np.uint64(min(key, len(words) - 1))
        word, kind = words[at], kinds[at]
        coming = locate(word, kind, 0, secret, buckets), locate(word, kind, 1, secret, buckets)
        add_staged(counters, stage, loads, room, first[1], first[0], weight)
        add_staged(counters, stage, loads, room, second[1], second[0], weight)
        (first, second), weight = coming, weights[at]
