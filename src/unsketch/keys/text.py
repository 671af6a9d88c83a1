"""A column of text to ids, and to canonical text.

Every key that is not already a 64-bit integer passes through here as text, whatever its type.
That is why a CSV file and a Parquet file of one table agree.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from unsketch.kernels.jit import borrowing_kernel, inlined
from unsketch.kernels.vectors import trailing_zeros, vector_at
from unsketch.keys.hashing import HASHED, KINDS, block_at, hash_blocks, hash_text, u64, word_at
from unsketch.keys.instants import COLON, normalize_instant, normalize_time_of_day
from unsketch.keys.numbers import (
    EACH_BYTE,
    HIGH_BITS,
    LONGEST_NUMBER,
    LOWER_E,
    MINUS,
    PLUS,
    POINT,
    VERBATIM,
    ZERO,
    integer_id,
    normalize_number,
)

LONGEST_NORMALIZED = 2 * LONGEST_NUMBER
MARKED = KINDS
LONG_TEXT = 4096
NUMBER_STARTS = b"0123456789-."
_SMALL, _NOT_ZERO = EACH_BYTE * u64(0x20), EACH_BYTE * u64(0x7F)
_WITHOUT_T = ~u64(0xFF << 16)  # Of the second word of an instant.

# Under the loose rules: what programs write for booleans, NaN and infinity, and what it means.
_WORDS = {
    **dict.fromkeys((b"True", b"TRUE"), b"true"),
    **dict.fromkeys((b"False", b"FALSE"), b"false"),
    **dict.fromkeys((b"nan", b"NaN"), b""),
    **dict.fromkeys((b"Inf", b"Infinity"), b"inf"),
    **dict.fromkeys((b"-Inf", b"-Infinity"), b"-inf"),
}
_LONGEST_WORD = 9
WORD_STARTS = np.array([int.from_bytes(word[:8], "little") for word in _WORDS], dtype=u64)
_WORD_ENDS = np.array([(len(word), word[-1]) for word in _WORDS])
_MEANINGS = np.array([(len(word), *word.ljust(5)) for word in _WORDS.values()])


@inlined
def _normalize_word(data: np.ndarray, start: int, end: int, out: np.ndarray) -> int:
    head = word_at(data, start, end)
    for index in range(len(WORD_STARTS)):
        same_end = _WORD_ENDS[index, 0] == end - start and _WORD_ENDS[index, 1] == data[end - 1]
        if WORD_STARTS[index] == head and same_end:
            for place in range(5):
                out[place] = _MEANINGS[index, place + 1]
            return _MEANINGS[index, 0]
    return VERBATIM


@borrowing_kernel
def _normalize(data: np.ndarray, start: int, end: int, loose: bool, out: np.ndarray) -> int:
    length = normalize_number(data, start, end, loose, out)
    if length == VERBATIM:
        length = normalize_instant(data, start, end, out)
    if length == VERBATIM:
        length = normalize_time_of_day(data, start, end, out)
    if length == VERBATIM and loose and end - start <= _LONGEST_WORD:
        length = _normalize_word(data, start, end, out)
    return length


@inlined
def _bounds(offsets: np.ndarray, row: int) -> tuple[Any, Any]:
    """Widened, so that callees are compiled once for offsets of either width."""
    return np.int64(offsets[u64(row)]), np.int64(offsets[u64(row + 1)])


@inlined
def _starts_number(first: Any) -> bool:
    return (u64(first) - u64(ZERO) < u64(10)) | (first == MINUS) | (first == POINT)


@inlined
def _starts_word(head: Any) -> bool:
    found = False
    for index in range(len(WORD_STARTS)):
        found |= head == WORD_STARTS[index]
    return found


@intrinsic
def _letters(typing_context: Any, data: Any, start: Any) -> Any:
    """A bit for each of 16 bytes from ``start`` that is a letter which no value has there."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index = arguments
        block = builder.load(vector_at(context, builder, data, array, index, 16), align=1)
        small = builder.or_(block, block.type(0x20))
        allowed = block.type(LOWER_E)
        # The T after a date is let through by asking more of that byte than any has.
        least = block.type([0x7F if place == 10 else 0x40 for place in range(16)])
        letters = builder.icmp_signed(">", block, least)
        found = builder.and_(letters, builder.icmp_signed("!=", small, allowed))
        return builder.zext(builder.bitcast(found, ir.IntType(16)), ir.IntType(64))

    return types.int64(data, types.int64), generate


