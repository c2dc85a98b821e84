"""The decorators that make kernels. They import numba only when one must be compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from offhook.kernels import core

Function = TypeVar("Function", bound=Callable[..., Any])


def _jit() -> Any:
    from offhook.kernels import jit  # with numba, it takes a second and 150 MB

    return jit


class Compilable:
    """Stands in a kernel's globals for what `make` will give once numba looks at it."""

    def __init__(self, function: Callable[..., Any], make: Callable[[], Any]) -> None:
        functools.update_wrapper(cast(Any, self), function)
        self.written_in, self._make = [function.__module__], make  # which the cache watches

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return _jit().type_of(self._make())


class Kernel(Compilable):
    """Taken from the prebuilt core; or else compiled apart for Python and for other kernels.

    The wrapper that unpacks Python's arguments takes longer to compile than most kernels do.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, lambda: self.for_kernels)
        self.name = f"{function.__module__}.{function.__name__}"
        self._function, self._options = function, options

    @functools.cached_property
    def for_python(self) -> Any:
        return _jit().dispatcher(self._function, "python", **self._options)

    @functools.cached_property
    def for_kernels(self) -> Any:
        options = self._options | {"no_cpython_wrapper": True}
        return _jit().dispatcher(self._function, "kernels", **options)

    def __call__(self, *arguments: Any) -> Any:
        return (core.find(self, arguments) or self.for_python)(*arguments)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates or returns arrays."""
    return cast(Function, Kernel(function))


def frame_kernel(function: Function) -> Function:
    """Compile a function that runs for every frame.

    It counts no references, which would cost more than its arithmetic. So it cannot allocate,
    assign one slice to another or return an array.
    """
    return cast(Function, Kernel(function, _nrt=False))


def inline_kernel(function: Function) -> Function:
    """Like `frame_kernel`, for a few lines in an inner loop."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=True))


def intrinsic(function: Function) -> Function:
    """Stand for the LLVM code that has this name in `intrinsics` or `registers`."""
    return cast(Function, Compilable(function, lambda: _jit().intrinsic_named(function.__name__)))


class Interface(Compilable):
    """A kernel with an implementation for each class of its first argument, a named tuple.

    A class that has none gets the declared function itself.
    """

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        super().__init__(function, lambda: _jit().overloaded(function, self.by_class, allocates))
        self.by_class: dict[type, Callable[..., Any]] = {}


def interface(*, allocates: bool = False) -> Callable[[Function], Function]:
    def declare(function: Function) -> Function:
        return cast(Function, Interface(function, allocates))

    return declare


def implements(declared: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """Register the decorated function as an `interface`, for tuples of this class."""

    def register(function: Function) -> Function:
        shared = cast(Interface, declared)
        shared.by_class[kind] = function
        shared.written_in.append(function.__module__)
        return function

    return register


def structure(*fields: str) -> Callable[..., Any]:
    """Return the kernel that makes a mutable record, which Python holds as one pointer."""
    return cast(Any, Compilable(structure, lambda: _jit().constructor(fields)))


def entry_point(function: Callable[..., Any], *example: Any) -> Callable[..., Any]:
    """Return a kernel's machine code for arguments like these.

    Calling it skips the check of the types, which takes longer than a frame does.
    """
    own = cast(Kernel, function)
    return core.find(own, example) or _jit().compiled_for(own.for_python, example)


def read_only(array: np.ndarray, dtype: Any = None) -> np.ndarray:
    """Give an array the type of a mapped one, so that both share one compiled kernel."""
    view = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view
