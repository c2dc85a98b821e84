"""Our own RTP stream."""

import secrets

import numpy as np

from offhook.server.shared_state import TICK_SECONDS
from offhook.server.transport.codecs import Codec
from offhook.server.transport.rtp.packets import Packet, pack_packet

_PAUSE_TICKS = 5  # since our last packet, before the next begins a new stretch of speech


class Sender:
    """Numbers packets of 20 ms, whose timestamps leap over the pauses between prompts."""

    def __init__(self, kind: int, codec: Codec) -> None:
        self.kind, self.codec, self._encode = kind, codec, codec.new_encoder()
        self.source = secrets.randbits(32)
        self.packets = self.octets = 0
        self._sequence, self._origin = secrets.randbits(16), secrets.randbits(32)
        self._next_tick = -2 * _PAUSE_TICKS

    def use(self, kind: int, codec: Codec) -> None:
        if (kind, codec) != (self.kind, self.codec):
            self.kind, self.codec, self._encode = kind, codec, codec.new_encoder()

    def timestamp_at(self, tick: int) -> int:
        return self._origin + tick * round(self.codec.clock * TICK_SECONDS) & 0xFFFFFFFF

    def pack(self, frame: np.ndarray, tick: int) -> bytes:
        if is_new := tick - self._next_tick > _PAUSE_TICKS:
            self._next_tick = tick
        payload = self._encode(_stretched(frame, round(self.codec.rate * TICK_SECONDS)))
        sequence = self._sequence + self.packets & 0xFFFF
        packet = Packet(
            self.kind, sequence, self.timestamp_at(self._next_tick), self.source, payload
        )
        self._next_tick += 1
        self.packets += 1
        self.octets += len(payload)
        return pack_packet(packet, is_new)


def _stretched(frame: np.ndarray, length: int) -> np.ndarray:
    """Only the rest of a prompt that was playing when the codec changed has another rate."""
    if len(frame) == length:
        return frame
    places = np.arange(length) * len(frame) / length
    return np.interp(places, np.arange(len(frame)), frame).astype(np.int16)
