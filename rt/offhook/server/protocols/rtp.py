"""RTP over UDP, with no signalling: each address that sends a stream is a call."""

import asyncio
import contextlib
import socket
from collections import deque
from time import perf_counter
from typing import Any

import numpy as np

from offhook.server.dialogue.call import start_dialogue
from offhook.server.dialogue.turns import Turns
from offhook.server.errors import Refusal
from offhook.server.hearing.inbox import Inbox
from offhook.server.shared_state import TICK_SECONDS, SharedState
from offhook.server.transport.rtp.packets import (
    CODECS,
    COMFORT_NOISE,
    EVENT_KEYS,
    KEY_EVENT,
    Packet,
    Reorderer,
    Sender,
    distance,
    leaving_source,
    parse_packet,
)

_LARGEST_DATAGRAM = 8192
_BATCH_SECONDS = 0.005  # this one socket carries many calls, so its turn is long
_MOST_CANDIDATES = 4096
_NEAR = 8  # packets
_BURST, _PACKETS_PER_TICK = 1000, 10  # a sender's allowance: ten times real time
_LONGEST_EVENT = 0xFFFF  # samples; a key held longer goes on under a new timestamp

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
        for stream in self._streams.values():
            stream.end()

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
        if stream and not stream.spend_allowance():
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
        if not all(kind in CODECS or kind in (COMFORT_NOISE, KEY_EVENT) for kind in kinds):
            known = ", ".join(map(str, CODECS))
            raise Refusal("malformed", f"RTP payload type {kinds[0]} is unknown; send {known}")
        if old := self._streams.pop(address, None):
            old.end()
        if len(self._streams) >= self.shared.settings.max_calls + _MOST_CANDIDATES:
            raise Refusal("busy", "too many streams go on after their calls; end them")
        kind = next((kind for kind in kinds if kind in CODECS), 0)
        stream = self._streams[address] = RtpStream(self, address, packets[0], kind)
        for packet in packets:
            stream.take(packet)


class RtpStream:
    """It outlives its call while packets keep coming, or they would begin another."""

    lead = 0

    def __init__(self, port: RtpPort, address: Address, first: Packet, kind: int) -> None:
        self.source, self._port, self._address = first.source, port, address
        self._sender, self.prompt_rate = Sender(kind), CODECS[kind].rate
        self._order = Reorderer(first.sequence)
        self._next_timestamp: int | None = None
        self._is_after_loss = False
        self._events: deque[tuple[int, int]] = deque(maxlen=4)  # recent timestamps and keys
        self._allowance, self._ticks, self._heard_at = _BURST, 0, 0
        self._turns: Turns | None = start_dialogue(port.shared, self, "rtp", _name_of(address), {})

    def spend_allowance(self) -> bool:
        if self._allowance:
            self._allowance -= 1
            return True
        return False

    def take(self, packet: Packet) -> None:
        self._heard_at = self._ticks
        self._deliver(self._order.add(packet))

    def tick(self, ticks: int) -> float:
        """Return for how many seconds nothing has come."""
        self._ticks += ticks
        self._allowance = min(self._allowance + ticks * _PACKETS_PER_TICK, _BURST)
        self._deliver(self._order.tick(ticks))
        return (self._ticks - self._heard_at) * TICK_SECONDS

    def end(self) -> None:
        self._deliver(self._order.flush())
        if self._turns:
            self._turns.end()
            self._turns = None

    def send_audio(self, frame: np.ndarray) -> None:
        """Reply to where the stream comes from, in its own format."""
        self._port.send(self._sender.pack(frame, self._ticks), self._address)

    def clear_audio(self) -> None:
        """Nothing is queued at the far end."""

    def set_paused(self, is_paused: bool) -> None:
        """UDP cannot be paused. The allowance and the inbox's own limit stand in."""

    def hang_up(self) -> None:
        self._turns = None

    def _deliver(self, packets: list[tuple[Packet, int]]) -> None:
        if not packets or not (turns := self._turns):
            return
        for packet, lost in packets:
            if lost:
                self._is_after_loss = True
                self._port.shared.metrics.add("rtp_lost_packets", amount=lost)
            if packet.kind in CODECS:
                self._take_audio(packet, turns.inbox)
            elif packet.kind == KEY_EVENT:
                self._take_event(packet, turns.inbox)
            elif packet.kind == COMFORT_NOISE:
                turns.inbox.expect_silence()
        turns.work()

    def _take_audio(self, packet: Packet, inbox: Inbox) -> None:
        codec = CODECS[packet.kind]
        if self._next_timestamp is not None and packet.timestamp != self._next_timestamp:
            gap = distance(packet.timestamp, self._next_timestamp, 32)
            inbox.add_gap(gap / codec.rate, self._is_after_loss)
        inbox.add_audio(codec.to_chunk(packet.payload), codec.rate, codec.encoding)
        self._next_timestamp = packet.timestamp + codec.count(packet.payload) & 0xFFFFFFFF
        self._is_after_loss = False

    def _take_event(self, packet: Packet, inbox: Inbox) -> None:
        """All the packets of one press share a timestamp (RFC 4733). The first to come counts."""
        if len(packet.payload) < 4 or (key := packet.payload[0]) >= len(EVENT_KEYS):
            return
        if (packet.timestamp, key) in self._events:
            return
        if (packet.timestamp - _LONGEST_EVENT & 0xFFFFFFFF, key) not in self._events:
            inbox.add_key(EVENT_KEYS[key])
        self._events.append((packet.timestamp, key))


def _name_of(address: Address) -> str:
    return f"{address[0]}:{address[1]}"
