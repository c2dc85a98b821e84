"""`serve`: warm everything, open the ports, and take calls until told to stop."""

import asyncio
import contextlib
import dataclasses
import fcntl
import gc
import inspect
import ipaddress
import logging
import os
import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from offhook.errors import SettingsError
from offhook.server.dialogue.call import Call, Handler
from offhook.server.processes.event_loop import new_event_loop
from offhook.server.processes.ports import Ports, bind_ports
from offhook.server.processes.supervisor import supervise
from offhook.server.processes.worker import Worker
from offhook.server.settings import Settings
from offhook.server.shared_state import SharedState

log = logging.getLogger("offhook.server")

_OPEN_FILES = 1 << 16


def serve(handle: Handler | None = None, **options: Any) -> None:
    """Take calls until SIGTERM, which lets them finish, or SIGINT, which ends them.

    `async def handle(call)` steers each call that brings only audio. The options are those
    of `offhook serve`, with underscores: `serve(handle, sip_port=5060)`.
    """
    known = [field.name for field in dataclasses.fields(Settings)]
    if unknown := [name for name in options if name not in known]:
        raise SettingsError(f"serve has no option {unknown[0]!r}; use {', '.join(known)}")
    settings = Settings(**options)
    handler = _choose_handler(handle, settings)
    if not log.hasHandlers():
        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    _allow_many_sockets()
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(_scratch_folder())
        shared = SharedState(settings, handler, scratch)
        ports = bind_ports(settings, stack)
        _warn_if_open(settings, ports[0])
        gc.freeze()  # scanning all that is loaded would stall every call
        stack.callback(gc.unfreeze)
        supervisor = os.getpid() if settings.workers > 1 else None

        def work(number: int) -> None:
            shared.metrics.claim_row(number)
            with asyncio.Runner(loop_factory=new_event_loop) as runner:
                runner.run(Worker(shared, ports[number], supervisor).run())

        if supervisor:
            supervise(settings.workers, work)
        else:
            work(0)


def _choose_handler(handle: Handler | None, settings: Settings) -> Handler:
    if handle is not None and settings.webhook is not None:
        raise SettingsError("there is both a handler and a webhook; give one")
    if handle is None:
        return _keep_listening
    if not callable(handle) or not (
        inspect.iscoroutinefunction(handle) or inspect.iscoroutinefunction(type(handle).__call__)
    ):
        raise SettingsError("the handler is not asynchronous; write it as `async def handle(call)`")
    return handle


async def _keep_listening(call: Call) -> None:
    """With no application, results reach only the metrics, and the log if that is asked for."""
    while True:
        await call.listen()


@contextlib.contextmanager
def _scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="offhook-") as folder:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            with contextlib.suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_SH)  # or systemd may sweep it up after some days
            yield Path(folder)
        finally:
            os.close(descriptor)


def _allow_many_sockets() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if 0 <= soft < wanted:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _warn_if_open(settings: Settings, ports: Ports) -> None:
    if ipaddress.ip_address(ports.websocket.getsockname()[0]).is_loopback:
        return
    if settings.token is None:
        log.warning("anyone who can reach the WebSocket port may call; set a token")
    if (ports.audiosocket or ports.rtp or ports.sip) and not settings.allow:
        log.warning("anyone who can reach the SIP, AudioSocket or RTP port may call; use --allow")
