"""Kernels compiled by numba on first use, cached on disk, and free of the GIL."""

import functools
import hashlib
import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target
from numba.experimental import structref
from numba.extending import overload, register_jitable

from offhook.kernels import byte_products, intrinsics, lanes, portable, registers

uses_cache = True  # not while the core is built, when numba makes no machine code

_CONSTANTS = (types.IntegerLiteral, types.BooleanLiteral)


@functools.cache
def _source_digest(module_name: str) -> str:
    """Hash the source of a module and of all those whose kernels it can reach."""
    digest = hashlib.sha256()
    shared = (byte_products, intrinsics, lanes, registers)
    reached = [module_name, *(module.__name__ for module in shared)]
    for name in reached:
        module = sys.modules[name]
        digest.update(Path(str(module.__file__)).read_bytes())
        owners = {
            owner for value in vars(module).values() for owner in getattr(value, "written_in", ())
        }
        reached += sorted(owners - set(reached))
    return digest.hexdigest()


class _Files(IndexDataCacheFile):
    """Names each variant's file after its key.

    numba takes the next free number, so two processes that compile different variants at once can
    pick the same file, and leave one variant's key pointing at the other's machine code.
    """

    def save(self, key: Any, data: Any) -> None:
        files: Any = self  # numba's stubs leave out its private members
        name = files._data_name(int.from_bytes(hashlib.sha256(files._dump(key)).digest()[:8]))
        files._save_data(name, data)
        files._save_index(files._load_index() | {key: name})

    def _load_index(self) -> Any:
        """An upgrade leaves the cache behind, and it may name classes that have since moved."""
        try:
            return super()._load_index()
        except (ImportError, AttributeError):
            return {}


class _Cache(FunctionCache):
    """numba watches only a kernel's own file, so an edited callee would leave stale code."""

    def __init__(self, function: Any, variant: str) -> None:
        super().__init__(function)
        self._variant = variant
        self._cache_file.__class__ = _Files

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        source = _source_digest(self._py_func.__module__)
        checked = numba.config.BOUNDSCHECK  # type: ignore[attr-defined]
        return super()._index_key(sig, codegen), source, checked, self._variant

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        compiled = super().load_overload(sig, target_context)
        if compiled is None:
            _announce_compiling()
        return compiled


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger(__package__).info("compiling kernels, which takes a moment the first time")


@functools.cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__package__).warning(
        "no folder can hold the compiled kernels, so each start compiles them; "
        "set NUMBA_CACHE_DIR to one that can be written"
    )


def _widened(kind: Any) -> Any:
    return types.unliteral(kind) if isinstance(kind, _CONSTANTS) else kind


def dispatcher(function: Callable[..., Any], variant: str, **options: Any) -> Any:
    while portable.unregistered:
        register_jitable(error_model="numpy")(portable.unregistered.pop())
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    made: Any = numba.njit(**options)(function)
    # A constant argument would get a copy of the kernel, and of all that it passes it on to.
    template = made.get_call_template
    made.get_call_template = lambda kinds, named: template(tuple(map(_widened, kinds)), named)
    try:
        if uses_cache:
            made._cache = _Cache(function, variant)
    except RuntimeError:  # numba found no folder that it may write to
        _warn_of_no_cache()
    return made


def compiled_for(made: Any, example: Sequence[Any]) -> Callable[..., Any]:
    return made.compile(tuple(numba.typeof(argument) for argument in example))


def intrinsic_named(name: str) -> Any:
    return getattr(registers, name, None) or getattr(intrinsics, name)


def type_of(value: Any) -> Any:
    context: Any = cpu_target.typing_context
    context.refresh()  # the value may have been registered in the middle of a compilation
    return context.resolve_value_type(value)


def overloaded(
    usual: Callable[..., Any], by_class: Mapping[type, Callable[..., Any]], allocates: bool
) -> Callable[..., Any]:
    def declared() -> None: ...

    def choose(first: Any, *_: Any) -> Any:
        return by_class.get(getattr(first, "instance_class", type(None)), usual)

    options: Any = {"_nrt": allocates, "error_model": "numpy"}
    overload(declared, jit_options=options, strict=False)(choose)
    return declared


@structref.register
class StructureType(types.StructRef):
    def preprocess_fields(self, fields: Any) -> Any:
        return tuple((name, types.unliteral(kind)) for name, kind in fields)


class Structure(structref.StructRefProxy):
    """What Python holds of a `structure`."""


structref.define_boxing(StructureType, Structure)


def constructor(fields: Sequence[str]) -> Callable[..., Any]:
    def construct() -> None: ...

    structref.define_constructor(construct, StructureType, fields)
    return construct
