"""Where a key lies, and vector operations on one bucket of 64 counters.

Counters are an array of shape (2 * buckets, 64): the first row's buckets, then the second's.
In each row a key has a word of ``signs``, from which both its id and its bucket follow.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from unsketch.kernels.jit import inlined
from unsketch.kernels.vectors import splat, vector_at
from unsketch.keys.hashing import KINDS, mix, mix_each, pick, pick_each, u64

BITS = 64
SALTS = 2 * KINDS + 2  # One for each row and kind, then each row's multiplier.


def multipliers(secret: np.ndarray) -> np.ndarray:
    """A row's bucket is linear in the signs, which makes trying flips of them cheap."""
    return secret[2 * KINDS :] | u64(1)


@inlined
def locate(word: Any, kind: int, row: int, secret: np.ndarray, buckets: int) -> tuple[Any, int]:
    """The signs of a key in one row, and the index of its bucket."""
    signs = mix(word ^ secret[row * KINDS + kind])
    return signs, row * buckets + pick(signs * (secret[2 * KINDS + row] | u64(1)), buckets)


def locate_each(
    words: np.ndarray, kinds: np.ndarray, secret: np.ndarray, buckets: int
) -> tuple[np.ndarray, np.ndarray]:
    """`locate` of whole arrays, by NumPy: signs and buckets, by row and key."""
    rows = np.arange(2)[:, None]
    signs = mix_each(words ^ secret[rows * KINDS + kinds])
    return signs, rows * buckets + pick_each(signs * multipliers(secret)[rows], buckets)


def _has_masks(context: Any) -> bool:
    """Whether the machine can use a word's bits as a mask over lanes, as AVX-512 does."""
    return "+avx512bw" in context.codegen().magic_tuple()[2]


def _is_set(context: Any, builder: Any, signs: Any, width: int) -> Any:
    """Which bits of ``signs`` are set. Without masks, they are tested in lanes of this width."""
    if _has_masks(context):
        return builder.bitcast(signs, ir.VectorType(ir.IntType(1), BITS))
    lane = ir.IntType(width)
    pieces = builder.bitcast(signs, ir.VectorType(lane, BITS // width))
    order = ir.VectorType(ir.IntType(32), BITS)([place // width for place in range(BITS)])
    bits = ir.VectorType(lane, BITS)([lane(1 << place % width) for place in range(BITS)])
    spread = builder.shuffle_vector(pieces, pieces, order)
    return builder.icmp_unsigned("==", builder.and_(spread, bits), bits)


def _address(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    index = builder.mul(arguments[1], arguments[1].type(BITS))
    return vector_at(context, builder, array, arguments[0], index, BITS)


def _total(builder: Any, vector: Any) -> Any:
    while vector.type.count > 1:
        half = vector.type.count // 2
        order = ir.VectorType(ir.IntType(32), half)
        low, high = (order(list(range(start, start + half))) for start in (0, half))
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, o) for o in (low, high)))
    return builder.extract_element(vector, ir.IntType(32)(0))


@intrinsic
def add_signed(typing_context: Any, counters: Any, bucket: Any, signs: Any, weight: Any) -> Any:
    """Add ``weight`` to a bucket's counters where ``signs`` has a 1, and subtract it elsewhere."""
    real = isinstance(counters.dtype, types.Float)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        plus = context.cast(builder, arguments[3], weight, counters.dtype)
        minus = builder.fneg(plus) if real else builder.neg(plus)
        is_set = _is_set(context, builder, arguments[2], counters.dtype.bitwidth)
        step = builder.select(is_set, splat(builder, plus, BITS), splat(builder, minus, BITS))
        at = _address(context, builder, counters, arguments)
        total = (builder.fadd if real else builder.add)(builder.load(at, align=1), step)
        builder.store(total, at, align=1)
        return cgutils.true_bit

    return types.boolean(counters, types.int64, types.uint64, weight), generate


@intrinsic
def spill(typing_context: Any, counters: Any, bucket: Any, stage: Any) -> Any:
    """Move a bucket of the narrow integers ``stage`` to the same bucket of ``counters``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = _address(context, builder, counters, arguments)
        narrow = _address(context, builder, stage, (arguments[2], arguments[1]))
        held, staged = builder.load(wide, align=1), builder.load(narrow, align=1)
        if isinstance(counters.dtype, types.Integer):  # Floats are never staged.
            builder.store(builder.add(held, builder.sext(staged, held.type)), wide, align=1)
            builder.store(staged.type(None), narrow, align=1)
        return cgutils.true_bit

    return types.boolean(counters, types.int64, stage), generate


@intrinsic
def amplitude(typing_context: Any, counters: Any, bucket: Any, signs: Any) -> Any:
    """The mean of a bucket of floats, each taken with its sign in ``signs``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, counters, arguments), align=1)
        is_set = _is_set(context, builder, arguments[2], BITS)
        total = _total(builder, builder.select(is_set, values, builder.fneg(values)))
        return builder.fmul(total, total.type(1 / BITS))

    return types.float64(counters, types.int64, types.uint64), generate


@intrinsic
def power(typing_context: Any, counters: Any, bucket: Any) -> Any:
    """The mean square of a bucket of floats."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, counters, arguments), align=1)
        total = _total(builder, builder.fmul(values, values))
        return builder.fmul(total, total.type(1 / BITS))

    return types.float64(counters, types.int64), generate
