"""A column of text to ids, and to canonical text.

Every key that is not already a 64-bit integer passes through here as text, whatever its type.
That is why a CSV file and a Parquet file of one table agree.
"""

from typing import Any

import numpy as np

from unsketch._jit import borrowing_kernel, inlined
from unsketch.keys.hashing import HASHED, KINDS, hash_text, u64, word_at
from unsketch.keys.instants import respell_instant, respell_time_of_day
from unsketch.keys.numbers import (
    EACH_BYTE,
    HIGH_BITS,
    LONGEST_NUMBER,
    LOWER_E,
    MINUS,
    POINT,
    VERBATIM,
    integer_id,
    is_digit,
    respell_number,
)

LONGEST_RESPELLING = 2 * LONGEST_NUMBER
_MARKED = KINDS

# Under the loose rules: what programs write for booleans, NaN and infinity, and what it means.
_WORDS = {
    **dict.fromkeys((b"True", b"TRUE"), b"true"),
    **dict.fromkeys((b"False", b"FALSE"), b"false"),
    **dict.fromkeys((b"nan", b"NaN"), b""),
    **dict.fromkeys((b"Inf", b"Infinity"), b"inf"),
    **dict.fromkeys((b"-Inf", b"-Infinity"), b"-inf"),
}
_LONGEST_WORD = 9
_WORD_STARTS = np.array([int.from_bytes(word[:8], "little") for word in _WORDS], dtype=u64)
_WORD_ENDS = np.array([(len(word), word[-1]) for word in _WORDS])
_MEANINGS = np.array([(len(word), *word.ljust(5)) for word in _WORDS.values()])


@inlined
def _respell_word(data: np.ndarray, start: int, end: int, out: np.ndarray) -> int:
    head = word_at(data, start, end)
    for index in range(len(_WORD_STARTS)):
        same_end = _WORD_ENDS[index, 0] == end - start and _WORD_ENDS[index, 1] == data[end - 1]
        if _WORD_STARTS[index] == head and same_end:
            for place in range(5):
                out[place] = _MEANINGS[index, place + 1]
            return _MEANINGS[index, 0]
    return VERBATIM


@borrowing_kernel
def _respell(data: np.ndarray, start: int, end: int, loose: bool, out: np.ndarray) -> int:
    length = respell_number(data, start, end, loose, out)
    if length == VERBATIM:
        length = respell_instant(data, start, end, out)
    if length == VERBATIM:
        length = respell_time_of_day(data, start, end, out)
    if length == VERBATIM and loose and end - start <= _LONGEST_WORD:
        length = _respell_word(data, start, end, out)
    return length


@inlined
def _bounds(offsets: np.ndarray, row: int) -> tuple[Any, Any]:
    """Widened, so that callees are compiled once for offsets of either width."""
    return np.int64(offsets[u64(row)]), np.int64(offsets[u64(row + 1)])


@inlined
def _starts_number(first: Any) -> bool:
    return is_digit(first) | (first == MINUS) | (first == POINT)


@inlined
def _bytes_other_than(head: Any, byte: int) -> Any:
    """Bit 7 of each byte of ``head`` that is not ``byte``, where both are ASCII."""
    return ((head ^ EACH_BYTE * u64(byte)) + EACH_BYTE * u64(0x7F)) & HIGH_BITS


@inlined
def _may_be_value(head: Any, loose: bool) -> bool:
    """Judge by the first 8 bytes, without a branch on them, so that ids and addresses are quick.

    There a number, an instant or a time has no letter but e or E, and at most one point.
    """
    letters = (head << u64(1)) & _bytes_other_than(head | EACH_BYTE * u64(0x20), LOWER_E)
    points = _bytes_other_than(head, POINT) ^ HIGH_BITS
    may = _starts_number(head & u64(0xFF)) & (letters | (points & (points - u64(1))) == 0)
    if loose:
        for index in range(len(_WORD_STARTS)):
            may |= head == _WORD_STARTS[index]
    return may


@borrowing_kernel
def _hash_words(
    offsets: np.ndarray, data: np.ndarray, secret: np.ndarray, words: np.ndarray, kinds: np.ndarray
) -> tuple[int, int]:
    """Hash rows until one starts like a number. Return how many, and the longest one's length.

    Most columns of text have no such row, and this loop is small enough to stay in registers.
    """
    longest = 0
    for row in range(len(words)):
        start, end = _bounds(offsets, row)
        if start < end and _starts_number(data[u64(start)]):
            return row, longest
        words[row], kinds[row] = hash_text(data, start, end, secret), HASHED
        longest = max(longest, end - start)
    return len(words), longest


@borrowing_kernel
def identify_text(
    offsets: np.ndarray,
    data: np.ndarray,
    loose: bool,
    secret: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
) -> tuple[int, bool]:
    """Fill ``words`` and ``kinds`` with each row's id, or mark the row for `identify_values`.

    Return the longest row's length, and whether a row was marked. Most data has none to mark, and
    so never waits for the respelling to compile.
    """
    plain, longest = (0, 0) if loose else _hash_words(offsets, data, secret, words, kinds)
    marked = False
    for row in range(plain, len(words)):
        start, end = _bounds(offsets, row)
        kind, word = HASHED, u64(0)
        may_be_value = _may_be_value(word_at(data, start, end), loose)
        if may_be_value:
            kind, word = integer_id(data, start, end)
        if kind == HASHED:
            kind, word = (_MARKED if may_be_value else HASHED), hash_text(data, start, end, secret)
        words[u64(row)], kinds[u64(row)] = word, kind
        longest = max(longest, end - start)
        marked |= kind == _MARKED
    return longest, marked


@borrowing_kernel
def identify_values(
    offsets: np.ndarray,
    data: np.ndarray,
    loose: bool,
    secret: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Give each marked row the id of its canonical spelling."""
    for row in range(len(words)):
        if kinds[row] == _MARKED:
            start, end = _bounds(offsets, row)
            kind, length = HASHED, _respell(data, start, end, loose, scratch)
            if length != VERBATIM:
                kind, word = integer_id(scratch, 0, length)
                words[row] = hash_text(scratch, 0, length, secret) if kind == HASHED else word
            kinds[row] = kind


@borrowing_kernel
def is_canonical(offsets: np.ndarray, data: np.ndarray, loose: bool) -> bool:
    """Say whether `spell_text` would plainly change nothing."""
    for row in range(len(offsets) - 1):
        start, end = _bounds(offsets, row)
        may_be_value = _may_be_value(word_at(data, start, end), loose)
        if may_be_value and integer_id(data, start, end)[0] == HASHED:
            return False
    return True


@borrowing_kernel
def spell_text(
    offsets: np.ndarray,
    data: np.ndarray,
    loose: bool,
    scratch: np.ndarray,
    new_offsets: np.ndarray,
    new_data: np.ndarray,
) -> None:
    """Fill ``new_offsets``, and as much of ``new_data`` as there is, with canonical text."""
    at = new_offsets[0] = 0
    for row in range(len(offsets) - 1):
        start, end = _bounds(offsets, row)
        length = VERBATIM
        if _may_be_value(word_at(data, start, end), loose):
            length = _respell(data, start, end, loose, scratch)
        if length == VERBATIM:
            length = end - start
            for place in range(min(length, len(new_data) - at)):
                new_data[u64(at + place)] = data[u64(start + place)]
        else:
            for place in range(min(length, len(new_data) - at)):
                new_data[at + place] = scratch[place]
        at += length
        new_offsets[row + 1] = at
