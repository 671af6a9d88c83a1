"""Arithmetic modulo the prime 2**64 - 59, in which every non-zero weight can be divided out."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from unsketch.kernels.jit import inlined
from unsketch.kernels.vectors import vector_at
from unsketch.keys.hashing import u64, wide_products

GAP = u64(59)  # 2**64 modulo the prime.
PRIME = u64(2**64 - 59)


@intrinsic
def _folded_product(typing_context: Any, left: Any, right: Any) -> Any:
    """A word congruent to the product: each fold replaces a multiple of 2**64 by one of GAP."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, narrow = ir.IntType(128), ir.IntType(64)
        value = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        for _ in range(3):
            excess = builder.mul(builder.lshr(value, wide(64)), wide(int(GAP)))
            value = builder.add(builder.and_(value, wide(2**64 - 1)), excess)
        return builder.trunc(value, narrow)

    return types.uint64(types.uint64, types.uint64), generate


@inlined
def times(left: Any, right: Any) -> Any:
    """The product of any two words, reduced."""
    product = _folded_product(left, right)
    return product - PRIME if product >= PRIME else product


@inlined
def minus(left: Any, right: Any) -> Any:
    """The difference of a reduced word and one that is at most the prime."""
    return left - right - (GAP if left < right else u64(0))


@intrinsic
def subtract_pair(typing_context: Any, words: Any, at: Any, first: Any, second: Any) -> Any:
    """Apply `minus` in place to the two words from position ``at``, as one vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = vector_at(context, builder, words, arguments[0], arguments[1], 2)
        pair = ir.VectorType(ir.IntType(64), 2)
        left, right = builder.load(address, align=8), pair(None)
        for lane in range(2):
            right = builder.insert_element(right, arguments[2 + lane], ir.IntType(32)(lane))
        gap = builder.select(builder.icmp_unsigned("<", left, right), pair(int(GAP)), pair(None))
        builder.store(builder.sub(builder.sub(left, right), gap), address, align=8)

    return types.void(words, types.uint64, types.uint64, types.uint64), generate


@inlined
def residue(weight: Any) -> Any:
    """An int64, reduced."""
    return u64(weight) - (GAP if weight < 0 else u64(0))


@inlined
def inverse(weight: Any) -> Any:
    """The inverse of a non-zero int64 by Euclid's algorithm, which is quick for small weights."""
    larger, smaller = PRIME, u64(abs(weight))
    previous, factor, negative = u64(0), u64(1), weight < 0
    while smaller > u64(1):  # Throughout, smaller = factor * weight, negated if `negative`.
        quotient = larger // smaller
        larger, smaller = smaller, larger - quotient * smaller
        previous, factor, negative = factor, previous + quotient * factor, not negative
    return PRIME - factor if negative else factor


def times_each(left: np.ndarray, right: Any) -> np.ndarray:
    """`times` of whole arrays, by NumPy."""
    high, low = wide_products(left, right)
    product = low - PRIME * (low >= PRIME)
    high, low = wide_products(high, GAP)
    combine(product, low - PRIME * (low >= PRIME), 1)
    combine(product, high * GAP, 1)
    return product


def combine(left: np.ndarray, right: np.ndarray, sign: int) -> None:
    """Add ``sign`` times ``right`` to ``left`` in place. Both are reduced."""
    taken = PRIME - right if sign > 0 else right
    borrowed = left < taken
    left -= taken
    left -= borrowed * GAP
