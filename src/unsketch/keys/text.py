"""A column of text to ids, and to canonical text.

Every key that is not already a 64-bit integer passes through here as text, whatever its type.
That is why a CSV file and a Parquet file of one table agree.
"""

import numpy as np

from unsketch._jit import inlined, kernel
from unsketch.keys.hashing import HASHED, hash_text, u64, word_at
from unsketch.keys.instants import respell_instant, respell_time_of_day
from unsketch.keys.numbers import (
    LONGEST_NUMBER,
    MINUS,
    VERBATIM,
    integer_id,
    is_digit,
    respell_number,
)

LONGEST_RESPELLING = 2 * LONGEST_NUMBER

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


@kernel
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
def _may_be_value(data: np.ndarray, start: int, end: int, loose: bool) -> bool:
    return start < end and (loose or is_digit(data[u64(start)]) or data[u64(start)] == MINUS)


@kernel
def identify_text(
    offsets: np.ndarray,
    data: np.ndarray,
    loose: bool,
    secret: np.ndarray,
    scratch: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
) -> None:
    """Fill ``words`` and ``kinds`` with the id of each row."""
    for row in range(len(words)):
        start, end = offsets[row], offsets[row + 1]
        kind, word, length = HASHED, u64(0), VERBATIM
        if _may_be_value(data, start, end, loose):
            kind, word = integer_id(data, start, end)
            if kind == HASHED:
                length = _respell(data, start, end, loose, scratch)
        if length != VERBATIM:
            kind, word = integer_id(scratch, 0, length)
            if kind == HASHED:
                word = hash_text(scratch, 0, length, secret)
        elif kind == HASHED:
            word = hash_text(data, start, end, secret)
        words[row], kinds[row] = word, kind


@kernel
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
        start, end = offsets[row], offsets[row + 1]
        length = VERBATIM
        if _may_be_value(data, start, end, loose):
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
