"""`own_hash` from Arrow columns. Its core is Bob Jenkins's lookup3, with PostgreSQL's 64-bit seed.

A cell that no server's column can hold is hashed as its field, under a seed that none has.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.engines.postgres.fields import MICROSECONDS_A_DAY, MICROSECONDS_TO_2000
from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import borrowing_kernel, inlined
from unsketch.values import buffers
from unsketch.values.buffers import from_numpy, masked, present
from unsketch.values.encoding.fields import Written, float_bits, whole_microseconds

u32, u64 = np.uint32, np.uint64
_START = 0x9E3779B9 + 3923095
_OF_AN_ARRAY = u64(31)  # What an array of one element adds to that element's hash.
_OF_A_MISFIT = u64(0x5555555555555555)
_MINUS, _POINT, _ZERO = b"-.0"


def chained(seed: int, steps: Sequence[str], columns: Sequence[Written]) -> np.ndarray:
    """Return each row's hash as int64."""
    states = np.full(len(columns[0].values), seed, u64)
    for step, column in zip(steps, columns, strict=False):
        if step == "field":
            _add_bytes(states, column.fields())
            continue
        seeds, misfits = states.copy(), _add(states, step, column)
        if misfits is not None and misfits.null_count < len(misfits):
            seeds ^= _OF_A_MISFIT
            _add_bytes(seeds, misfits)
            states = np.where(present(misfits), seeds, states)
    return states.view(np.int64)


def _add(states: np.ndarray, step: str, column: Written) -> pa.Array | None:
    """Hash a column into ``states``, and return the fields of the cells that it has left out."""
    if step == "numeric":
        return _add_numbers(states, column.fields())
    values, unfit = buffers.storage(column.values), None
    if values.null_count == len(values):
        values = pa.nulls(len(values), pa.int64() if step == "whole" else pa.binary())
    elif step == "float":
        values = _big_endian(float_bits(values), present(values))
    elif step in ("date", "timestamp", "time"):
        values, unfit = _as_sent(values, step)
    if step == "whole":
        numbers, kept = buffers.integers(values.cast(pa.int64())), present(values)
        _hash_words(states, frozen(numbers * kept), frozen((~kept).astype(np.int32)))
    else:
        _add_bytes(states, values, bytes(16) if step == "uuid" else b"")
        states += u64(0) if step in ("text", "uuid") else _OF_AN_ARRAY
    if unfit is None or not unfit.any():
        return column.others
    return masked(column.fields(), unfit | ~present(column.values))


def _as_sent(values: pa.Array, step: str) -> tuple[pa.Array, np.ndarray]:
    """Return the bytes of times, and a mask of those that the server's type cannot hold."""
    counts, unfit, signs = whole_microseconds(values)
    limits = np.iinfo(np.int32 if step == "date" else np.int64)
    if step != "time":
        unfit = unfit | (counts <= np.iinfo(np.int64).min + MICROSECONDS_TO_2000)
        counts = counts - MICROSECONDS_TO_2000
    if step == "date":
        counts, rest = np.divmod(counts, MICROSECONDS_A_DAY)
        unfit |= rest != 0
    if signs.any():
        counts = np.where(signs, np.where(signs > 0, limits.max, limits.min), counts)
    kept = present(values)
    return _big_endian(counts.astype(limits.dtype), kept), unfit & (signs == 0) & kept


def _big_endian(numbers: np.ndarray, kept: np.ndarray) -> pa.Array:
    return from_numpy(numbers.byteswap(), kept, pa.binary(numbers.itemsize))


def _add_bytes(states: np.ndarray, cells: pa.Array, for_null: bytes = b"") -> None:
    cells = cells.cast(pa.binary())
    if cells.null_count:
        states ^= (~present(cells)).astype(u64)
        cells = cells.fill_null(buffers.from_strings([for_null], pa.binary())[0])
    _hash_texts(states, frozen(buffers.offsets_of(cells)), frozen(buffers.bytes_of(cells)))


