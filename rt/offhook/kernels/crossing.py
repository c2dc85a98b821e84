"""What crosses between Python and the prebuilt core. The core only borrows Python's arrays."""

import functools
from collections.abc import Callable
from typing import Any, NoReturn

import _cffi_backend  # cffi itself would load a parser of C
import numpy as np

ffi = _cffi_backend.FFI()
_BYTES = ffi.typeof("char *")

Release = Callable[[int], None]


class Handle:
    """A `structure` that lives in the core."""

    __slots__ = ("_borrowed", "_release", "address", "kind")

    def __init__(self, kind: str, address: int, release: Release, borrowed: object) -> None:
        self.kind, self.address, self._release, self._borrowed = kind, address, release, borrowed

    def __del__(self) -> None:
        self._release(self.address)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a kernel's state cannot be copied, or leave its process")


def kind_of(value: Any) -> str:
    """Name a value's type, as finely as compiled code depends on it."""
    if isinstance(value, np.ndarray):
        is_plain = value.flags.c_contiguous and value.flags.aligned
        return f"{_name_of(value.dtype)}[{value.ndim if is_plain else 'strided'}]"
    if isinstance(value, tuple):
        return f"{type(value).__name__}({' '.join(map(kind_of, value))})"
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return "int"
    return value.kind if isinstance(value, Handle) else type(value).__name__


@functools.cache
def _name_of(dtype: np.dtype) -> str:
    return "+".join(field[0] + field[1] for field in dtype.descr) if dtype.names else dtype.str


def adopt_array(
    address: int,
    size: int,
    shape: tuple[int, ...],
    dtype: np.dtype,
    owner: int,
    release: Release,
    borrowed: object,
) -> np.ndarray:
    """View so many bytes of the core's memory, which stays while the view lives."""
    memory = ffi.gc(ffi.cast(_BYTES, address), lambda _, borrowed=borrowed: release(owner))
    return np.ndarray(shape, dtype, ffi.buffer(memory, size))
