"""The operations of `vector` as LLVM code, which names no instruction set."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from offhook.kernels import byte_products
from offhook.kernels.byte_products import block_groups, multiply_pairs, repeat_word
from offhook.kernels.lanes import DEVIATION_SHIFT, LANES, ROWS_AT_ONCE

_intrinsic: Callable[[Any], Any] = intrinsic  # callers do not pass the first argument

knows_cpu = True  # not while a core is built, when each level gets its own `byte_products`

_SIDE_BY_SIDE = (6, 4, 2, 1)  # blocks; one sum alone would wait on its own last addition

_I8, _I16, _I32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)
_SUMS = ir.VectorType(_I32, LANES)
_PAIRS = ir.VectorType(_I16, 2 * LANES)
_BYTE_PAIRS = ir.VectorType(_I8, 2 * LANES)


class _Emitter:
    """Shorthand for the IR that the intrinsics share."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder
        self.arguments = [
            context.make_array(kind)(context, builder, value)
            if isinstance(kind, types.Array)
            else context.cast(builder, value, kind, types.intp)
            for kind, value in zip(signature.args, arguments, strict=True)
        ]

    def address(self, array: Any, unit: Any, index: Any) -> Any:
        return self.builder.gep(self.builder.bitcast(array.data, unit.as_pointer()), [index])

    def load(self, array: Any, unit: Any, index: Any) -> Any:
        return self.builder.load(self.address(array, unit, index), align=1)

    def broadcast(self, array: Any, index: Any, result: Any) -> Any:
        """Repeat the array's `index`th four bytes in every lane."""
        word = self.load(array, _I32, index)
        return self.builder.bitcast(repeat_word(self.builder, word), result)

    def new_sums(self) -> Any:
        total = cgutils.alloca_once(self.builder, _SUMS)
        self.builder.store(ir.Constant(_SUMS, None), total)
        return total

    def sum_blocks(self, table: Any, block: Any, count: int, term: Any) -> list[Any]:
        """Add up `term(row of the table, step)` over the steps of `count` blocks, side by side."""
        builder = self.builder
        steps = builder.extract_value(table.shape, 1)
        firsts = [builder.mul(builder.add(block, block.type(n)), steps) for n in range(count)]
        totals = [self.new_sums() for _ in firsts]
        with cgutils.for_range(builder, steps) as loop:
            for first, total in zip(firsts, totals, strict=True):
                value = term(builder.add(first, loop.index), loop.index)
                builder.store(builder.add(builder.load(total), value), total)
        return [builder.load(total) for total in totals]


def _contiguous(*pairs: tuple[Any, Any]) -> bool:
    return all(
        isinstance(array, types.Array) and array.layout == "C" and array.dtype == dtype
        for array, dtype in pairs
    )


