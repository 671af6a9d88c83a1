"""The counters of a distinct count: residues modulo one 16-bit prime for each column.

A key adds its weight times a random factor to one cell of one level, and to one cell of the last
row. It lands in level j with probability 2**-(j + 1); the deepest level takes what is left.
"""

import functools
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from unsketch._arrays import frozen
from unsketch._jit import inlined, kernel
from unsketch._vectors import trailing_zeros
from unsketch.keys.hashing import KINDS, mix, pick, u64

LEVELS = 40  # Enough for width * 2**40 keys. Empty levels cost nothing in a file.
SALTS = KINDS + 2

u32 = np.uint32
_SMALL = 2**15  # Every prime is above this, so no factor or weight up to it can vanish.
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


@kernel
def scatter(
    cells: np.ndarray,
    primes: np.ndarray,
    secret: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add a batch to ``cells``."""
    width, step = len(primes), secret[KINDS]
    for row in range(len(words)):
        first = mix(words[row] ^ secret[kinds[row]])
        second = mix(first + step)
        weight = weights[row]
        level = u64(trailing_zeros(np.int64(second | _DEEPEST)))
        column = u64(pick(second, width))
        cells[level, column] = _added(cells[level, column], weight, first, primes[column])
        column, bits = u64(pick(first, width)), first >> u64(16)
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
