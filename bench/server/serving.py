"""What the server's benchmarks share: a server on loopback, cheap clients, and callers' audio."""

import contextlib
import json
import os
import random
import re
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.tasks import RATE, SPEECH, Task

HOST = "127.0.0.1"
TEXT, BINARY = 0x81, 0x82
PATIENCE = 60  # seconds
_HANDSHAKE = (
    "GET {} HTTP/1.1\r\nHost: bench\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)
_PAUSE_SECONDS = 1.5


class Server:
    def __init__(self, pid: int, ports: dict[str, int]) -> None:
        self.ports, self._proc = ports, Path(f"/proc/{pid}")

    def cpu_seconds(self) -> float:
        fields = (self._proc / "stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self) -> float:
        """Resident memory."""
        return int((self._proc / "statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6

    def descriptors(self) -> int:
        """Open files, sockets among them."""
        return len(list((self._proc / "fd").iterdir()))

    def metric(self, name: str) -> float:
        """The sum over all its labels."""
        with self.connect("ws") as line, line.makefile() as reply:
            line.sendall(b"GET /metrics HTTP/1.1\r\nHost: bench\r\n\r\n")
            return sum(float(row.split()[-1]) for row in reply if row.startswith(f"offhook_{name}"))

    def connect(self, scheme: str) -> socket.socket:
        line = socket.socket(type=socket.SOCK_DGRAM if scheme == "rtp" else socket.SOCK_STREAM)
        line.settimeout(PATIENCE)
        line.connect((HOST, self.ports[scheme]))
        if scheme != "rtp":
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        return line

    def websocket(self, path: str = "/") -> socket.socket:
        line = self.connect("ws")
        line.sendall(_HANDSHAKE.format(path).encode())
        if not (response := line.recv(4096)).startswith(b"HTTP/1.1 101"):
            raise ConnectionError(f"the server refused a call: {response!r}")
        return line


@contextlib.contextmanager
def serving(model: str | None, *options: str) -> Iterator[Server]:
    """Run `offhook serve` on the last core, and keep this process off that core."""
    *others, core = sorted(os.sched_getaffinity(0))
    command = [sys.executable, "-m", "offhook_tools.cli.main", "serve", *options]
    command += ["--port", "0", "--audiosocket-port", "0", "--rtp-port", "0"]
    with tempfile.NamedTemporaryFile() as file:
        os.sched_setaffinity(0, [core])
        process = subprocess.Popen(command + (["--model", model] if model else []), stderr=file)
        os.sched_setaffinity(0, others or [core])
        try:
            log = Path(file.name)
            while not (ports := re.findall(r"(\w+)://[\d.]+:(\d+)", log.read_text())):
                if process.poll() is not None:
                    sys.exit(log.read_text())
                time.sleep(0.1)
            yield Server(process.pid, {scheme: int(port) for scheme, port in ports})
        finally:
            process.send_signal(signal.SIGINT)
            process.wait()
            os.sched_setaffinity(0, [*others, core])


def frame(kind: int, payload: bytes) -> bytes:
    """A client's WebSocket frame. A mask of zeros saves our time, and none of the server's."""
    size = len(payload)
    if size < 126:
        return struct.pack(">BB4x", kind, 0x80 | size) + payload
    if size < 1 << 16:
        return struct.pack(">BBH4x", kind, 0x80 | 126, size) + payload
    return struct.pack(">BBQ4x", kind, 0x80 | 127, size) + payload


def message(**fields: object) -> bytes:
    return frame(TEXT, json.dumps(fields).encode())


def take_replies(unread: bytearray) -> Iterator[bytearray]:
    """Remove each whole frame of the server's, and yield those that are text."""
    while len(unread) >= 2:
        start = {126: 4, 127: 10}.get(unread[1], 2)
        end = start + (unread[1] if start == 2 else int.from_bytes(unread[2:start]))
        if len(unread) < end:
            return
        kind, payload = unread[0], unread[start:end]
        del unread[:end]
        if kind == TEXT:
            yield payload


def tapes(count: int, seconds: float) -> list[np.ndarray]:
    """Return callers who say recorded digits, with a pause after each recording."""
    recordings = Task.load(SPEECH / "test" / "digits").audio
    chooser, length = random.Random(0), round(seconds * RATE)
    pause = np.random.default_rng(0).normal(0, 4, round(_PAUSE_SECONDS * RATE)).astype(np.int16)
    made = []
    for _ in range(count):
        parts = [pause[: chooser.randrange(len(pause))]]
        while sum(map(len, parts)) < length:
            parts += [chooser.choice(recordings), pause]
        made.append(np.concatenate(parts)[:length])
    return made
