"""A TCP client, served in short turns, with bounds on its buffers and its time."""

import asyncio
import contextlib
import socket
import ssl
from collections.abc import Coroutine
from time import perf_counter
from typing import Any, cast

from offhook.errors import OffhookError
from offhook.server.errors import Refusal
from offhook.server.shared_state import TURN_SECONDS, SharedState

GREETING_SECONDS = 10.0  # from connecting to beginning a call
MAX_STRANGERS = 1000  # connections that have not yet done so, or have finished
_LINGER_SECONDS = 2.0
_WRITE_BYTES = 1 << 16


class TcpConnection(asyncio.BufferedProtocol):
    """A subclass takes messages from `unread` in `step`. While it is held, nothing is read."""

    def __init__(self, shared: SharedState, tls: ssl.SSLContext | None = None) -> None:
        self.shared, self._tls = shared, tls
        self.unread = bytearray()
        self.host = self.peer = ""
        self.is_closing = False
        self.is_congested = False  # the client is not reading
        self._loop = asyncio.get_running_loop()
        self._holds: list[str] = []
        self._unsent, self._is_working = b"", False
        self._task: asyncio.Task[object] | None = None
        self.quiet = 0.0  # seconds since the last whole message; `step` resets it
        self._greeting_left: float | None = min(GREETING_SECONDS, shared.settings.idle_timeout)

    def step(self) -> bool:
        """Do a little work, and return whether there may be more."""
        raise NotImplementedError

    def say_refusal(self, refusal: Refusal) -> None:
        """Tell the client, as well as the protocol can."""
        raise NotImplementedError

    def end_call(self) -> None:
        """Called once, when nothing more will be read."""
        raise NotImplementedError

    def end_greeting(self) -> None:
        """It may now stay until it is idle. With no call, it may still be dropped to make room."""
        self._greeting_left = None

    def begin_call(self) -> None:
        self.end_greeting()
        self.shared.strangers.pop(self, None)

    def send(self, data: bytes) -> None:
        """A turn's replies leave together, so catching up costs less than keeping up."""
        if not self.is_closing:
            self._unsent += data
            if not self._is_working:
                self._write()

    def hold(self, reason: str) -> None:
        if not self.is_closing:
            self._holds.append(reason)
            self._transport.pause_reading()

    def release(self, reason: str) -> None:
        """Go on, once the other clients have had a turn."""
        self._loop.call_soon(self._resume, reason)

    def wait_for(self, work: Coroutine[Any, Any, object]) -> None:
        """Take no more messages until this is done."""
        self.hold("waiting")
        self._task = self._loop.create_task(work)
        self._task.add_done_callback(self._end_wait)

    def refuse(self, refusal: Refusal) -> None:
        if not self.is_closing:
            self.shared.note_refusal(self.peer, refusal)
            self.say_refusal(refusal)
            self.close()

    def close(self) -> None:
        """Go on reading for a moment, since a reset could destroy our last words."""
        if self.is_closing:
            return
        self._write()
        self._stop()
        self._join_strangers()
        self._transport.resume_reading()
        if self._transport.can_write_eof():
            with contextlib.suppress(OSError):
                self._transport.write_eof()

    def abort(self) -> None:
        self._transport.abort()
        self.connection_lost(None)

    def pass_time(self, seconds: float) -> None:
        limit = self.shared.settings.idle_timeout
        if self.is_closing:
            self.quiet += seconds
            if self.quiet > _LINGER_SECONDS:
                self.abort()
        elif self._holds and not (self.is_congested or "tls" in self._holds):
            return  # the delay is ours
        elif self._greeting_left is not None:
            self._greeting_left -= seconds
            if self._greeting_left < 0:
                self._time_out_greeting()
        else:
            self.quiet += seconds
            if self.quiet > limit:
                self.refuse(Refusal("idle", f"idle for {limit:g} s; keep sending and reading"))

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(_WRITE_BYTES)
        self.host, port = (transport.get_extra_info("peername") or ("0.0.0.0", 0))[:2]
        self.peer = f"{self.host}:{port}"
        with contextlib.suppress(OSError):
            line = transport.get_extra_info("socket")
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            line.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
        self.shared.connections.add(self)
        self._join_strangers()
        if self._tls:  # begun here, so that unfinished handshakes count as strangers
            self.hold("tls")
            self._task = self._loop.create_task(self._secure(self._tls))

    def get_buffer(self, sizehint: int) -> memoryview:
        return self.shared.read_buffer

    def buffer_updated(self, nbytes: int) -> None:
        if not self.is_closing:
            self.unread += self.shared.read_buffer[:nbytes]
            self._work()

    def pause_writing(self) -> None:
        self.is_congested = True
        self.hold("congested")

    def resume_writing(self) -> None:
        self.is_congested = False
        self.release("congested")

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.is_closing:
            self._stop()
        self.shared.connections.discard(self)
        self.shared.strangers.pop(self, None)

    def _work(self) -> None:
        deadline, self._is_working = perf_counter() + TURN_SECONDS, True
        try:
            while not (self._holds or self.is_closing) and self.step():
                if perf_counter() > deadline:
                    self.hold("turn")
                    self.release("turn")
        except Exception as error:
            self._fail(error)
        self._is_working = False
        self._write()

    def _write(self) -> None:
        data, self._unsent = self._unsent, b""
        if data and not self._transport.is_closing():
            self._transport.write(data)

    def _resume(self, reason: str) -> None:
        if self.is_closing:
            return
        self._holds.remove(reason)
        self._work()
        if not self._holds:
            self._transport.resume_reading()

    def _end_wait(self, task: asyncio.Task[object]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self._fail(error)
        self.release("waiting")

    def _fail(self, error: BaseException) -> None:
        if isinstance(error, OffhookError):
            self.refuse(Refusal.of(error))
        else:
            self.shared.note_fault(f"the connection from {self.peer}", error)
            self.abort()

    def _stop(self) -> None:
        self.is_closing, self.quiet = True, 0.0
        self._holds.clear()
        self.unread.clear()
        if self._task:
            self._task.cancel()
        self.end_call()

    def _join_strangers(self) -> None:
        """Make room by dropping the oldest, so that silent sockets cannot lock callers out."""
        strangers = self.shared.strangers
        strangers[self] = None
        if len(strangers) > MAX_STRANGERS:
            next(iter(strangers)).abort()

    def _time_out_greeting(self) -> None:
        if "tls" in self._holds:
            self.abort()
        else:
            self.refuse(Refusal("idle", "no call began in time; begin one on connecting"))

    async def _secure(self, context: ssl.SSLContext) -> None:
        try:
            secured = await self._loop.start_tls(self._transport, self, context, server_side=True)
        except OSError:
            secured = None
        if secured is None:
            self.shared.note_refusal(self.peer, Refusal("malformed", "no TLS; connect by wss://"))
            self.abort()
        else:
            self._transport = secured
            self._transport.set_write_buffer_limits(_WRITE_BYTES)
            self.release("tls")
