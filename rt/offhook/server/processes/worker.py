"""One process's event loop: it opens the ports, keeps the clock, and drains when told to."""

import asyncio
import contextlib
import functools
import logging
import math
import os
import signal
import socket
import threading
from collections.abc import Callable

from offhook.server.errors import Refusal
from offhook.server.processes.ports import Ports
from offhook.server.processes.routes import route, route_invite
from offhook.server.protocols.audiosocket import AudioSocket
from offhook.server.protocols.mrcp.control import ControlConnection
from offhook.server.protocols.mrcp.session import SERVED, Sessions
from offhook.server.protocols.rtp import RtpPort
from offhook.server.shared_state import TICK_SECONDS, SharedState
from offhook.server.transport.sip.port import SipPort
from offhook.server.transport.websocket import WebSocket

log = logging.getLogger("offhook.server")

STOP_SIGNALS = {signal.SIGTERM, signal.SIGINT}
_BACKLOG = 1024
_MOST_TICKS = 5  # after a longer stall, the clock gives up the time rather than rush
_SWEEP_TICKS = 10
_LAST_WORDS_SECONDS = 2.0  # for handlers, once their lines have been cut


class Worker:
    """With a `supervisor`, the worker also drains if that process disappears."""

    def __init__(self, shared: SharedState, ports: Ports, supervisor: int | None = None) -> None:
        self._shared, self._ports, self._supervisor = shared, ports, supervisor
        self._stop_at = math.inf

    async def run(self) -> None:
        shared, loop = self._shared, asyncio.get_running_loop()
        if threading.current_thread() is threading.main_thread():
            loop.add_signal_handler(signal.SIGTERM, self._drain, shared.settings.drain_timeout)
            loop.add_signal_handler(signal.SIGINT, self._drain, 0)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        async with contextlib.AsyncExitStack() as stack:
            if shared.settings.webhook:
                from offhook.server.dialogue.webhook import Webhook  # it imports the HTTP client

                shared.handler = webhook = Webhook(shared.settings.webhook, shared.settings)
                stack.push_async_callback(webhook.close)
            stack.push_async_callback(shared.grammars.compilers.stop)
            await shared.grammars.compilers.start()
            stack.push_async_callback(shared.grammars.fetcher.stop)
            shared.grammars.fetcher.start()
            with contextlib.ExitStack() as listeners:
                await self._open_ports(listeners)
                await self._keep_time()
            for connection in list(shared.connections):
                if connection not in shared.strangers:
                    connection.refuse(Refusal("busy", "the server is shutting down; call another"))
            self._stop_at = loop.time() + _LAST_WORDS_SECONDS
            await self._keep_time()
            for connection in list(shared.connections):
                connection.abort()

    async def _open_ports(self, stack: contextlib.ExitStack) -> None:
        shared, ports, loop = self._shared, self._ports, asyncio.get_running_loop()
        streams: list[tuple[socket.socket | None, Callable[[], asyncio.BaseProtocol]]] = [
            (ports.websocket, lambda: WebSocket(shared, route)),
            (ports.audiosocket, lambda: AudioSocket(shared)),
        ]
        if ports.sip and ports.mrcp:
            sessions = Sessions(ports.mrcp.getsockname()[1])
            sip = SipPort(shared, ports.sip, functools.partial(route_invite, sessions), SERVED)
            stack.callback(sip.close)
            streams.append((ports.sip_tcp, sip.new_connection))
            streams.append((ports.mrcp, lambda: ControlConnection(shared, sessions)))
        for port, new_connection in streams:
            if port:
                server = await loop.create_server(new_connection, sock=port)
                port.listen(_BACKLOG)  # asyncio's own setting would also accept so many at a time
                stack.callback(server.close)
        if ports.rtp:
            stack.callback(RtpPort(shared, ports.rtp).close)
        log.info("listening on %s", ports.describe(shared.settings.tls is not None))

    def _drain(self, seconds: float) -> None:
        if not self._shared.is_draining:
            log.info("stopping; %d calls have %g s to finish", self._shared.calls, seconds)
        self._shared.is_draining = True
        self._stop_at = min(self._stop_at, asyncio.get_running_loop().time() + seconds)

    def _is_finished(self) -> bool:
        """A connection that is closing may still have a last reply to deliver."""
        shared = self._shared
        return shared.is_draining and not (
            shared.calls or any(connection.is_closing for connection in shared.connections)
        )

    async def _keep_time(self) -> None:
        shared, loop = self._shared, asyncio.get_running_loop()
        due, unswept = loop.time(), 0
        while due < self._stop_at and not self._is_finished():
            due += TICK_SECONDS
            await asyncio.sleep(due - loop.time())
            lag = max(0.0, loop.time() - due)
            shared.metrics.observe_lag(lag)
            missed = int(lag / TICK_SECONDS)
            due += missed * TICK_SECONDS
            ticks = min(1 + missed, _MOST_TICKS)
            for clocked in list(shared.clocked):
                try:
                    if clocked in shared.clocked:  # an earlier one's tick may have ended it
                        clocked.tick(ticks)
                except Exception as error:  # one call's fault must not stop the clock for all
                    shared.note_fault("the clock", error)
            unswept += ticks
            if unswept >= _SWEEP_TICKS:
                shared.pass_time(unswept * TICK_SECONDS)
                shared.metrics.set("tasks", len(asyncio.all_tasks()))
                unswept = 0
                if self._supervisor not in (None, os.getppid()):
                    self._drain(shared.settings.drain_timeout)
