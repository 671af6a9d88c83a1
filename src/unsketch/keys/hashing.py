"""The hash functions of the sketch file. Changing any of them changes the format.

An id is a 64-bit word and a kind. An integer is its own word, and the kind keeps -1 apart from
2**64 - 1. Every other key is hashed, and its kind keeps it from being read as an integer.
"""

import functools
import hashlib
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from unsketch.kernels.jit import inlined, kernel
from unsketch.kernels.stand_ins import FEW_ROWS, uncompiled, with_stand_in

SIGNED, UNSIGNED, HASHED = 0, 1, 2  # Any int64; a uint64 from 2**63 up; everything else.
KINDS = 3

u64 = np.uint64

SPREAD = u64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio. It is odd, so it loses nothing.

# The multipliers of the SplitMix64 finaliser, and their inverses modulo 2**64.
_FIRST, _SECOND = u64(0xBF58476D1CE4E5B9), u64(0x94D049BB133111EB)
_UNDO_FIRST, _UNDO_SECOND = (u64(pow(int(m), -1, 2**64)) for m in (_FIRST, _SECOND))
# Row n keeps the first n bytes of a block of two words.
BLOCK_MASKS = (np.tri(17, 16, -1, np.uint8) * np.uint8(0xFF)).view(u64)


@functools.lru_cache(maxsize=256)
def salts(seed: int, purpose: str, count: int) -> np.ndarray:
    """Return ``count`` random words that depend only on ``seed`` and ``purpose``."""
    stream = hashlib.shake_128(f"unsketch/{purpose}/{seed}".encode())
    return np.frombuffer(stream.digest(8 * count), dtype="<u8")


@inlined
def mix(word: Any) -> Any:
    """A bijection of 64-bit words in which every input bit reaches every output bit."""
    word = (word ^ (word >> u64(30))) * _FIRST
    word = (word ^ (word >> u64(27))) * _SECOND
    return word ^ (word >> u64(31))


@inlined
def unmix(word: Any) -> Any:
    """The inverse of `mix`."""
    word = (word ^ (word >> u64(31)) ^ (word >> u64(62))) * _UNDO_SECOND
    word = (word ^ (word >> u64(27)) ^ (word >> u64(54))) * _UNDO_FIRST
    return word ^ (word >> u64(30)) ^ (word >> u64(60))


@inlined
def pick(word: Any, count: int) -> int:
    """Map the high half of a random word to one of ``count`` < 2**32 places."""
    return np.int64(((word >> u64(32)) * u64(count)) >> u64(32))  # type: ignore[return-value]


mix_each, pick_each = uncompiled(mix), uncompiled(pick)  # Of whole arrays, by NumPy.


def wide_products(left: np.ndarray, right: Any) -> tuple[np.ndarray, np.ndarray]:
    """The high and the low words of 128-bit products, from those of 32-bit halves."""
    half, low_half = u64(32), u64(2**32 - 1)
    (a, b), (c, d) = ((word >> half, word & low_half) for word in (left, right))
    middle = a * d + (b * d >> half)
    return a * c + (middle >> half) + (b * c + (middle & low_half) >> half), left * right


def fold_each(left: np.ndarray, right: Any) -> np.ndarray:
    """`fold` of whole arrays, by NumPy."""
    return np.bitwise_xor(*wide_products(left, right))


@intrinsic
def fold(typing_context: Any, left: Any, right: Any) -> Any:
    """The two halves of a 128-bit product, combined by exclusive or."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, narrow = ir.IntType(128), ir.IntType(64)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.xor(product, builder.lshr(product, wide(64))), narrow)

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def _load_word(typing_context: Any, data: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(data)(context, builder, arguments[0]).data
        address = builder.gep(first, [arguments[1]])
        return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)

    return types.uint64(data, types.int64), generate


@inlined
def word_at(data: np.ndarray, start: Any, end: Any) -> Any:
    """The little-endian word at ``start``, with zeros for the bytes from ``end`` on."""
    if start + 8 <= len(data):
        return _load_word(data, start) & BLOCK_MASKS[u64(max(0, min(8, end - start))), 0]
    word, at = u64(0), end
    while at > start:  # Fewer than 8 bytes are left in the array.
        at -= 1
        word = word << u64(8) | u64(data[u64(at)])
    return word


@inlined
def block_at(data: np.ndarray, start: int, end: int) -> tuple[Any, Any]:
    """The two words at ``start``, with zeros for the bytes from ``end`` on."""
    if start + 16 <= len(data):
        kept = u64(min(16, end - start))
        first, second = _load_word(data, start), _load_word(data, start + 8)
        return first & BLOCK_MASKS[kept, 0], second & BLOCK_MASKS[kept, 1]
    first, second, at = u64(0), u64(0), end
    while at > start:  # Fewer than 16 bytes are left in the array.
        at -= 1
        first, second = first << u64(8) | u64(data[u64(at)]), second << u64(8) | first >> u64(56)
    return first, second


@inlined
def _fold_block(data: np.ndarray, at: int, state: Any, secret: Any) -> Any:
    return fold(_load_word(data, at) ^ secret[1], _load_word(data, at + 8) ^ state)


@inlined
def hash_text(data: np.ndarray, start: int, end: int, secret: Any) -> Any:
    """Hash ``data[start:end]`` in blocks of 16 bytes, then its length."""
    state, at = secret[0], start
    while end - at > 16:
        state, at = _fold_block(data, at, state, secret), at + 16
    first, second = block_at(data, at, end)
    state = fold(first ^ secret[1], second ^ state)
    return fold(state ^ secret[2], u64(end - start) ^ secret[3])


@inlined
def hash_blocks(data: np.ndarray, start: Any, end: Any, secret: Any) -> Any:
    """As `hash_text`, where ``data`` goes on for 16 bytes after ``end``."""
    state, at = secret[0], start
    if end - at > 16:
        # The first blocks are written out, and the third is chosen without a branch: keys such as
        # URLs vary in length, and a loop that ends when they do is mispredicted for most of them.
        state, at = _fold_block(data, at, state, secret), at + 16
        if end - at > 16:
            state, at = _fold_block(data, at, state, secret), at + 16
            further, more = _fold_block(data, at, state, secret), np.int64(end - at > 16)
            state, at = state ^ (state ^ further) & u64(-more), at + 16 * more
            while end - at > 16:
                state, at = _fold_block(data, at, state, secret), at + 16
    first = _load_word(data, at) & BLOCK_MASKS[u64(end - at), 0]
    second = _load_word(data, at + 8) & BLOCK_MASKS[u64(end - at), 1]
    state = fold(first ^ secret[1], second ^ state)
    return fold(state ^ secret[2], u64(end - start) ^ secret[3])


@kernel
def _chain(state: np.ndarray, words: np.ndarray, kinds: np.ndarray, secret: np.ndarray) -> None:
    """Extend each row's hash in ``state`` by the id of one more part of its key."""
    for row in range(len(state)):
        state[row] = mix(state[row] + mix(words[row] ^ secret[kinds[row]]))


def _chain_few(state: np.ndarray, words: np.ndarray, kinds: np.ndarray, secret: np.ndarray) -> None:
    state[:] = mix_each(state + mix_each(words ^ secret[kinds]))


chain = with_stand_in(_chain, _chain_few, lambda state, *_: len(state) <= FEW_ROWS)
