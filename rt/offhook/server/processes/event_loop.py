"""An event loop that serves its sockets in strict rotation when it cannot keep up.

asyncio asks for all the ready sockets at once. One that becomes ready just afterwards then waits
for that whole round and for its place in the next. Linux moves each socket that it reports to the
back of its queue, so asking for a few at a time halves the longest wait.
"""

import asyncio
import os
import select
import selectors
import sys
from selectors import EVENT_READ, EVENT_WRITE, SelectorKey
from typing import Any

_SOCKETS_AT_ONCE = 32

if sys.platform == "linux":

    class _RotatingSelector(selectors.EpollSelector):
        def __init__(self) -> None:
            super().__init__()
            self._epoll = select.epoll.fromfd(os.dup(self.fileno()))
            self._keys: dict[int, SelectorKey] = {}  # `get_map` is slower than the rest of `select`

        def register(self, fileobj: Any, events: int, data: Any = None) -> SelectorKey:
            key = super().register(fileobj, events, data)
            self._keys[key.fd] = key
            return key

        def modify(self, fileobj: Any, events: int, data: Any = None) -> SelectorKey:
            key = super().modify(fileobj, events, data)
            self._keys[key.fd] = key
            return key

        def unregister(self, fileobj: Any) -> SelectorKey:
            key = super().unregister(fileobj)
            del self._keys[key.fd]
            return key

        def select(self, timeout: float | None = None) -> list[tuple[SelectorKey, int]]:
            wait, ready = None if timeout is None else max(timeout, 0), []
            for descriptor, flags in self._epoll.poll(wait, _SOCKETS_AT_ONCE):
                if key := self._keys.get(descriptor):
                    # An error or a hang-up wakes both the reader and the writer.
                    events = EVENT_READ if flags & ~select.EPOLLOUT else 0
                    events |= EVENT_WRITE if flags & ~select.EPOLLIN else 0
                    ready.append((key, events & key.events))
            return ready

        def close(self) -> None:
            self._epoll.close()
            super().close()


def new_event_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "linux":
        return asyncio.SelectorEventLoop(_RotatingSelector())
    return asyncio.new_event_loop()