@inlined
def _may_be_value(data: np.ndarray, start: int, end: int, loose: bool) -> bool:
    """Judge by the first 16 bytes, without a branch on them, so that ids and addresses are quick.

    There a number, an instant or a time has no letter but e, E or the T after a date, and it has
    at most one point in its first 8.
    """
    head, more = block_at(data, start, end)
    more &= _WITHOUT_T
    small_e, points = EACH_BYTE * u64(LOWER_E), head ^ EACH_BYTE * u64(POINT)
    # Adding 0x7F to an ASCII byte sets its bit 7 unless it is zero. Letters have bit 6.
    letters = (head << u64(1)) & (((head | _SMALL) ^ small_e) + _NOT_ZERO)
    letters |= (more << u64(1)) & (((more | _SMALL) ^ small_e) + _NOT_ZERO)
    may = False
    if not letters & HIGH_BITS:
        points = ~(points + _NOT_ZERO) & HIGH_BITS
        may = _starts_number(head & u64(0xFF)) & (points & (points - u64(1)) == 0)
    return may | (loose and _starts_word(head))


@inlined
def _is_plain_id(data: np.ndarray, start: int, end: int) -> bool:
    """Whether the strict rules leave text alone, as they do dates, hexadecimal ids and UUIDs."""
    minuses, marks, colons, exponents, others = 0, 0, 0, 0, 0
    for at in range(start, end):
        byte = data[u64(at)]
        minuses += byte == MINUS
        marks += (byte == POINT) | (byte == PLUS)
        colons += byte == COLON
        exponents += (byte | 0x20) == LOWER_E
        others += (byte >= 0x40) & ((byte | 0x20) != LOWER_E)
    return not colons and (others > 0 or minuses > 1 + (exponents > 0) or minuses + marks == 0)


@borrowing_kernel
def _hash_words(
    offsets: np.ndarray, data: np.ndarray, loose: bool, salts: Any, words: np.ndarray, first: int
) -> int:
    """Hash rows from ``first`` while they plainly are text, and return the row that stopped it.

    Most columns have few others, and this loop is small enough to stay in registers. It leaves
    the last row, very long ones, and those that cannot be read a block at a time.
    """
    row, last, safe = u64(first), u64(len(words) - 1), len(data) - 16
    start = np.int64(offsets[row])
    while row < last:
        end = np.int64(offsets[row + u64(1)])
        if end > safe or end - start > LONG_TEXT:
            break
        no_letter = trailing_zeros(_letters(data, start) | 1 << 62) >= min(end - start, 16)
        if no_letter and start < end and _starts_number(data[u64(start)]):
            break
        if loose and _starts_word(word_at(data, start, end)):
            break
        words[row] = hash_blocks(data, start, end, salts)
        row, start = row + u64(1), end
    return np.int64(row)  # type: ignore[return-value]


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

    ``kinds`` starts as all HASHED. Return the longest row's length if that is over 4,096, and
    whether a row was marked. Most data has none to mark: it is its own canonical text, and never
    waits for the normalizing kernels to compile.
    """
    longest, marked, row = 0, False, 0
    salts = secret[0], secret[1], secret[2], secret[3]  # So that they stay in registers.
    while row < len(words):
        if row == 0 or kinds[row - 1] == HASHED:
            row = _hash_words(offsets, data, loose, salts, words, row)
        start, end = _bounds(offsets, row)
        kind, word = HASHED, u64(0)
        if _may_be_value(data, start, end, loose):
            kind, word = integer_id(data, start, end)
            if kind == HASHED and (marked or loose or not _is_plain_id(data, start, end)):
                kind, marked = MARKED, True
        if kind >= HASHED:
            word = hash_text(data, start, end, salts)
        words[u64(row)], kinds[u64(row)] = word, kind
        longest, row = max(longest, end - start), row + 1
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
    """Give each marked row the id of its canonical text."""
    for row in range(len(words)):
        if kinds[row] == MARKED:
            start, end = _bounds(offsets, row)
            kind, length = HASHED, _normalize(data, start, end, loose, scratch)
            if length != VERBATIM:
                kind, word = integer_id(scratch, 0, length)
                words[row] = hash_text(scratch, 0, length, secret) if kind == HASHED else word
            kinds[row] = kind


@borrowing_kernel
def normalize_text(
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
        if _may_be_value(data, start, end, loose):
            length = _normalize(data, start, end, loose, scratch)
        if length == VERBATIM:
            length = end - start
            for place in range(min(length, len(new_data) - at)):
                new_data[u64(at + place)] = data[u64(start + place)]
        else:
            for place in range(min(length, len(new_data) - at)):
                new_data[at + place] = scratch[place]
        at += length
        new_offsets[row + 1] = at
