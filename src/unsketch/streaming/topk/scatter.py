"""Adding a batch of updates to the counters."""

import numpy as np

from unsketch._jit import kernel
from unsketch.streaming.topk.buckets import BITS, add_signed, locate

_STAGES = (np.int16, np.int32)
_UPDATES_PER_SPILL = 32  # Measured: with fewer, emptying a narrow bucket costs more than it saves.
_UPDATES_PER_BUCKET = 2  # With fewer, so does emptying all of them at the end.
_SAMPLED_WEIGHTS = 64
_LINE = 64  # Bytes in a cache line.


def scatter(
    counters: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    secret: np.ndarray,
) -> None:
    """Add the updates. Small whole weights go through narrow counters, more of them a vector."""
    if counters.dtype == np.int64 and len(words) >= _UPDATES_PER_BUCKET * len(counters):
        sample = np.sort(np.abs(weights[:: max(1, len(weights) // _SAMPLED_WEIGHTS)]))
        usual = int(sample[len(sample) * 3 // 4])  # Only the speed depends on this guess.
        for narrow in _STAGES:
            if usual * _UPDATES_PER_SPILL <= (room := int(np.iinfo(narrow).max)):
                stage = _aligned_zeros(counters.size, narrow).reshape(counters.shape)
                loads = np.zeros(len(counters), np.int64)
                _scatter_staged(counters, stage, loads, room, words, kinds, weights, secret)
                counters += stage
                return
    scatter_directly(counters, words, kinds, weights, secret)


def _aligned_zeros(size: int, dtype: type) -> np.ndarray:
    spare: np.ndarray = np.zeros(size + _LINE, dtype)
    start = -spare.ctypes.data % _LINE // spare.itemsize
    return spare[start : start + size]


@kernel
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


@kernel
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
    """No counter in a bucket of ``stage`` is larger than its load, which never passes ``room``."""
    buckets = len(counters) // 2
    for key in range(len(words)):
        word, kind, weight = words[key], kinds[key], weights[key]
        size = abs(weight)
        for row in range(2):
            signs, bucket = locate(word, kind, row, secret, buckets)
            at = np.uint64(bucket)
            if size <= room - loads[at]:
                loads[at] += size
                add_signed(stage, bucket, signs, weight)
            else:
                add_signed(counters, bucket, signs, weight)
                if size <= room:
                    loads[at] = 0
                    for place in range(BITS):
                        counters[at, place] += stage[at, place]
                        stage[at, place] = 0
