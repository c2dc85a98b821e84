"""Spoiled streams, sent to the tests' own server."""

import contextlib
import struct
import uuid

import numpy as np

from tests.hostile.mutations import ROUNDS, mutated
from tests.server.clients import AudioSocketClient, RtpClient, VoskClient
from tests.server.harness import serving
from tests.speech import say

HANDLER = "async def handle(call):\n    while True:\n        await call.listen('builtin:digits')\n"


def audiosocket_frame(kind, payload):
    return struct.pack(">BH", kind, len(payload)) + payload


def test_the_server_outlives_spoiled_audiosocket_and_rtp(tmp_path):
    (tmp_path / "handler.py").write_text(HANDLER)
    rng = np.random.default_rng(0)
    with serving("--handler", tmp_path / "handler.py", "--drain-timeout", 0) as server:
        for _ in range(60 * ROUNDS):
            kinds = rng.choice([0x01, 0x03, 0x10, 0x10, 0x12, 0x18, 0x42], 8)
            frames = b"".join(
                audiosocket_frame(kind, rng.bytes(rng.integers(40))) for kind in kinds
            )
            with AudioSocketClient(server, greet=False) as client, contextlib.suppress(OSError):
                client.socket.sendall(
                    audiosocket_frame(1, uuid.uuid4().bytes) + mutated(frames, rng)
                )
            with RtpClient(server) as sender:
                kinds = rng.choice([0, 8, 11, 13, 101, 118], 8).tolist()
                packets = [sender.packet(kind, rng.bytes(rng.integers(40)), 20) for kind in kinds]
                sender.send(
                    [packet if rng.random() < 0.6 else mutated(packet, rng) for packet in packets]
                )
        with VoskClient(server) as client:
            assert client.texts(say("nine five").tobytes()) == ["nine five"]
        assert server.metric("calls_total", protocol="rtp") > 0
    assert "Traceback" not in server.log
