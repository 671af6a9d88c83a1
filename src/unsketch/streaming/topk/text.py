"""Counters whose signs spell the text of keys, beside those that spell their ids.

A key's spelling is cut into words. In each of two rows they go to consecutive buckets, from a
place that follows from the key's id, and each is masked so that its signs look random.
"""

import functools
from typing import Any

import numpy as np

from unsketch.kernels.jit import borrowing_kernel, inlined
from unsketch.keys.amounts import Amounts
from unsketch.keys.batch import Keys
from unsketch.keys.hashing import SPREAD, fold, mix, pick, salts, u64
from unsketch.streaming.container import Entry
from unsketch.streaming.counters import Counters
from unsketch.streaming.peeling.cells import Payload
from unsketch.streaming.peeling.spelling import spell
from unsketch.streaming.repeats import Updates
from unsketch.streaming.sizing import spelling_words, topk_text_buckets
from unsketch.streaming.topk.buckets import BITS
from unsketch.streaming.topk.scatter import Stage, add_staged, stage_for

_PREFIX = "text"  # Of what it stores.


class TextCounters:
    """The spellings of keys of up to ``key_bytes``, for a `TopK` with rows of ``buckets``."""

    def __init__(self, buckets: int, key_bytes: int, seed: int) -> None:
        self.key_bytes, self.words = key_bytes, spelling_words(key_bytes)
        self._buckets = topk_text_buckets(buckets, key_bytes)
        self._secret = salts(seed, "topk text", 2)
        self.counters = Counters((2 * self._buckets, BITS))

    def add(self, keys: Keys, updates: Updates, sums: Amounts) -> None:
        """Add a batch. ``sums`` are the weights of its ``updates``."""
        payload = spell(keys, self.key_bytes, rows=updates.rows)
        if payload.widest:
            scatter = functools.partial(self._scatter, updates.words, payload)
            self.counters.add(scatter, sums, updates.mass, len(keys))

    def _scatter(
        self, words: np.ndarray, payload: Payload, counters: np.ndarray, weights: np.ndarray
    ) -> None:
        stage = stage_for(counters, weights, 2 * payload.widest)
        through = stage or Stage(np.zeros((1, BITS), np.int16), np.zeros(len(counters), int), -1)
        _scatter(counters, *through, words, weights, payload.offsets, payload.words, self._secret)
        if stage is not None:
            counters += stage.counters

    def places(self, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each key and word of a spelling: its bucket in each row, and its mask."""
        buckets = np.empty((2, len(words), self.words), np.int64)
        masks = np.empty((len(words), self.words), u64)
        _locate(words, self._secret, self._buckets, buckets, masks)
        return buckets, masks

    def store(self, entry: Entry) -> None:
        own = Entry({})
        self.counters.store(own)
        if any(array.any() for array in own.arrays.values()):
            entry.header[_PREFIX] = own.header
            entry.arrays.update({f"{_PREFIX}_{name}": array for name, array in own.arrays.items()})

    def restore(self, entry: Entry) -> None:
        own = Entry(dict(entry.header[_PREFIX]))
        for name, packed in entry.arrays.data.items():
            if name.startswith(f"{_PREFIX}_"):
                own.arrays[name.removeprefix(f"{_PREFIX}_")] = packed
        self.counters.restore(own)

    @staticmethod
    def are_in(entry: Entry) -> bool:
        return _PREFIX in entry.header


@inlined
def _starts(word: Any, secret: np.ndarray, buckets: int) -> tuple[int, int, Any]:
    """A key's first bucket within each row, and the word that its masks follow from."""
    mixed = mix(word ^ secret[0])
    return pick(mixed, buckets), pick(mixed << u64(32), buckets), mixed


@inlined
def _mask(mixed: Any, place: int, secret: np.ndarray) -> Any:
    state = mixed + u64(place) * SPREAD
    return fold(state, state ^ secret[1])


@borrowing_kernel
def _scatter(
    counters: np.ndarray,
    stage: np.ndarray,
    loads: np.ndarray,
    room: int,
    words: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    spellings: np.ndarray,
    secret: np.ndarray,
) -> None:
    buckets = len(counters) // 2
    for key in range(len(words)):
        first, second, mixed = _starts(words[key], secret, buckets)
        start, weight = offsets[key], weights[key]
        for place in range(offsets[key + 1] - start):
            signs = spellings[u64(start + place)] ^ _mask(mixed, place, secret)
            add_staged(counters, stage, loads, room, first, signs, weight)
            add_staged(counters, stage, loads, room, buckets + second, signs, weight)
            first = first + 1 if first + 1 < buckets else 0
            second = second + 1 if second + 1 < buckets else 0


@borrowing_kernel
def _locate(
    words: np.ndarray, secret: np.ndarray, buckets: int, places: np.ndarray, masks: np.ndarray
) -> None:
    for key in range(len(words)):
        first, second, mixed = _starts(words[key], secret, buckets)
        for place in range(masks.shape[1]):
            places[0, key, place] = (first + place) % buckets
            places[1, key, place] = (second + place) % buckets + buckets
            masks[key, place] = _mask(mixed, place, secret)
