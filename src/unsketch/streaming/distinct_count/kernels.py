"""The counters of a distinct count: residues modulo one 16-bit prime for each column.

A key adds its weight times a random factor to one cell of one level, and to one cell of the last
row. It lands in level j with probability 2**-(j + 1); the deepest level takes what is left.
"""

import functools
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import inlined, kernel
from unsketch.kernels.vectors import trailing_zeros
from unsketch.keys.hashing import HASHED, KINDS, SIGNED, UNSIGNED, mix, pick, u64

LEVELS = 40  # Enough for width * 2**40 keys. Empty levels cost nothing in a file.
SALTS = KINDS + 2

u32 = np.uint32
_SMALL = 2**15  # Every prime is above this, so no factor or weight up to it can vanish.
_BLOCK = 512  # Keys hashed at a time: their places stay in the first-level cache.
_DEEPEST = u64(2 ** (LEVELS - 1))


@functools.cache
def _primes() -> np.ndarray:
    """The 3,030 primes from 2**15 to 2**16. At most four of them divide a 64-bit total."""
    is_prime = np.ones(2 * _SMALL, bool)
    for factor in range(2, 256):
        is_prime[factor * factor :: factor] = False
    return (_SMALL + np.flatnonzero(is_prime[_SMALL:])).astype(np.uint16)


def moduli(width: int, secret: np.ndarray) -> np.ndarray:
    """The prime of each column: all of them in turn, from a random start."""
    start = int(secret[KINDS + 1]) % len(_primes())
    return frozen(np.resize(np.roll(_primes(), -start), width))


@intrinsic
def _remainder(typing_context: Any, value: Any, prime: Any) -> Any:
    """A 32-bit division. Numba would widen it, which is several times slower on older cores."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.urem(*arguments)

    return types.uint32(types.uint32, types.uint32), generate


@inlined
def _added(cell: int, weight: int, bits: Any, modulus: int) -> Any:
    prime = np.int64(modulus)
    residue = weight + (prime & (weight >> 63)) if -_SMALL < weight < _SMALL else weight % prime
    factor = np.int64(bits & u64(_SMALL - 1)) + 1
    return _remainder(u32(cell + residue * factor), u32(prime))


@inlined
def _locate(
    secret: np.ndarray, words: np.ndarray, kinds: np.ndarray, width: int, places: np.ndarray
) -> None:
    """Fill ``places`` with each key's level, its two columns and the bits of its two factors."""
    signed, unsigned, hashed, step = secret[SIGNED], secret[UNSIGNED], secret[HASHED], secret[KINDS]
    for row in range(len(words)):
        salt = signed if kinds[row] == SIGNED else unsigned if kinds[row] == UNSIGNED else hashed
        first = mix(words[row] ^ salt)
        second = mix(first + step)
        places[row] = trailing_zeros(np.int64(second | _DEEPEST))
        places[_BLOCK + row] = pick(second, width)
        places[2 * _BLOCK + row] = pick(first, width)
        places[3 * _BLOCK + row] = first


@kernel
def scatter(
    cells: np.ndarray,
    primes: np.ndarray,
    secret: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add a batch to ``cells``. Hashing a block ahead is vectorised, and no store waits for it."""
    places = np.empty(4 * _BLOCK, u32)
    for start in range(0, len(words), _BLOCK):
        end = min(start + _BLOCK, len(words))
        _locate(secret, words[start:end], kinds[start:end], len(primes), places)
        for row in range(end - start):
            weight, bits = weights[u64(start + row)], u64(places[3 * _BLOCK + row])
            level, column = places[row], places[_BLOCK + row]
            cells[level, column] = _added(cells[level, column], weight, bits, primes[column])
            column, bits = places[2 * _BLOCK + row], bits >> u64(16)
            cells[LEVELS, column] = _added(cells[LEVELS, column], weight, bits, primes[column])


@kernel
def combine(cells: np.ndarray, other: np.ndarray, primes: np.ndarray, sign: int) -> None:
    """Add ``sign`` times ``other`` to ``cells``."""
    for level in range(len(cells)):
        for column in range(len(primes)):
            prime = np.int64(primes[column])
            total = cells[level, column] + sign * other[level, column]
            total += prime if total < 0 else 0
            cells[level, column] = total - prime if total >= prime else total
