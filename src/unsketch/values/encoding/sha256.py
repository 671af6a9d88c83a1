"""SHA-256 (FIPS 180-4) of many short texts, one to each lane of the processor's vectors."""

import math
from typing import Any

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import inlined, kernel

_LANES = 64
_PRIMES = [n for n in range(2, 312) if all(n % divisor for divisor in range(2, n))]
u32, u64 = np.uint32, np.uint64


def _cube_root(number: int) -> int:
    root = 0
    for bit in reversed(range(40)):
        root |= (1 << bit) * ((root | 1 << bit) ** 3 <= number)
    return root


# The first 32 bits of the fractions of the primes' square roots and cube roots.
_START = np.array([math.isqrt(prime << 64) % 2**32 for prime in _PRIMES[:8]], u32)
_ROUNDS = np.array([_cube_root(prime << 96) % 2**32 for prime in _PRIMES], u32)


def first_words(data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the first eight bytes of each text's digest, as a big-endian int64."""
    words = np.empty(len(starts), u64)
    _digests(frozen(data), starts, ends, words)
    return words.view(np.int64)


@inlined
def _turned(word: Any, bits: int) -> Any:
    return u32(u32(word >> u32(bits)) | u32(word << u32(32 - bits)))


@inlined
def _load(data: np.ndarray, start: Any, length: Any, block: int, w: np.ndarray, lane: int) -> None:
    """Put one block of a padded text in a lane of the schedule."""
    for place in range(16):
        at, word = 64 * block + 4 * place, u64(0)
        if at + 4 <= length:
            for byte in range(4):
                word = word << u64(8) | u64(data[u64(start + at + byte)])
        elif at <= length:
            for byte in range(length - at):
                word |= u64(data[u64(start + at + byte)]) << u64(24 - 8 * byte)
            word |= u64(0x80) << u64(24 - 8 * (length - at))
        w[u64(place * _LANES + lane)] = word
    if block == (length + 8) // 64:
        w[u64(15 * _LANES + lane)] = 8 * length


@inlined
def _compress(w: np.ndarray, a: np.ndarray, e: np.ndarray) -> None:
    """Each round adds a row to ``a`` and ``e``, whose last four rows are the working variables."""
    row: Any = u64(_LANES)
    at: Any
    for at in range(u64(0), u64(48 * _LANES)):
        x, y = w[at + row], w[at + u64(14) * row]
        first = _turned(x, 7) ^ _turned(x, 18) ^ u32(x >> u32(3))
        second = _turned(y, 17) ^ _turned(y, 19) ^ u32(y >> u32(10))
        w[at + u64(16) * row] = w[at] + first + w[at + u64(9) * row] + second
    for step in range(64):
        constant, base = _ROUNDS[step], u64(step) * row
        for lane in range(_LANES):
            at = base + u64(lane)
            c, b, x = a[at + row], a[at + u64(2) * row], a[at + u64(3) * row]
            g, f, y = e[at + row], e[at + u64(2) * row], e[at + u64(3) * row]
            mixed = _turned(y, 6) ^ _turned(y, 11) ^ _turned(y, 25)
            total = u32(e[at] + mixed + (g ^ (y & (f ^ g))) + constant + w[at])
            mixed = _turned(x, 2) ^ _turned(x, 13) ^ _turned(x, 22)
            e[at + u64(4) * row] = a[at] + total
            a[at + u64(4) * row] = total + mixed + ((x & b) | (c & (x | b)))


@kernel
def _digests(data: np.ndarray, starts: np.ndarray, ends: np.ndarray, words: np.ndarray) -> None:
    w, a, e = np.zeros(64 * _LANES, u32), np.zeros(68 * _LANES, u32), np.zeros(68 * _LANES, u32)
    for first in range(0, len(starts), _LANES):
        lanes, longest = min(_LANES, len(starts) - first), 0
        for lane in range(lanes):
            longest = max(longest, ends[first + lane] - starts[first + lane])
        for at in range(4 * _LANES):
            a[at], e[at] = _START[3 - at // _LANES], _START[7 - at // _LANES]
        for block in range((longest + 8) // 64 + 1):
            for lane in range(lanes):
                start = np.int64(starts[first + lane])
                _load(data, start, ends[first + lane] - start, block, w, lane)
            _compress(w, a, e)
            for at in range(4 * _LANES):
                a[at] += a[at + 64 * _LANES]
                e[at] += e[at + 64 * _LANES]
            for lane in range(lanes):
                if block == (ends[first + lane] - starts[first + lane] + 8) // 64:
                    high, low = a[3 * _LANES + lane], a[2 * _LANES + lane]
                    words[first + lane] = u64(high) << u64(32) | u64(low)
