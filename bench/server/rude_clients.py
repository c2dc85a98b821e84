"""Clients that misbehave toward the benchmark's own server, at a steady and bounded rate."""

import contextlib
import itertools
import random
import socket
import struct
import time
from collections import deque

from bench.server.serving import BINARY, Server, frame, message

ACTS_PER_SECOND = 50
_MOST_OPEN = 200
_UUID_FRAME = b"\x01\x00\x10" + bytes(16)


def misbehave(server: Server, speech: bytes, seconds: float) -> None:
    """Each act opens a socket, sends something, and then resets it or leaves it hanging."""
    junk = random.Random(0).randbytes
    piece = frame(BINARY, speech[:3200])
    acts = [
        ("ws", b""),
        ("ws", b"GET / HTTP/1.1\r\nHost:"),
        ("ws", junk(500) + b"\r\n\r\n"),
        ("/", junk(500)),
        ("/", piece[:100]),
        ("/", piece * 2),
        ("/", b"\x82\xff" + b"\x7f" * 8),
        ("/", message(config={"sample_rate": "fast"})),
        ("/twilio", message(event="media", media=7)),
        ("audiosocket", junk(500)),
        ("audiosocket", _UUID_FRAME + b"\x10\xff\xff" + speech[:999]),
        ("rtp", junk(172)),
    ]
    floods = [frame(BINARY, (speech * 100)[: 1 << 20]), frame(BINARY, b"") * 10_000]
    hanging: deque[socket.socket] = deque()
    start = time.monotonic()
    for number, (target, data) in enumerate(itertools.cycle(acts)):
        if number >= seconds * ACTS_PER_SECOND:
            return
        time.sleep(max(0, start + number / ACTS_PER_SECOND - time.monotonic()))
        turn, place = divmod(number, 2 * ACTS_PER_SECOND)
        if place == 0:  # one that floods, and never reads
            target, data = "/", floods[turn % 2]
        with contextlib.suppress(OSError):
            line = server.websocket(target) if target.startswith("/") else server.connect(target)
            line.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            line.sendall(data)
            if place == 0 or number // len(acts) % 2:
                hanging.append(line)
            else:
                line.close()
        if len(hanging) > _MOST_OPEN:
            hanging.popleft().close()
