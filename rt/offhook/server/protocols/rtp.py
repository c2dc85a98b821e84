"""RTP over UDP, with no signalling: each address that sends a stream is a call."""

import asyncio
import contextlib
import socket
from time import perf_counter
from typing import Any

import numpy as np

from offhook.server.dialogue.call import start_dialogue
from offhook.server.dialogue.turns import Turns
from offhook.server.errors import Refusal
from offhook.server.shared_state import TICK_SECONDS, SharedState
from offhook.server.transport.codecs import ALAW, G722, LINEAR, MULAW, WIDE_LINEAR
from offhook.server.transport.rtp.packets import Packet, distance, leaving_source, parse_packet
from offhook.server.transport.rtp.receiver import COMFORT_NOISE, Allowance, Receiver, is_key_event
from offhook.server.transport.rtp.sender import Sender

# The linear types are as Asterisk uses them, not as RFC 3551 has them.
_CODECS = {0: MULAW, 8: ALAW, 9: G722, 10: LINEAR, 11: LINEAR, 118: WIDE_LINEAR}
_REPLY_TYPES = {118: 11}  # Asterisk plays no dynamic type that was not negotiated
_DYNAMIC_TYPES = range(96, 128)  # any of which may carry keys
_LARGEST_DATAGRAM = 8192
_BATCH_SECONDS = 0.005  # this one socket carries many calls, so its turn is long
_MOST_CANDIDATES = 4096
_NEAR = 8  # packets

Address = tuple[Any, ...]


class RtpPort:
    def __init__(self, shared: SharedState, port: socket.socket) -> None:
        self.shared, self._socket = shared, port
        self._streams: dict[Address, RtpStream] = {}
        self._candidates: dict[Address, Packet] = {}  # one stray datagram does not make a call
        port.setblocking(False)
        asyncio.get_running_loop().add_reader(port, self._read)
        shared.clocked.add(self)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket)
        while self._streams:
            self._streams.popitem()[1].end()

    def send(self, data: bytes, address: Address) -> None:
        with contextlib.suppress(OSError):  # as if the network had lost it
            self._socket.sendto(data, address)

    def tick(self, ticks: int) -> None:
        for address, stream in list(self._streams.items()):
            if stream.tick(ticks) > self.shared.settings.rtp_timeout:
                self._streams.pop(address).end()

    def _read(self) -> None:
        deadline = perf_counter() + _BATCH_SECONDS
        while perf_counter() < deadline:
            try:
                data, address = self._socket.recvfrom(_LARGEST_DATAGRAM)
            except OSError:
                return
            self._take(data, address)

    def _take(self, data: bytes, address: Address) -> None:
        stream = self._streams.get(address)
        if stream and not stream.allowance.spend():
            return
        if (packet := parse_packet(data)) is None:
            if (source := leaving_source(data)) is not None:
                self._take_goodbye(source, address)
        elif stream and packet.source == stream.source:
            stream.take(packet)
        else:
            self._consider(packet, address)

    def _take_goodbye(self, source: int, address: Address) -> None:
        """RTCP often comes from the port above the stream's."""
        for port in (address[1], address[1] - 1):
            stream = self._streams.get((address[0], port, *address[2:]))
            if stream and stream.source == source:
                stream.end()

    def _consider(self, packet: Packet, address: Address) -> None:
        """Two packets in sequence begin a call. A new source never inherits an old one's."""
        first = self._candidates.pop(address, None)
        apart = distance(packet.sequence, first.sequence, 16) if first else 0
        if first is None or first.source != packet.source or not 0 < abs(apart) <= _NEAR:
            self._candidates[address] = packet
            if len(self._candidates) > _MOST_CANDIDATES:
                del self._candidates[next(iter(self._candidates))]
            return
        packets = [first, packet] if apart > 0 else [packet, first]
        try:
            self._begin(packets, address)
        except Refusal as refusal:
            self.shared.note_refusal(_name_of(address), refusal)

    def _begin(self, packets: list[Packet], address: Address) -> None:
        if not self.shared.settings.allows(address[0]):
            raise Refusal("denied", "this address may not call; add it with --allow")
        kinds = [packet.kind for packet in packets]
        if not all(map(_is_known, packets)):
            known = ", ".join(map(str, _CODECS))
            raise Refusal("malformed", f"RTP payload type {kinds[0]} is unknown; send {known}")
        if old := self._streams.pop(address, None):
            old.end()
        if len(self._streams) >= self.shared.settings.max_calls + _MOST_CANDIDATES:
            raise Refusal("busy", "too many streams go on after their calls; end them")
        kind = next((kind for kind in kinds if kind in _CODECS), 0)
        stream = self._streams[address] = RtpStream(self, address, packets[0], kind)
        for packet in packets:
            stream.take(packet)


class RtpStream:
    """It outlives its call while packets keep coming, or they would begin another."""

    lead = 0

    def __init__(self, port: RtpPort, address: Address, first: Packet, kind: int) -> None:
        self.source, self._port, self._address = first.source, port, address
        kind = _REPLY_TYPES.get(kind, kind)
        self._sender, self.prompt_rate = Sender(kind, _CODECS[kind]), _CODECS[kind].rate
        self.allowance = Allowance()
        self._ticks = self._heard_at = 0
        self._turns: Turns | None = start_dialogue(port.shared, self, "rtp", _name_of(address), {})
        self._receiver = Receiver(self._turns.inbox, port.shared.metrics, _CODECS, _DYNAMIC_TYPES)

    def take(self, packet: Packet) -> None:
        self._heard_at = self._ticks
        if self._turns and self._receiver.take(packet):
            self._turns.work()

    def tick(self, ticks: int) -> float:
        """Return for how many seconds nothing has come."""
        self._ticks += ticks
        self.allowance.earn(ticks)
        if self._turns and self._receiver.tick():
            self._turns.work()
        return (self._ticks - self._heard_at) * TICK_SECONDS

    def end(self) -> None:
        if self._turns:
            self._receiver.flush()
            self._turns.end()
            self._turns = None

    def send_audio(self, frame: np.ndarray) -> None:
        """Reply to where the stream comes from."""
        self._port.send(self._sender.pack(frame, self._ticks), self._address)

    def clear_audio(self) -> None:
        """Nothing is queued at the far end."""

    def set_paused(self, is_paused: bool) -> None:
        """UDP cannot be paused. The allowance and the inbox's own limit stand in."""

    def hang_up(self, has_failed: bool) -> None:
        self._turns = None


def _is_known(packet: Packet) -> bool:
    return packet.kind in (*_CODECS, COMFORT_NOISE) or is_key_event(packet, _DYNAMIC_TYPES)


def _name_of(address: Address) -> str:
    return f"{address[0]}:{address[1]}"
