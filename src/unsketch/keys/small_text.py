"""The ids of a small column of text, by NumPy: a stand-in for `keys.text.identify_text`."""

import re

import numpy as np

from unsketch.kernels.stand_ins import FEW_ROWS
from unsketch.keys.hashing import BLOCK_MASKS, SIGNED, fold_each, u64
from unsketch.keys.text import LONG_TEXT, MARKED, NUMBER_STARTS, WORD_STARTS

# Of text that starts as a number does: short integers, and common canonical forms.
_KNOWN = re.compile(
    rb"(?P<integer>0|-?[1-9]\d{0,17})"
    rb"|-?\d{1,18}\.\d{0,18}[1-9]"  # An amount.
    rb"|\d{4}-\d\d-\d\d"
    rb"|\d+\.\d+\.[\d.]*"  # An address or a version.
    rb"|[^:A-DF-Za-df-z]*[A-DF-Za-df-z][^:]*"  # A UUID or another id, with a letter that is not e.
)


def is_small(offsets: np.ndarray, *others: object) -> bool:
    return len(offsets) <= FEW_ROWS and np.diff(offsets).max(initial=0) <= LONG_TEXT


def identify_small_text(
    offsets: np.ndarray,
    data: np.ndarray,
    loose: bool,
    secret: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
) -> tuple[int, bool]:
    """As `identify_text`. The two may mark different rows, but both mark all that need it."""
    text = data[offsets[0] : offsets[-1]].tobytes() + bytes(16)
    starts, lengths = offsets[:-1] - offsets[0], np.diff(offsets)
    word_at = np.ndarray(len(text) - 7, u64, text, strides=(1,))
    words[:] = _hashes(word_at, starts, lengths, secret)

    heads = word_at[starts] & BLOCK_MASKS[lengths.clip(max=8), 0]
    if loose:
        kinds[np.isin(heads, WORD_STARTS)] = MARKED
    rows = np.flatnonzero(np.isin(heads.astype(np.uint8), list(NUMBER_STARTS)))
    bounds = starts[rows].tolist(), (starts + lengths)[rows].tolist()
    found = [_KNOWN.fullmatch(text, start, end) for start, end in zip(*bounds, strict=True)]
    kinds[rows[[match is None for match in found]]] = MARKED
    integers = [match and match["integer"] for match in found]
    rows = rows[list(map(bool, integers))]
    words[rows] = np.fromiter(map(int, filter(None, integers)), np.int64).view(u64)
    kinds[rows] = SIGNED
    return int(lengths.max(initial=0)), bool((kinds == MARKED).any())


def _hashes(
    word_at: np.ndarray, starts: np.ndarray, lengths: np.ndarray, secret: np.ndarray
) -> np.ndarray:
    """`hash_text` of each row, a block of all the rows at a time."""
    states, rows, done = np.full(len(starts), secret[0]), np.arange(len(starts)), 0
    while len(rows):
        at, left = starts[rows] + done, lengths[rows] - done
        masks = BLOCK_MASKS[left.clip(max=16)]
        first, second = word_at[at] & masks[:, 0], word_at[at + 8] & masks[:, 1]
        states[rows] = fold_each(first ^ secret[1], second ^ states[rows])
        rows, done = rows[left > 16], done + 16
    return fold_each(states ^ secret[2], lengths.astype(u64) ^ secret[3])
