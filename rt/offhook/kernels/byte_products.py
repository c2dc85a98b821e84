"""The LLVM routine behind `multiply_bytes`. It alone has a form for a kind of CPU.

No portable code makes LLVM use VNNI's products of four bytes. Both forms are exact.
"""

import itertools
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from offhook.kernels.lanes import LANES, ROWS_AT_ONCE

_NAME = "offhook_multiply_bytes"

_I16, _I32, _I64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)
_WORDS = ir.VectorType(_I32, LANES)
_PAIRS = ir.VectorType(_I16, 2 * LANES)
_ADDRESS = _I32.as_pointer()
# The matrix, its blocks and steps; the rows, their number and length; the output, and its width.
_SIGNATURE = ir.FunctionType(ir.VoidType(), [*[_ADDRESS, _I64, _I64] * 2, _ADDRESS, _I64])


def pick(builder: Any, vector: Any, lanes: Any) -> Any:
    lanes = list(lanes)
    mask = ir.Constant(ir.VectorType(_I32, len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


def repeat_word(builder: Any, word: Any) -> Any:
    return pick(builder, builder.insert_element(_WORDS(None), word, _I32(0)), [0] * LANES)


def multiply_pairs(builder: Any, left: Any, right: Any) -> Any:
    """Multiply int16 vectors and add neighbours: the pattern of x86's pmaddwd."""
    wide = ir.VectorType(_I32, 2 * LANES)
    products = builder.mul(builder.sext(left, wide), builder.sext(right, wide))
    even, odd = (pick(builder, products, range(first, 2 * LANES, 2)) for first in (0, 1))
    return builder.add(even, odd)


def _widened_inputs(builder: Any) -> list[Any]:
    """Return copies of the rows that hold only their even bytes and their odd ones, as int16."""
    _, _, _, rows, count, length, _, _ = builder.function.args
    size = builder.mul(count, length)
    halves = [builder.alloca(_I32, size) for _ in range(2)]
    with cgutils.for_range(builder, size) as loop:
        word = builder.load(builder.gep(rows, [loop.index]), align=1)
        for shift, half in zip((0, 8), halves, strict=True):
            pair = builder.and_(builder.lshr(word, _I32(shift)), _I32(0x00FF00FF))
            builder.store(pair, builder.gep(half, [loop.index]))
    return halves


def _add_by_pairs(builder: Any, total: Any, weights: Any, inputs: list[Any]) -> Any:
    eight, weights = _PAIRS([8] * 2 * LANES), builder.bitcast(weights, _PAIRS)
    for high, pairs in zip((builder.shl(weights, eight), weights), inputs, strict=True):
        products = multiply_pairs(
            builder, builder.ashr(high, eight), builder.bitcast(pairs, _PAIRS)
        )
        total = builder.add(total, products)
    return total


def _add_by_vnni(builder: Any, total: Any, weights: Any, inputs: list[Any]) -> Any:
    # LLVM 22 changed the operands' type, and still reads the older one.
    kind = ir.FunctionType(_WORDS, [_WORDS] * 3)
    products = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx512.vpdpbusd.512")
    return builder.call(products, [total, *inputs, weights])


def _emit_group(
    builder: Any, add: Any, copies: list[Any], block: Any, width: int, count: int
) -> None:
    """Multiply `width` blocks by `count` rows, with all their sums in registers."""
    matrix, _, steps, _, _, length, out, outputs = builder.function.args

    def at(base: Any, major: Any, size: Any, minor: Any) -> Any:
        return builder.gep(base, [builder.add(builder.mul(major, size), minor)])

    matrix = builder.bitcast(matrix, _WORDS.as_pointer())
    blocks = [builder.add(block, _I64(n)) for n in range(width)]
    totals = {key: cgutils.alloca_once(builder, _WORDS) for key in _grid(width, count)}
    for total in totals.values():
        builder.store(_WORDS(None), total)
    with cgutils.for_range(builder, steps) as loop:
        weights = [builder.load(at(matrix, own, steps, loop.index), align=1) for own in blocks]
        for (n, row), total in totals.items():
            words = (
                builder.load(at(rows, _I64(row), length, loop.index), align=1) for rows in copies
            )
            inputs = [repeat_word(builder, word) for word in words]
            builder.store(add(builder, builder.load(total), weights[n], inputs), total)
    for (n, row), total in totals.items():
        place = at(out, _I64(row), outputs, builder.mul(blocks[n], _I64(LANES)))
        builder.store(builder.load(total), builder.bitcast(place, _WORDS.as_pointer()), align=1)


def _grid(width: int, count: int) -> list[tuple[int, int]]:
    return list(itertools.product(range(width), range(count)))


def block_groups(builder: Any, blocks: Any, widths: tuple[int, ...]) -> Any:
    """Emit a loop for each width, over the blocks that the larger widths leave."""
    done = blocks.type(0)
    for width in widths:
        end = builder.sub(blocks, builder.urem(builder.sub(blocks, done), blocks.type(width)))
        with cgutils.for_range_slice(builder, done, end, blocks.type(width)) as (block, _):
            yield block, width
        done = end


def declare(module: ir.Module) -> ir.Function:
    return cgutils.get_or_insert_function(module, _SIGNATURE, _NAME)


def define(module: ir.Module, features: str) -> ir.Function:
    """Give a module the routine, in the form that suits a CPU with these features of LLVM's."""
    function = declare(module)
    if not function.is_declaration:
        return function
    function.attributes.add("noinline")
    builder, has_vnni = ir.IRBuilder(function.append_basic_block()), "+avx512vnni" in features
    add, widths = (_add_by_vnni, (6, 2, 1)) if has_vnni else (_add_by_pairs, (1,))
    copies = [function.args[3]] if has_vnni else _widened_inputs(builder)
    for count in range(1, ROWS_AT_ONCE + 1):
        with builder.if_then(builder.icmp_signed("==", function.args[4], _I64(count))):
            for block, width in block_groups(builder, function.args[1], widths):
                _emit_group(builder, add, copies, block, width, count)
    builder.ret_void()
    return function
