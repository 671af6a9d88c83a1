"""The text of keys as payload words.

A spelling gives each part of a key as its length plus one in LEB128, then its canonical text. It
is cut off after `spelling_words` words. An integer key has none: its id spells it.
"""

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import borrowing_kernel
from unsketch.kernels.stand_ins import FEW_ROWS, with_stand_in
from unsketch.keys.batch import Keys
from unsketch.keys.hashing import HASHED, u64, word_at
from unsketch.streaming.peeling.cells import NO_PAYLOAD, Payload
from unsketch.streaming.sizing import spelling_words

MORE = 128  # The LEB128 flag: another byte of the length follows.
LONGEST_HEADER = 3  # A part that needs more is longer than any `key_bytes`.
_SPARE_WORDS = 1  # The last key adds nothing to the word after it, but does touch it.


def spell(
    keys: Keys, key_bytes: int, lead: np.ndarray | None = None, rows: np.ndarray | None = None
) -> Payload:
    """The payload of ``keys``, or of those in ``rows``: any word of ``lead``, then the spelling."""
    chosen = slice(None) if rows is None else rows
    hashed = keys.kinds[chosen] == HASHED
    room = 8 * spelling_words(key_bytes) if hashed.any() else 0
    if not room:
        if lead is None:
            return NO_PAYLOAD
        return Payload(frozen(np.arange(len(hashed) + 1)), frozen(lead), 1)
    texts, sizes = [], np.zeros(len(hashed), np.int64)
    for place in range(len(keys.columns)):
        offsets, data = keys.canonical_text(place)
        starts = offsets[:-1][chosen].astype(np.int64)
        lengths = offsets[1:][chosen] - starts
        texts.append((starts, lengths, data))
        sizes += lengths
        sizes += 1
        if lengths.max() + 1 >= MORE:
            sizes += np.add(lengths + 1 >= MORE, lengths + 1 >= MORE**2, dtype=np.int64)
        if sizes.min() >= room:
            break
    np.minimum(sizes, room, out=sizes)
    sizes *= hashed
    counts = (sizes + (7 if lead is None else 15)) >> 3
    offsets = np.zeros(len(hashed) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    words, cursors = np.zeros(offsets[-1] + _SPARE_WORDS, np.uint64), 8 * offsets[:-1]
    if lead is not None:
        words[offsets[:-1]] = lead
        cursors += 8
    sizes += cursors
    for text in texts:
        _append(*text, cursors, sizes, words)
    return Payload(frozen(offsets), frozen(words[:-_SPARE_WORDS]), int(counts.max()))


@borrowing_kernel
def _append_words(
    starts: np.ndarray,
    lengths: np.ndarray,
    data: np.ndarray,
    cursors: np.ndarray,
    ends: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write one part of each key at its cursor, a word at a time. Cursors and ends count bytes."""
    for row in range(len(cursors)):
        at, end, start, header = cursors[row], ends[row], starts[row], lengths[row] + 1
        while header and at < end:
            byte = header % MORE + (MORE if header >= MORE else 0)
            out[u64(at >> 3)] |= u64(byte) << u64(8 * (at & 7))
            header, at = header // MORE, at + 1
        stop = start + min(lengths[row], end - at)
        cursors[row] = at + stop - start
        place, shift = u64(at >> 3), u64(8 * (at & 7))
        carried = out[place]
        while start < stop:
            word = word_at(data, start, stop)
            out[place] = carried | word << shift
            carried, place, start = word >> u64(1) >> u64(63) - shift, place + u64(1), start + 8
        out[place] |= carried


def _append_bytes(
    starts: np.ndarray,
    lengths: np.ndarray,
    data: np.ndarray,
    cursors: np.ndarray,
    ends: np.ndarray,
    out: np.ndarray,
) -> None:
    out, headers = out.view(np.uint8), lengths + 1
    while len(rows := np.flatnonzero((headers > 0) & (cursors < ends))):
        out[cursors[rows]] = headers[rows] % MORE + MORE * (headers[rows] >= MORE)
        cursors[rows] += 1
        headers //= MORE
    counts = np.minimum(lengths, ends - cursors)
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    out[np.repeat(cursors, counts) + within] = data[np.repeat(starts, counts) + within]
    cursors += counts


_append = with_stand_in(_append_words, _append_bytes, lambda *given: len(given[-1]) <= 8 * FEW_ROWS)
