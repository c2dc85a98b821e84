"""Start, share and replace the sandbox processes."""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

from offhook.errors import TagError
from offhook.grammar.limits import SCRIPT_MEMORY, SCRIPT_SECONDS, SCRIPT_STACK

_MOST_PROCESSES = 4  # threads beyond that take turns
_FOLDER = Path(__file__).parent

_Process = subprocess.Popen[bytes]


class _Pool:
    def __init__(self) -> None:
        self.turns = threading.Semaphore(_MOST_PROCESSES)
        self.idle: list[_Process] = []
        self.started: set[_Process] = set()


_pool = _Pool()


def prepare() -> None:
    """Start a sandbox if there is none, without waiting for it."""
    with _pool.turns:
        if not _pool.started:
            _pool.idle.append(_start())


def ask(request: bytes) -> bytes | None:
    """The reply to a line, or None if the script was ended for taking too long."""
    with _pool.turns:
        for _ in range(2):  # once more, if something else killed the process
            process, reply = _take(), b""
            try:
                reply = _converse(process, request)
            finally:
                if reply:
                    _pool.idle.append(process)
                else:
                    _stop(process)
            if reply:
                return reply
            if -process.returncode == getattr(signal, "SIGPROF", None):
                _pool.idle.append(_start())
                return None
    raise TagError(
        f"the script engine stopped (status {process.returncode}); "
        "check that quickjs-ng is installed, and the machine's free memory"
    )


def _take() -> _Process:
    with contextlib.suppress(IndexError):
        while (process := _pool.idle.pop()).poll() is not None:
            _stop(process)
        return process
    return _start()


def _start() -> _Process:
    program = [sys.executable, "-I", "-S", _FOLDER / "sandbox.py", _FOLDER / "driver.js"]
    limits = (SCRIPT_SECONDS, SCRIPT_MEMORY, SCRIPT_STACK)
    try:
        process = subprocess.Popen(
            [str(argument) for argument in (*program, *limits, *sys.path)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # so that Ctrl-C does not reach it
        )
    except OSError as error:
        cause = f"the script engine cannot start ({error.strerror})"
        raise TagError(f"{cause}; let this program run {sys.executable!r}") from None
    _pool.started.add(process)
    return process


def _converse(process: _Process, request: bytes) -> bytes:
    """The pipes have no buffers, whose locks and contents a fork would copy."""
    assert process.stdin and process.stdout
    unsent, pieces = memoryview(request + b"\n"), [b""]
    with contextlib.suppress(BrokenPipeError):
        while unsent:
            unsent = unsent[process.stdin.write(unsent) :]
    while not pieces[-1].endswith(b"\n"):
        pieces.append(process.stdout.read(1 << 16))
        if not pieces[-1]:
            return b""
    return b"".join(pieces)


def _stop(process: _Process) -> None:
    _pool.started.discard(process)
    process.kill()
    _close_pipes(process)
    process.wait()


def _close_pipes(process: _Process) -> None:
    for pipe in (process.stdin, process.stdout):
        if pipe:
            pipe.close()


@atexit.register
def _stop_idle() -> None:
    while _pool.idle:
        _stop(_pool.idle.pop())


def _forget_after_fork() -> None:
    """The parent's sandboxes are its own: two readers of one pipe would swap their answers."""
    global _pool
    for process in _pool.started:
        _close_pipes(process)
        process.returncode = 0
    _pool = _Pool()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)
