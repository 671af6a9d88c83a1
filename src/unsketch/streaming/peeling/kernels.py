"""Adding keys to cells, and peeling them out again.

A key with total w adds (w, w * code, w * check) to one cell in each of four rows of one level.
The code is an invertible mix of the key's id, and the check is a hash of the code. So a cell that
holds one key gives its code by a division, and the check tells such a cell from any other.
Payload words are added in the same way, mixed so that no likely word lies past the prime.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import intrinsic

from unsketch._jit import inlined, kernel
from unsketch.keys.hashing import KINDS, UNSIGNED, mix, pick, u64, unmix
from unsketch.streaming.peeling.field import (
    GAP,
    PRIME,
    inverse,
    minus,
    residue,
    subtract_pair,
    times,
)
from unsketch.streaming.sizing import PEELING_ROWS, STRATA, STRATUM_CELLS

COUNT, CODE, CHECK = range(3)
_CHECK_SALTS, _PLACE_SALTS = KINDS, 2 * KINDS  # The salts of the codes come first.
SALTS = 2 * KINDS + 2
_BLOCK = 256  # Keys hashed at a time, in a loop that vectorises and stays in the first cache.
_CACHED_CELLS = 2**16  # Measured: fetching ahead pays once a table outgrows the second cache.
_AHEAD = 16  # Cells fetched ahead of the one being peeled.


@intrinsic
def _prefetch(typing_context: Any, table: Any, row: Any) -> Any:
    """Start loading both ends of a row of ``table``. Any row is safe: a prefetch never faults."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, flag = context.make_array(table)(context, builder, arguments[0]), ir.IntType(32)
        length = builder.extract_value(array.shape, 1)
        first = builder.mul(arguments[1], length)
        for at in first, builder.add(first, builder.sub(length, length.type(1))):
            address = builder.bitcast(builder.gep(array.data, [at]), ir.IntType(8).as_pointer())
            form = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
            function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], form)
            builder.call(function, [address, flag(0), flag(2), flag(1)])

    return types.void(table, types.uint64), generate


@inlined
def _level(check: Any, levels: int) -> int:
    """Level i takes 2**-(i + 1) of the keys, and the last level takes the rest."""
    return min(np.int64(leading_zeros(check)), levels - 1)  # type: ignore[return-value]


@inlined
def _places(code: Any, first_salt: Any, second_salt: Any, level: int, width: int) -> Any:
    first, second = mix(code + first_salt), mix(code + second_salt)
    start = level * PEELING_ROWS * width
    return (
        start + pick(first, width),
        start + width + pick(first << u64(32), width),
        start + 2 * width + pick(second, width),
        start + 3 * width + pick(second << u64(32), width),
    )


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
    first_salt, second_salt = salts[_PLACE_SALTS], salts[_PLACE_SALTS + 1]
    for key in range(min(len(words), _BLOCK)):
        code = mix(words[key] ^ _of_kind(kinds[key], code_salts))
        check = mix(code ^ _of_kind(kinds[key], check_salts))
        places = _places(code, first_salt, second_salt, _level(check, levels), width)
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
                _prefetch(sums, hashes[u64((2 + row) * _BLOCK + key)])
                if len(offsets):
                    _prefetch(payloads, hashes[u64((2 + row) * _BLOCK + key)])
        for key in range(len(block)):
            weight, check = block[key], hashes[_BLOCK + key]
            negated = residue(-weight)
            less_code, less_check = times(negated, hashes[key]), times(negated, check)
            for row in range(PEELING_ROWS):
                at = u64(3) * hashes[u64((2 + row) * _BLOCK + key)]
                flat[at] += u64(weight)
                subtract_pair(flat, at + u64(CODE), less_code, less_check)
            if len(strata):
                at = u64(_level(check, STRATA) * STRATUM_CELLS) + check % u64(STRATUM_CELLS)
                strata[at] = minus(strata[at], less_code)
        for key in range(len(block) if len(offsets) else 0):
            negated, first = residue(-block[key]), offsets[start + key]
            for word in range(offsets[start + key + 1] - first):
                less = times(negated, mix(payload[u64(first + word)]))
                for row in range(PEELING_ROWS):
                    at = hashes[u64((2 + row) * _BLOCK + key)]
                    payloads[at, word] = minus(payloads[at, word], less)


@inlined
def _lone_key(sums: np.ndarray, cell: int, divisor: Any, salts: np.ndarray) -> Any:
    """The code, kind and check of the only key in a cell. The kind is KINDS if there is none."""
    code, wanted = times(sums[cell, CODE], divisor), times(sums[cell, CHECK], divisor)
    for _ in range(2 if code < GAP else 1):  # A code past the prime was reduced.
        for kind in range(KINDS):
            check = mix(code ^ salts[_CHECK_SALTS + kind])
            if check == wanted or (check >= PRIME and check - PRIME == wanted):
                return code, kind, check
        code += PRIME
    return code, KINDS, wanted


@kernel
def peel(
    sums: np.ndarray,
    payloads: np.ndarray,
    salts: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    checks: np.ndarray,
    totals: np.ndarray,
    payload: np.ndarray,
) -> int:
    """Move every key that can be isolated from one level to the outputs, and count them.

    Each key empties a cell for good, so the outputs need one entry for each cell.
    """
    cells = len(sums)
    queue, waiting = np.zeros(cells + _AHEAD, np.uint32), np.empty(cells, np.bool_)
    for cell in range(cells):
        queue[cell], waiting[cell] = cell, True
    head, queued, found = 0, cells, 0
    while queued and found < cells:
        cell = np.int64(queue[head])  # type: ignore[assignment]
        _prefetch(sums, queue[head + _AHEAD])
        head, queued, waiting[cell] = (head + 1 if head + 1 < cells else 0), queued - 1, False
        total = np.int64(sums[cell, COUNT])
        if total == -total:  # Zero, or -2**63, which is no total.
            continue
        divisor = inverse(total)
        code, kind, check = _lone_key(sums, cell, divisor, salts)
        if kind == KINDS:
            continue
        words[found], kinds[found] = unmix(code) ^ salts[kind], kind
        checks[found], totals[found] = check, total
        places = _places(
            code, salts[_PLACE_SALTS], salts[_PLACE_SALTS + 1], 0, cells // PEELING_ROWS
        )
        for word in range(payloads.shape[1]):
            held = payloads[cell, word]
            payload[found, word] = unmix(times(held, divisor))
            for place in places:
                payloads[place, word] = minus(payloads[place, word], held)
        found, waiting[cell] = found + 1, True
        code_sum, check_sum = sums[cell, CODE], sums[cell, CHECK]
        for place in places:
            sums[place, COUNT] -= u64(total)
            sums[place, CODE] = minus(sums[place, CODE], code_sum)
            sums[place, CHECK] = minus(sums[place, CHECK], check_sum)
            tail = head + queued  # The emptied cell never waits again, so this slot is free.
            queue[tail - cells if tail >= cells else tail] = place
            queued += not waiting[place]
            waiting[place] = True
    return found
