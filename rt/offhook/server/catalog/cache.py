"""A bounded cache of things that take a while to make."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Cache(Generic[Key, Value]):
    """Makes each value once, however many calls wait for it, and forgets the least recent."""

    def __init__(
        self, make: Callable[[Key], Awaitable[Value]], size_of: Callable[[Value], int], room: int
    ) -> None:
        self._make, self._size_of, self._room = make, size_of, room
        self._values: OrderedDict[Key, Value] = OrderedDict()
        self._making: dict[Key, asyncio.Task[Value]] = {}

    async def get(self, key: Key) -> Value:
        if key in self._values:
            self._values.move_to_end(key)
            return self._values[key]
        if key not in self._making:
            self._making[key] = asyncio.create_task(self._add(key))
            self._making[key].add_done_callback(_overlook_failure)
        return await asyncio.shield(self._making[key])  # one caller's hang-up must not cancel it

    async def _add(self, key: Key) -> Value:
        try:
            value = self._values[key] = await self._make(key)
        finally:
            del self._making[key]
        self._room -= self._size_of(value)
        while self._room < 0 and len(self._values) > 1:
            self._room += self._size_of(self._values.popitem(last=False)[1])
        return value


def _overlook_failure(task: asyncio.Task[Value]) -> None:
    """Those who still wait will report it."""
    if not task.cancelled():
        task.exception()
