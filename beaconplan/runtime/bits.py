"""Single processor instructions for kernels: on the bits of a word, and on 16 numbers at once.

A *block* is `WIDTH` neighbouring entries of a contiguous array, and a *mask* has a bit for each.
LLVM turns these into the vector instructions of whatever processor it compiles for. They can be
called from kernels only, and check no bounds.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WIDTH = 16
_MASK, _FLAGS = ir.IntType(WIDTH), ir.VectorType(ir.IntType(1), WIDTH)


def _block(context: Any, builder: Any, kind: Any, array: Any, number: Any) -> Any:
    """A pointer to a block of an array, which counts as flat."""
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [number])


def _repeated(builder: Any, value: Any) -> Any:
    blank, lanes = ir.VectorType(value.type, WIDTH)(None), ir.VectorType(ir.IntType(32), WIDTH)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, lanes(None))


def _add_where(_: Any, array: Any, block: Any, mask: Any, value: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, given: Any) -> None:
        at = _block(context, builder, array, given[0], given[1])
        values = _repeated(builder, given[3])
        values = builder.select(builder.bitcast(given[2], _FLAGS), values, values.type(None))
        add = builder.fadd if isinstance(array.dtype, types.Float) else builder.add
        builder.store(add(builder.load(at, align=1), values), at, align=1)

    return types.void(array, types.int64, types.uint16, array.dtype), write


def _sums_from(_: Any, array: Any, block: Any, other: Any, least: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, given: Any) -> Any:
        blocks = (_block(context, builder, array, given[0], number) for number in given[1:3])
        sums = builder.add(*(builder.load(at, align=1) for at in blocks))
        flags = builder.icmp_signed(">=", sums, _repeated(builder, given[3]))
        return builder.zext(builder.bitcast(flags, _MASK), ir.IntType(64))

    return types.int64(array, types.int64, types.int64, array.dtype), write


def _dot(_: Any, singles: Any, block: Any, octets: Any, other: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, given: Any) -> Any:
        floats = builder.load(_block(context, builder, singles, given[0], given[1]), align=1)
        wholes = builder.load(_block(context, builder, octets, given[2], given[3]), align=1)
        terms, half = builder.fmul(floats, builder.uitofp(wholes, floats.type)), WIDTH
        while half := half // 2:
            lanes = ir.VectorType(ir.IntType(32), half)
            low, high = (lanes([*range(first, first + half)]) for first in (0, half))
            terms = builder.fadd(*(builder.shuffle_vector(terms, terms, at) for at in (low, high)))
        return builder.extract_element(terms, ir.IntType(32)(0))

    return types.float32(singles, types.int64, octets, types.int64), write


def _lowest_bit(_: Any, word: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return builder.cttz(given[0], ir.IntType(1)(0))

    return types.int64(types.int64), write


def _count_bits(_: Any, word: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return builder.ctpop(given[0])

    return types.int64(types.int64), write


add_where = cast(Callable[[Any, int, int, float], None], intrinsic(_add_where))
"""``add_where(array, block, mask, value)`` adds to the entries of a block that the mask has."""
sums_from = cast(Callable[[Any, int, int, int], int], intrinsic(_sums_from))
"""``sums_from(array, block, other, least)`` is the mask of where two blocks add up to ``least``
or more."""
dot = cast(Callable[[Any, int, Any, int], float], intrinsic(_dot))
"""``dot(singles, block, octets, other)`` is the dot product of a block of each, of 32-bit floats
and of bytes. It adds in one order on every processor."""
lowest_bit = cast(Callable[[int], int], intrinsic(_lowest_bit))
"""The place of the lowest bit that is set in a word."""
count_bits = cast(Callable[[int], int], intrinsic(_count_bits))
"""How many bits are set in a word."""