def _add_numbers(states: np.ndarray, numbers: pa.Array) -> pa.Array | None:
    offsets, data = frozen(buffers.offsets_of(numbers)), frozen(buffers.bytes_of(numbers))
    signs = np.where(present(numbers), 0, 3).astype(np.int32)
    room = np.zeros(np.diff(offsets).max(initial=0) // 2 + 8, np.uint8)
    _hash_numbers(states, offsets, data, signs, room)
    _hash_words(states, frozen(np.zeros(len(states), np.int64)), frozen(signs))
    return masked(numbers, signs == 4) if (signs == 4).any() else None


@inlined
def _turned(word: Any, bits: int) -> Any:
    return u32(u32(word << u32(bits)) | u32(word >> u32(32 - bits)))


@inlined
def _stirred(x: Any, y: Any, z: Any, bits: int) -> Any:
    return u32(u32(x - z) ^ _turned(z, bits)), u32(z + y)


@inlined
def _mixed(a: Any, b: Any, c: Any) -> Any:
    a, c = _stirred(a, b, c, 4)
    b, a = _stirred(b, c, a, 6)
    c, b = _stirred(c, a, b, 8)
    a, c = _stirred(a, b, c, 16)
    b, a = _stirred(b, c, a, 19)
    c, b = _stirred(c, a, b, 4)
    return a, b, c


@inlined
def _folded(x: Any, y: Any, bits: int) -> Any:
    return u32(u32(x ^ y) - _turned(y, bits))


@inlined
def _finished(a: Any, b: Any, c: Any) -> Any:
    c = _folded(c, b, 14)
    a = _folded(a, c, 11)
    b = _folded(b, a, 25)
    c = _folded(c, b, 16)
    a = _folded(a, c, 4)
    b = _folded(b, a, 14)
    return u64(b) << u64(32) | u64(_folded(c, b, 24))


@inlined
def _started(seed: Any, length: int) -> Any:
    first = u32(_START + length)
    if seed == 0:
        return first, first, first
    return _mixed(u32(first + u32(seed >> u64(32))), u32(first + u32(seed)), first)


@inlined
def _word(data: np.ndarray, at: int, end: int) -> Any:
    """Up to four bytes, the lowest first."""
    word = u32(0)
    if at + 4 <= end:
        for byte in range(4):
            word = u32(word | u32(data[u64(at + byte)]) << u32(8 * byte))
    else:
        for byte in range(end - at):
            word = u32(word | u32(data[u64(at + byte)]) << u32(8 * byte))
    return word


@inlined
def _hash(data: np.ndarray, at: Any, end: Any, seed: Any) -> Any:
    a, b, c = _started(seed, end - at)
    while True:
        a, b = u32(a + _word(data, at, end)), u32(b + _word(data, at + 4, end))
        last = _word(data, at + 8, end)
        if end - at < 12:
            return _finished(a, b, u32(c + u32(last << u32(8))))
        a, b, c = _mixed(a, b, u32(c + last))
        at += 12


@borrowing_kernel
def _hash_words(states: np.ndarray, words: np.ndarray, flags: np.ndarray) -> None:
    for row in range(len(states)):
        a, b, c = _started(states[row] ^ u64(words[row]), 4)
        states[row] = _finished(u32(a + u32(flags[row])), b, c)


@borrowing_kernel
def _hash_texts(states: np.ndarray, offsets: np.ndarray, data: np.ndarray) -> None:
    for row in range(len(states)):
        states[row] = _hash(data, np.int64(offsets[row]), np.int64(offsets[row + 1]), states[row])


@borrowing_kernel
def _hash_numbers(
    states: np.ndarray, offsets: np.ndarray, data: np.ndarray, signs: np.ndarray, room: np.ndarray
) -> None:
    """Hash NUMBER fields' digits in base 10,000. The sign of infinity is 2, and of a misfit 4."""
    for row in range(len(states)):
        start, end = np.int64(offsets[row]), np.int64(offsets[row + 1])
        if signs[row] == 3 or (end - start == 1 and data[start] == _ZERO):
            states[row] -= u64(1)
            continue
        signs[row] = -1 if data[start] == _MINUS else 1
        start += data[start] == _MINUS
        point: Any = end
        is_plain = True
        for at in range(start, end):
            if data[at] == _POINT:
                point = at
            elif not _ZERO <= data[at] <= _ZERO + 9:
                is_plain = False
        if not is_plain:
            if data[start] == ord("I"):
                signs[row] += signs[row] > 0
            elif data[start] != ord("N"):
                signs[row] = 4
            continue
        weight, filled = (point - start - 1) // 4, (start - point) % 4
        digit = size = used = 0
        for at in range(start, end + 3):
            if at == point and at < end:
                continue
            digit, filled = 10 * digit + (data[at] - _ZERO if at < end else 0), filled + 1
            if filled == 4:
                if digit or size:
                    room[size], room[size + 1] = digit & 255, digit >> 8
                    size += 2
                    used = size if digit else used
                else:
                    weight -= 1
                digit = filled = 0
        states[row] = _hash(room, np.int64(0), used, states[row]) ^ u64(weight)
