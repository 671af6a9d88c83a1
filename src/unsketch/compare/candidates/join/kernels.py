"""The loops of the join. A row is three words: its key's hash, its cells' hash, its number."""

import numpy as np

from unsketch.kernels.jit import borrowing_kernel
from unsketch.keys.hashing import u64

BUCKET_BITS = 8


def unmatched(old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cancel rows with equal hashes one for one, and return a mask of those left on each side."""
    left = np.ones(len(old), bool), np.ones(len(new), bool)
    if len(old) and len(new):
        heads = np.full(1 << len(old).bit_length(), -1, np.int32)
        _cancel(old, new, heads, np.empty(len(old), np.int32), *left)
    return left


@borrowing_kernel
def _cancel(
    old: np.ndarray,
    new: np.ndarray,
    heads: np.ndarray,
    links: np.ndarray,
    old_left: np.ndarray,
    new_left: np.ndarray,
) -> None:
    mask = u64(len(heads) - 1)
    for row in range(len(old) - 1, -1, -1):  # Backwards, so that each chain is in order.
        slot = (old[row, 0] + old[row, 1]) & mask
        links[row], heads[slot] = heads[slot], row
    expected = 0  # Tables are mostly in one order, so the match is mostly the next row.
    for row in range(len(new)):
        key, cells, at = new[row, 0], new[row, 1], expected
        if not (at < len(old) and old_left[at] and old[at, 0] == key and old[at, 1] == cells):
            slot, previous = (key + cells) & mask, -1
            at = heads[slot]
            while at >= 0 and not (old_left[at] and old[at, 0] == key and old[at, 1] == cells):
                if old_left[at]:
                    previous = at
                elif previous < 0:  # Unlink what is matched, or many copies would take long.
                    heads[slot] = links[at]
                else:
                    links[previous] = links[at]
                at = links[at]
        if at >= 0:
            old_left[at] = new_left[row] = False
            expected = at + 1


@borrowing_kernel
def sort_into_buckets(records: np.ndarray, out: np.ndarray, ends: np.ndarray) -> None:
    """Order records by the top bits of their first word. ``ends`` starts as zeros."""
    shift = u64(64 - BUCKET_BITS)
    for row in range(len(records)):
        ends[records[row, 0] >> shift] += 1
    start = 0
    for bucket in range(len(ends)):
        ends[bucket], start = start, start + ends[bucket]
    for row in range(len(records)):
        bucket = records[row, 0] >> shift
        for word in range(records.shape[1]):
            out[u64(ends[bucket]), word] = records[row, word]
        ends[bucket] += 1
