"""RTCP (RFC 3550): what we tell a peer of its stream and of ours."""

import struct
import time

from offhook.server.transport.rtp.receiver import Receiver
from offhook.server.transport.rtp.sender import Sender

_SENDER_REPORT, _RECEIVER_REPORT, _DESCRIPTION, _GOODBYE = range(200, 204)
_NTP_TO_UNIX = 2_208_988_800
_CANONICAL_NAME = 1


class Reports:
    def __init__(self) -> None:
        self._sent = self._lost = self._delivered = 0  # as of the last report
        self._their_time, self._their_time_came = 0, 0.0

    def take(self, data: bytes) -> None:
        """A sender's report is echoed in ours, from which it learns the round trip."""
        if len(data) >= 28 and data[1] == _SENDER_REPORT:
            self._their_time, self._their_time_came = int.from_bytes(data[10:14]), time.monotonic()

    def make(self, sender: Sender, receiver: Receiver, tick: int, is_last: bool) -> bytes:
        kind, source, about_us = _RECEIVER_REPORT, sender.source.to_bytes(4), b""
        if sender.packets != self._sent:
            kind, self._sent = _SENDER_REPORT, sender.packets
            now = int((time.time() + _NTP_TO_UNIX) * 2**32) % 2**64
            counts = (sender.packets % 2**32, sender.octets % 2**32)
            about_us = struct.pack(">QIII", now, sender.timestamp_at(tick), *counts)
        about_them = self._describe(receiver)
        name = f"offhook-{sender.source:08x}".encode()
        return (
            _packet(kind, bool(about_them), source + about_us + about_them)
            + _packet(_DESCRIPTION, 1, source + bytes([_CANONICAL_NAME, len(name), *name, 0, 0]))
            + (_packet(_GOODBYE, 1, source) if is_last else b"")
        )

    def _describe(self, receiver: Receiver) -> bytes:
        if receiver.source is None:
            return b""
        lost = max(0, receiver.lost - self._lost)
        expected = lost + max(1, receiver.delivered - self._delivered)
        self._lost, self._delivered = receiver.lost, receiver.delivered
        losses = 256 * lost // expected << 24 | min(receiver.lost, 0x7FFFFF)
        delay = int((time.monotonic() - self._their_time_came) * 2**16) if self._their_time else 0
        counts = (receiver.highest, int(receiver.jitter), self._their_time, delay)
        return struct.pack(">6I", receiver.source, losses, *(count % 2**32 for count in counts))


def _packet(kind: int, count: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0x80 | count, kind, len(body) // 4) + body
