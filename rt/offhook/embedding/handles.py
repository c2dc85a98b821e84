"""What C holds in place of Python's objects: serial numbers, which are never used twice."""

import itertools
import threading
from typing import Any, Generic, TypeVar

from _offhook import ffi

from offhook.errors import OffhookError

Item = TypeVar("Item")

# One series for all kinds. They look like aligned addresses, since some hosts check for that.
_serials = itertools.count(1 << 32, 16)


class HandleError(OffhookError):
    """A handle that is NULL, freed or of another kind."""


class BusyError(OffhookError):
    """Something that cannot be used or freed just now."""


class Handles(Generic[Item]):
    """The live objects of one kind."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._pointer = ffi.typeof(f"offhook_{kind} *")
        self._items: dict[Any, Item] = {}  # cffi compares pointers by their address
        self._lock = threading.Lock()

    def add(self, item: Item) -> Any:
        with self._lock:
            handle = ffi.cast(self._pointer, next(_serials))
            self._items[handle] = item
        return handle

    def __getitem__(self, handle: Any) -> Item:
        try:
            return self._items[handle]
        except KeyError:
            raise self._refusal(handle) from None

    def remove(self, handle: Any) -> None:
        with self._lock:
            if self._items.pop(handle, None) is None:
                raise self._refusal(handle)

    def values(self) -> list[Item]:
        with self._lock:
            return list(self._items.values())

    def _refusal(self, handle: Any) -> HandleError:
        fault = f"was freed, or never was a {self._kind}" if handle else "is NULL"
        return HandleError(f"the {self._kind} {fault}; pass a live handle")
