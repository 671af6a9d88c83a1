"""Adding keys to cells."""

from typing import Any

import numpy as np

from unsketch.kernels.jit import inlined, kernel
from unsketch.kernels.vectors import prefetch
from unsketch.keys.hashing import UNSIGNED, mix, u64
from unsketch.streaming.peeling.field import (
    minus,
    residue,
    subtract_pair,
    times,
)
from unsketch.streaming.peeling.layout import (
    CODE,
    PLACE_SALTS,
    level_of,
    places_of,
)
from unsketch.streaming.sizing import PEELING_ROWS, STRATA, STRATUM_CELLS

_BLOCK = 256  # Keys hashed at a time, in a loop that vectorises and stays in the first cache.
_CACHED_CELLS = 2**16  # Measured: fetching ahead pays once a table outgrows the second cache.


@inlined
def _of_kind(kind: Any, salts: tuple[Any, Any, Any]) -> Any:
    return salts[0] if kind < UNSIGNED else salts[1] if kind == UNSIGNED else salts[2]


@kernel
def _hash_block(
    words: np.ndarray,
    kinds: np.ndarray,
    salts: np.ndarray,
    levels: int,
    width: int,
    out: np.ndarray,
) -> None:
    """Fill runs of `_BLOCK` words in ``out`` with codes, checks, and the places in each row."""
    code_salts, check_salts = (salts[0], salts[1], salts[2]), (salts[3], salts[4], salts[5])
    first_salt, second_salt = salts[PLACE_SALTS], salts[PLACE_SALTS + 1]
    for key in range(min(len(words), _BLOCK)):
        code = mix(words[key] ^ _of_kind(kinds[key], code_salts))
        check = mix(code ^ _of_kind(kinds[key], check_salts))
        places = places_of(code, first_salt, second_salt, level_of(check, levels), width)
        out[key], out[_BLOCK + key] = code, check
        out[2 * _BLOCK + key], out[3 * _BLOCK + key] = places[0], places[1]
        out[4 * _BLOCK + key], out[5 * _BLOCK + key] = places[2], places[3]


@kernel
def scatter(
    sums: np.ndarray,
    strata: np.ndarray,
    payloads: np.ndarray,
    salts: np.ndarray,
    levels: int,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    payload: np.ndarray,
) -> None:
    """Add keys. Key i carries ``payload[offsets[i]:offsets[i + 1]]``, if there are offsets."""
    width, flat = len(sums) // (levels * PEELING_ROWS), sums.reshape(-1)
    hashes = np.empty((2 + PEELING_ROWS) * _BLOCK, np.uint64)
    for start in range(0, len(words), _BLOCK):
        _hash_block(words[start:], kinds[start:], salts, levels, width, hashes)
        block = weights[start : start + _BLOCK]
        for key in range(len(block) if len(sums) > _CACHED_CELLS else 0):
            for row in range(PEELING_ROWS):
                prefetch(sums, hashes[u64((2 + row) * _BLOCK + key)])
                if len(offsets):
                    prefetch(payloads, hashes[u64((2 + row) * _BLOCK + key)])
        for key in range(len(block)):
            weight, check = block[key], hashes[_BLOCK + key]
            negated = residue(-weight)
            less_code, less_check = times(negated, hashes[key]), times(negated, check)
            for row in range(PEELING_ROWS):
                at = u64(3) * hashes[u64((2 + row) * _BLOCK + key)]
                flat[at] += u64(weight)
                subtract_pair(flat, at + u64(CODE), less_code, less_check)
            if len(strata):
                at = u64(level_of(check, STRATA) * STRATUM_CELLS) + check % u64(STRATUM_CELLS)
                strata[at] = minus(strata[at], less_code)
        for key in range(len(block) if len(offsets) else 0):
            negated, first = residue(-block[key]), offsets[start + key]
            for word in range(offsets[start + key + 1] - first):
                less = times(negated, mix(payload[u64(first + word)]))
                for row in range(PEELING_ROWS):
                    at = hashes[u64((2 + row) * _BLOCK + key)]
                    payloads[at, word] = minus(payloads[at, word], less)
