"""`vector.Lanes` for numba: its type, and its operations as LLVM code."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from offhook.kernels.byte_products import pick, repeat_word
from offhook.kernels.lanes import LANES

_intrinsic: Callable[[Any], Any] = intrinsic  # callers do not pass the first argument

_I32 = ir.IntType(32)
_WORDS = ir.VectorType(_I32, LANES)
_LONGS = ir.VectorType(ir.IntType(64), LANES // 2)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES = LanesType()


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORDS)


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    return repeat_word(builder, context.cast(builder, value, kind, types.int32))


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return the address of 16 elements of the first argument, from the second on."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    start = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    stored = ir.VectorType(ir.IntType(kind.dtype.bitwidth), LANES)
    return builder.bitcast(builder.gep(array.data, [start]), stored.as_pointer())


def _is_row(array: Any) -> bool:
    is_plain = isinstance(array, types.Array) and (array.ndim, array.layout) == (1, "C")
    return is_plain and array.dtype in (types.uint8, types.int16, types.int32)


@_intrinsic
def load(_context: Any, array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_place(context, builder, signature, arguments), align=1)
        return (builder.sext if array.dtype.signed else builder.zext)(values, _WORDS)

    return (_LANES(array, start), generate) if _is_row(array) else None


@_intrinsic
def store(_context: Any, array: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = _place(context, builder, signature, arguments)
        stored = ir.VectorType(ir.IntType(array.dtype.bitwidth), LANES)
        builder.store(builder.trunc(arguments[2], stored), place, align=1)

    return (types.void(array, start, _LANES), generate) if _is_row(array) else None


def _pairwise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(signature.args, arguments, strict=True)
            return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

        return _LANES(left, right), generate

    return _intrinsic(operation)


def _choice(order: str) -> Any:
    return _pairwise(lambda b, one, other: b.select(b.icmp_signed(order, one, other), one, other))


lesser, greater = _choice("<"), _choice(">")


def _define(symbol: Any, operation: Any) -> None:
    @overload(symbol, inline="always")
    def choose(left, right):  # type: ignore[no-untyped-def]
        if left == _LANES and (right == _LANES or isinstance(right, types.Integer)):
            return lambda left, right: operation(left, right)


_define(operator.add, _pairwise(ir.IRBuilder.add))
_define(operator.mul, _pairwise(ir.IRBuilder.mul))
_define(operator.rshift, _pairwise(ir.IRBuilder.ashr))


@_intrinsic
def scaled(_context: Any, lanes: Any, factors: Any, bits: Any, bias: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def each(value: Any) -> Any:
            return pick(builder, builder.insert_element(_LONGS(None), value, _I32(0)), [0] * 8)

        left, right = (
            builder.bitcast(_spread(context, builder, signature.args[n], arguments[n]), _LONGS)
            for n in (0, 1)
        )
        shift, added = (
            each(context.cast(builder, arguments[n], signature.args[n], types.int64))
            for n in (2, 3)
        )
        half, halves = _LONGS([32] * 8), []
        # As even and odd lanes, the products stay where they are: the pattern of x86's pmuldq.
        for pair in ([builder.shl(side, half) for side in (left, right)], (left, right)):
            product = builder.mul(*(builder.ashr(side, half) for side in pair))
            halves.append(builder.bitcast(builder.lshr(builder.add(product, added), shift), _WORDS))
        order = [lane // 2 * 2 + lane % 2 * LANES for lane in range(LANES)]
        return builder.shuffle_vector(*halves, _WORDS(order))

    return _LANES(lanes, factors, bits, bias), generate
