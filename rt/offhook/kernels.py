"""The decorators that make kernels: compiled on first use, cached on disk, free of the GIL."""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _source_digest(module_name: str) -> str:
    """Hash a module with those of Offhook's modules from which it imports kernels."""
    module = sys.modules[module_name]
    owners = {getattr(value, "__module__", None) for value in vars(module).values()}
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for owner in sorted(_kernel_modules & owners - {module_name}):
        digest.update(_source_digest(owner).encode())
    return digest.hexdigest()


class _Cache(FunctionCache):
    """numba watches only a kernel's own file, so an edited callee would leave stale code."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _source_digest(self._py_func.__module__)


_kernel_modules = {"offhook.vector"}


def _compile(function: Function, **options: Any) -> Function:
    _kernel_modules.add(function.__module__)
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates or returns arrays."""
    return _compile(function)


def frame_kernel(function: Function) -> Function:
    """Compile a function that runs for every frame.

    It counts no references, which would cost more than its arithmetic. So it cannot allocate,
    assign one slice to another or return an array.
    """
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def inline_kernel(function: Function) -> Function:
    """Like `frame_kernel`, for a few lines in an inner loop."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True, forceinline=True)
