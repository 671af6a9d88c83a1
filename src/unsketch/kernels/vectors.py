"""Pieces for kernels that spell out vector instructions. LLVM fits them to the machine."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def splat(builder: Any, value: Any, lanes: int) -> Any:
    """A vector with ``value`` in each lane."""
    vector = ir.VectorType(value.type, lanes)(ir.Undefined)
    first = builder.insert_element(vector, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, vector, ir.VectorType(ir.IntType(32), lanes)(None))


def vector_at(context: Any, builder: Any, kind: Any, array: Any, index: Any, lanes: int) -> Any:
    """A pointer to ``lanes`` items of a contiguous array of type ``kind``, from a flat index."""
    first = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    return builder.bitcast(builder.gep(first, [index]), vector.as_pointer())


@intrinsic
def trailing_zeros(typing_context: Any, word: Any) -> Any:
    """The place of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@intrinsic
def prefetch(typing_context: Any, table: Any, row: Any) -> Any:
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


@intrinsic
def leading_zeros(context: Any, word: Any) -> Any:
    """The zero bits above the highest one of an integer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return word(word), generate