@_intrinsic
def stay_apart(_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.discard("alwaysinline")  # numba hands it down to callees
        builder.function.attributes.add("noinline")

    return types.void(), generate


@_intrinsic
def multiply(_context: Any, matrix: Any, vector: Any, out: Any) -> Any:
    weight: Any = matrix.dtype if matrix.dtype == types.int8 else types.int16
    if not _contiguous((matrix, weight), (vector, types.int16), (out, types.int32)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _Emitter(context, builder, signature, arguments)
        matrix, vector, out = emit.arguments
        stored = ir.VectorType(ir.IntType(weight.bitwidth), 2 * LANES)

        def term(row: Any, step: Any) -> Any:
            weights = emit.load(matrix, stored, row)
            return multiply_pairs(builder, weights, emit.broadcast(vector, step, _PAIRS))

        for block, count in block_groups(
            builder, builder.extract_value(matrix.shape, 0), _SIDE_BY_SIDE
        ):
            for n, sums in enumerate(emit.sum_blocks(matrix, block, count, term)):
                place = emit.address(out, _SUMS, builder.add(block, block.type(n)))
                builder.store(sums, place, align=1)

    return types.void(matrix, vector, out), generate


@_intrinsic
def multiply_rows(_context: Any, matrix: Any, rows: Any, out: Any) -> Any:
    if not _contiguous((matrix, types.int8), (rows, types.int16), (out, types.int32)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _Emitter(context, builder, signature, arguments)
        matrix, rows, out = emit.arguments
        blocks, steps = (builder.extract_value(matrix.shape, axis) for axis in (0, 1))
        number, outputs = blocks.type, builder.extract_value(out.shape, 1)

        def place(major: Any, size: Any, minor: Any) -> Any:
            return builder.add(builder.mul(major, size), minor)

        for block, count in block_groups(builder, blocks, (3, 1)):
            owned = [builder.add(block, number(n)) for n in range(count)]
            totals = [[emit.new_sums() for _ in range(ROWS_AT_ONCE)] for _ in owned]
            with cgutils.for_range(builder, steps) as loop:
                inputs = [
                    emit.broadcast(rows, place(number(row), steps, loop.index), _PAIRS)
                    for row in range(ROWS_AT_ONCE)
                ]
                for own, sums in zip(owned, totals, strict=True):
                    weights = emit.load(matrix, _BYTE_PAIRS, place(own, steps, loop.index))
                    for pairs, total in zip(inputs, sums, strict=True):
                        products = multiply_pairs(builder, weights, pairs)
                        builder.store(builder.add(builder.load(total), products), total)
            for own, sums in zip(owned, totals, strict=True):
                for row, total in enumerate(sums):
                    first = place(number(row), outputs, builder.mul(own, number(LANES)))
                    target = builder.bitcast(emit.address(out, _I32, first), _SUMS.as_pointer())
                    builder.store(builder.load(total), target, align=1)

    return types.void(matrix, rows, out), generate


@_intrinsic
def multiply_bytes(_context: Any, matrix: Any, rows: Any, count: Any, out: Any) -> Any:
    if not _contiguous((matrix, types.int8), (rows, types.uint8), (out, types.int32)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        matrix, rows, count, out = _Emitter(context, builder, signature, arguments).arguments
        if knows_cpu:
            routine = byte_products.define(builder.module, context.codegen().magic_tuple()[2])
            routine.linkage = "internal"
        else:
            routine = byte_products.declare(builder.module)
        blocks, steps, _ = cgutils.unpack_tuple(builder, matrix.shape)
        words = builder.lshr(builder.extract_value(rows.shape, 1), count.type(2))
        places = [builder.bitcast(array.data, _I32.as_pointer()) for array in (matrix, rows, out)]
        outputs = builder.extract_value(out.shape, 1)
        builder.call(
            routine, [places[0], blocks, steps, places[1], count, words, places[2], outputs]
        )

    return types.void(matrix, rows, count, out), generate


@_intrinsic
def nearest_in_block(
    _context: Any, means: Any, scales: Any, offsets: Any, block: Any, vector: Any
) -> Any:
    if not _contiguous(
        (means, types.int8), (scales, types.int8), (offsets, types.int32), (vector, types.int16)
    ):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emit = _Emitter(context, builder, signature, arguments)
        means, scales, offsets, block, vector = emit.arguments

        def term(row: Any, step: Any) -> Any:
            mean, scale = (
                builder.sext(emit.load(a, _BYTE_PAIRS, row), _PAIRS) for a in (means, scales)
            )
            deviation = builder.mul(builder.sub(emit.broadcast(vector, step, _PAIRS), mean), scale)
            deviation = builder.ashr(deviation, ir.Constant(_PAIRS, [DEVIATION_SHIFT] * 2 * LANES))
            return multiply_pairs(builder, deviation, deviation)

        [distances] = emit.sum_blocks(means, block, 1, term)
        costs = builder.add(distances, emit.load(offsets, _SUMS, block))
        least = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_I32, [_SUMS]), "llvm.vector.reduce.smin.v16i32"
        )
        return builder.call(least, [costs])

    return types.int32(means, scales, offsets, block, vector), generate


@_intrinsic
def bit_length(_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], ir.IntType(1)(0))
        return builder.sub(zeros.type(64), zeros)

    return types.int64(types.int64), generate


@_intrinsic
def count_ones(_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate
