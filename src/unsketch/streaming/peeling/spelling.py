"""The text of keys as payload words, and back.

A spelling gives each part of a key as its length plus one in LEB128, then its canonical text. It
is cut off after `spelling_words` words. An integer key has none: its id spells it.
"""

from collections import defaultdict

import numpy as np

from unsketch._arrays import frozen
from unsketch._jit import kernel
from unsketch.keys.batch import Keys, canonical_text
from unsketch.keys.hashing import HASHED, SIGNED, UNSIGNED, u64
from unsketch.keys.types import KeyTypes
from unsketch.streaming.peeling.cells import NO_PAYLOAD, Payload
from unsketch.streaming.recovery import UnnamedKey
from unsketch.streaming.sizing import spelling_words

_MORE = 128  # The LEB128 flag: another byte of the length follows.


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
        length += 1 + (length + 1 >= _MORE) + (length + 1 >= _MORE**2)  # Any longer fills `room`.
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
            out[u64(at)] = header % _MORE + (_MORE if header >= _MORE else 0)
            header, at = header // _MORE, at + 1
        length = min(length, end - at)
        for place in range(length):
            out[u64(at + place)] = data[u64(start + place)]
        cursors[row] = at + length


def read_keys(
    words: np.ndarray,
    kinds: np.ndarray,
    spellings: np.ndarray,
    key_bytes: int,
    types: KeyTypes,
    seed: int,
) -> list[object]:
    """The keys with these ids. A spelling is believed only if it hashes to its id."""
    keys = _integers(words, kinds, types)
    by_length = defaultdict(list)
    data, size = spellings.tobytes(), 8 * spellings.shape[1]
    for row in np.flatnonzero(kinds == HASHED).tolist():
        parts = _parts(data[row * size : (row + 1) * size])
        by_length[len(parts)].append((row, parts))
    for length, group in by_length.items():
        rows, spelled = map(list, zip(*group, strict=True))
        columns = [list(column) for column in zip(*spelled, strict=True)]
        hashed = Keys(columns, seed).words.tolist() if length else [None] * len(rows)
        for row, parts, found, word in zip(
            rows, spelled, hashed, words[rows].tolist(), strict=True
        ):
            if found == word and sum(map(len, parts)) <= key_bytes:
                keys[row] = types.key(parts)
            else:
                keys[row] = UnnamedKey(word, b",".join(parts)[:key_bytes].decode(errors="ignore"))
    return keys


def _integers(words: np.ndarray, kinds: np.ndarray, types: KeyTypes) -> list[object]:
    """A list with the integer keys in their places."""
    keys = words.view(np.int64).astype(object)
    keys[kinds == UNSIGNED] = words[kinds == UNSIGNED]
    if type(types.integer(0, SIGNED)) is not int:
        for row in np.flatnonzero(kinds != HASHED).tolist():
            keys[row] = types.key([b"%d" % keys[row]])
    return keys.tolist()


def _parts(spelling: bytes) -> list[bytes]:
    parts, at, end = [], 0, len(spelling)
    while at < end and (header := spelling[at]):
        at += 1
        if header >= _MORE:
            header -= _MORE
            for place, byte in enumerate(spelling[at : at + 4], 1):
                header, at = header + byte % _MORE * _MORE**place, at + 1
                if byte < _MORE:
                    break
        length = max(header - 1, 0)
        parts.append(spelling[at : at + length])
        at += length
    return parts
