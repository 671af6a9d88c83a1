"""The text of keys as payload words.

A spelling gives each part of a key as its length plus one in LEB128, then its canonical text. It
is cut off after `spelling_words` words. An integer key has none: its id spells it.
"""

import numpy as np

from unsketch._arrays import frozen
from unsketch._jit import kernel
from unsketch.keys.batch import Keys, canonical_text
from unsketch.keys.hashing import HASHED, u64
from unsketch.streaming.peeling.cells import NO_PAYLOAD, Payload
from unsketch.streaming.sizing import spelling_words

MORE = 128  # The LEB128 flag: another byte of the length follows.
LONGEST_HEADER = 3  # A part that needs more is longer than any `key_bytes`.


def spell(keys: Keys, key_bytes: int, lead: np.ndarray | None = None) -> Payload:
    """The payload of ``keys``: a word of ``lead`` if that is given, then the spelling."""
    room = 8 * spelling_words(key_bytes) if keys.kinds.max() == HASHED else 0
    if not room:
        if lead is None:
            return NO_PAYLOAD
        return Payload(frozen(np.arange(len(keys) + 1)), frozen(lead), 1)
    texts, sizes = [], np.zeros(len(keys), np.int64)
    for column in keys.columns:
        texts.append(canonical_text(column))
        if not _measure(texts[-1][0], room, sizes):
            break
    sizes *= keys.kinds == HASHED
    counts = ((sizes + 7) >> 3) + (lead is not None)
    offsets = np.zeros(len(keys) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    words, cursors = np.zeros(offsets[-1], np.uint64), 8 * offsets[:-1]
    if lead is not None:
        words[offsets[:-1]] = lead
        cursors += 8
    ends = cursors + sizes
    for text in texts:
        _append(*text, cursors, ends, words.view(np.uint8))
    return Payload(frozen(offsets), frozen(words), int(counts.max()))


@kernel
def _measure(offsets: np.ndarray, room: int, sizes: np.ndarray) -> int:
    """Add one part to ``sizes``, up to ``room``. Return how many keys have room left."""
    unfilled = 0
    for row in range(len(sizes)):
        length = offsets[row + 1] - offsets[row]
        length += 1 + (length + 1 >= MORE) + (length + 1 >= MORE**2)
        sizes[row] = min(room, sizes[row] + length)
        unfilled += sizes[row] < room
    return unfilled


@kernel
def _append(
    offsets: np.ndarray, data: np.ndarray, cursors: np.ndarray, ends: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(cursors)):
        at, end, start = cursors[row], ends[row], offsets[row]
        length = offsets[row + 1] - start
        header = length + 1
        while header and at < end:
            out[u64(at)] = header % MORE + (MORE if header >= MORE else 0)
            header, at = header // MORE, at + 1
        length = min(length, end - at)
        for place in range(length):
            out[u64(at + place)] = data[u64(start + place)]
        cursors[row] = at + length
