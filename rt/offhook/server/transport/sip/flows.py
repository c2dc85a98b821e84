"""The way back to a peer. Whatever a message says, we signal only to the host that sent it."""

import contextlib
import re
import socket
from collections.abc import Callable
from typing import Any, Protocol

from offhook.server.errors import Refusal
from offhook.server.shared_state import SharedState
from offhook.server.transport.sip.messages import MAX_BYTES, Message, parse_message
from offhook.server.transport.tcp import TcpConnection

_LENGTH = re.compile(rb"\r\n(?:content-length|l)[ \t]*:[ \t]*(\d{1,9})[ \t]*\r\n", re.IGNORECASE)
_PING, _PONG = b"\r\n\r\n", b"\r\n"  # RFC 5626


class Flow(Protocol):
    transport: str
    source: tuple[str, int]
    is_closing: bool
    dialogs: int  # that may need it

    def send(self, data: bytes) -> None: ...


class UdpFlow:
    transport, is_closing, dialogs = "UDP", False, 0

    def __init__(self, port: socket.socket, address: tuple[Any, ...], reply_port: int) -> None:
        self.source = address[0], address[1]
        self._socket, self._target = port, (address[0], reply_port, *address[2:])

    def send(self, data: bytes) -> None:
        with contextlib.suppress(OSError):  # as if the network had lost it
            self._socket.sendto(data, self._target)


class TcpFlow(TcpConnection):
    transport, dialogs = "TCP", 0

    def __init__(self, shared: SharedState, take: Callable[[Message, Flow], None]) -> None:
        super().__init__(shared)
        self._take = take
        self.source = "", 0

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self.source = self.host, int(self.peer.rpartition(":")[2])

    def step(self) -> bool:
        unread = self.unread
        if unread.startswith(_PING):
            self.send(_PONG)
            self.quiet = 0.0
            del unread[: len(_PING)]
            return True
        if (head := unread.find(b"\r\n\r\n", 0, MAX_BYTES) + 4) < 4:
            if len(unread) < MAX_BYTES:
                return False
            head = MAX_BYTES + 1
        found = _LENGTH.search(unread[:head])
        end = head + (int(found[1]) if found else 0)
        if len(unread) < end <= MAX_BYTES:
            return False
        # The body of one that is too large is not waited for; padding shows its size.
        message = parse_message(bytes(unread[:end]).ljust(min(end, MAX_BYTES + 1)))
        del unread[:end]
        if message is None:
            raise Refusal("malformed", "not a SIP message; this port is SIP's")
        self.quiet = 0.0
        self.end_greeting()
        self._take(message, self)
        if end > MAX_BYTES or not self.shared.settings.allows(self.host):
            self.close()
        return bool(unread)

    def pass_time(self, seconds: float) -> None:
        """A connection is kept while it has calls, and for the next one until it is idle."""
        if self.dialogs and not (self.is_closing or self.is_congested):
            self.begin_call()
            self.quiet = 0.0
        super().pass_time(seconds)

    def say_refusal(self, refusal: Refusal) -> None:
        """There is no request to answer."""

    def end_call(self) -> None:
        """Calls outlive the connection that began them."""
