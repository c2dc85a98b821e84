"""The decorators that make kernels: compiled on first use, cached on disk, free of the GIL."""

import functools
import hashlib
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])


_kernel_modules = {"offhook.kernels.vector"}
_links: dict[str, set[str]] = {}


def link_modules(interface: str, implementation: str) -> None:
    """Note that kernels which call into one module also compile code from another."""
    _kernel_modules.add(interface)
    _links.setdefault(interface, set()).add(implementation)


@functools.cache
def _source_digest(module_name: str) -> str:
    """Hash the source of a module and of all those whose kernels it can reach."""
    digest, reached = hashlib.sha256(), [module_name]
    for name in reached:
        module = sys.modules[name]
        digest.update(Path(str(module.__file__)).read_bytes())
        owners = {getattr(value, "__module__", None) for value in vars(module).values()}
        reached += sorted((_kernel_modules & owners | _links.get(name, set())) - set(reached))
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


class _Kernel:
    """Compiled apart for Python and for other kernels, and only when one of them calls it.

    The wrapper that unpacks Python's arguments takes longer to compile than most kernels do.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._options = function, options

    def _dispatcher(self, variant: str, **options: Any) -> Any:
        options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        dispatcher: Any = numba.njit(**options, **self._options)(self._function)
        try:
            dispatcher._cache = _Cache(self._function, variant)
        except RuntimeError:  # numba found no folder that it may write to
            _warn_of_no_cache()
        return dispatcher

    @functools.cached_property
    def for_python(self) -> Any:
        return self._dispatcher("python")

    @functools.cached_property
    def _for_kernels(self) -> Any:
        return self._dispatcher("kernels", no_cpython_wrapper=True)

    @property
    def _numba_type_(self) -> Any:
        return self._for_kernels._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return self.for_python(*arguments)


def _compile(function: Function, **options: Any) -> Function:
    _kernel_modules.add(function.__module__)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return cast(Function, _Kernel(function, options))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates or returns arrays."""
    return _compile(function)


def frame_kernel(function: Function) -> Function:
    """Compile a function that runs for every frame.

    It counts no references, which would cost more than its arithmetic. So it cannot allocate,
    assign one slice to another or return an array.
    """
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """Like `frame_kernel`, for a few lines in an inner loop."""
    return _compile(function, _nrt=False, forceinline=True)


def entry_point(function: Callable[..., Any], *example: Any) -> Callable[..., Any]:
    """Return a kernel's machine code for arguments like these.

    Calling it skips numba's check of the types, which takes longer than a frame does.
    """
    dispatcher = cast(_Kernel, function).for_python
    return dispatcher.compile(tuple(numba.typeof(argument) for argument in example))


def read_only(array: np.ndarray, dtype: Any = None) -> np.ndarray:
    """Give an array the type of a mapped one, so that both share one compiled kernel."""
    view = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view
