"""The C function in front of a kernel: `int entry(int64_t *result, ...)`, which gives 0 if it ran.

Tuples are flattened, in order, and each leaf crosses as in this table. `calls` is the other side.

    leaf               argument                    words of a result
    integer, boolean   int64                       its value
    float              double                      its bits
    structure          its address, as int64       its address
    array, bytes       a pointer; int64 a length   its owner; its address; each length

An entry that fails gives `FAILED`. A result that is only a boolean takes no word, since that is
cheaper to cross: the entry gives `TRUE` for it.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

FAILED, TRUE = 1, 2

_WORD, _STATUS, _POINTER = ir.IntType(64), ir.IntType(32), ir.IntType(8).as_pointer()
_C_NAMES = {"i64": "int64_t", "double": "double"}


def leaves(kind: Any) -> Iterator[Any]:
    if isinstance(kind, types.BaseTuple):
        for part in kind:
            yield from leaves(part)
    elif isinstance(kind, types.Integer | types.Boolean | types.Float | types.StructRef) or (
        isinstance(kind, types.Buffer) and kind.layout == "C"
    ):
        yield kind
    elif kind != types.none:
        raise TypeError(f"a value of the type {kind} cannot cross into the core")


def _parameters(leaf: Any) -> list[ir.Type]:
    if isinstance(leaf, types.Buffer):
        return [_POINTER, *[_WORD] * leaf.ndim]
    return [ir.DoubleType() if leaf == types.float64 else _WORD]


def c_type(arguments: Any) -> str:
    flat = (kind for leaf in leaves(types.Tuple(arguments)) for kind in _parameters(leaf))
    return f"int(*)(int64_t *{''.join(', ' + _C_NAMES.get(str(kind), 'void *') for kind in flat)})"


def add_entry(module: ir.Module, symbol: str, compiled: Any) -> None:
    context, signature = compiled.target_context, compiled.signature
    flat = [kind for leaf in leaves(types.Tuple(signature.args)) for kind in _parameters(leaf)]
    function = ir.Function(module, ir.FunctionType(_STATUS, [_WORD.as_pointer(), *flat]), symbol)
    builder, (out, *parameters) = ir.IRBuilder(function.append_basic_block()), function.args
    given = iter(parameters)
    status, result = context.call_conv.call_function(
        builder,
        context.declare_function(module, compiled.fndesc),
        signature.return_type,
        signature.args,
        [_gathered(context, builder, kind, given) for kind in signature.args],
    )
    with builder.if_then(status.is_error, likely=False):
        builder.ret(_STATUS(FAILED))
    if signature.return_type == types.boolean:
        builder.ret(builder.select(result, _STATUS(TRUE), _STATUS(0)))
        return
    for place, word in enumerate(_words(context, builder, signature.return_type, result)):
        builder.store(word, builder.gep(out, [_WORD(place)]))
    builder.ret(_STATUS(0))


def _gathered(context: Any, builder: Any, kind: Any, given: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(
            builder, kind, [_gathered(context, builder, k, given) for k in kind]
        )
    if isinstance(kind, types.StructRef):
        structure = cgutils.create_struct_proxy(kind)(context, builder)
        structure.meminfo = builder.inttoptr(next(given), structure.meminfo.type)
        return structure._getvalue()
    if kind == types.float64:
        return next(given)
    if not isinstance(kind, types.Buffer):
        return builder.trunc(next(given), context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    data, shape = (
        builder.bitcast(next(given), array.data.type),
        [next(given) for _ in range(kind.ndim)],
    )
    strides = [_WORD(context.get_abi_sizeof(array.data.type.pointee))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def _words(context: Any, builder: Any, kind: Any, value: Any) -> Iterator[Any]:
    if isinstance(kind, types.BaseTuple):
        for place, part in enumerate(kind):
            yield from _words(context, builder, part, builder.extract_value(value, place))
    elif isinstance(kind, types.StructRef):
        owner = cgutils.create_struct_proxy(kind)(context, builder, value).meminfo
        yield builder.ptrtoint(owner, _WORD)
    elif isinstance(kind, types.Buffer):
        array = context.make_array(kind)(context, builder, value)
        yield from (builder.ptrtoint(pointer, _WORD) for pointer in (array.meminfo, array.data))
        yield from cgutils.unpack_tuple(builder, array.shape)
    elif kind == types.float64:
        yield builder.bitcast(value, _WORD)
    elif kind != types.none:
        yield (builder.sext if getattr(kind, "signed", False) else builder.zext)(value, _WORD)
