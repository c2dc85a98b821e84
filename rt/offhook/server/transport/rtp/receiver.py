"""One sender's packets, put in order and made into audio and keys."""

from collections import deque
from collections.abc import Container, Mapping
from time import monotonic

from offhook.server.hearing.inbox import Inbox
from offhook.server.metrics import Metrics
from offhook.server.transport.codecs import Codec
from offhook.server.transport.rtp.packets import Packet, Reorderer, distance

COMFORT_NOISE = 13
EVENT_KEYS = "0123456789*#ABCD"

_EVENT_BYTES, _USUAL_EVENT_TYPE = 4, 101
_LONGEST_EVENT = 0xFFFF  # samples; a key held longer goes on under a new timestamp
_BURST, _PACKETS_PER_TICK = 1000, 10


class Allowance:
    """Holds a sender to ten times real time, since UDP cannot be paused."""

    def __init__(self) -> None:
        self._packets = _BURST

    def spend(self) -> bool:
        if self._packets:
            self._packets -= 1
            return True
        return False

    def earn(self, ticks: int) -> None:
        self._packets = min(self._packets + ticks * _PACKETS_PER_TICK, _BURST)


class Receiver:
    """`take` and `tick` return whether the inbox may have more in it."""

    def __init__(
        self,
        inbox: Inbox,
        metrics: Metrics,
        codecs: Mapping[int, Codec],
        event_types: Container[int],
    ) -> None:
        self._inbox, self._metrics = inbox, metrics
        self.codecs, self.event_types = codecs, event_types  # by payload type
        self.source: int | None = None
        self.lost = self.delivered = 0  # packets of this source
        self.highest = 0  # its sequence number, counted on past each wrap
        self.jitter = 0.0  # in units of its timestamps
        self.is_deaf = False  # audio is dropped, as on hold
        self._transit = 0.0
        self._order = Reorderer(0)
        self._codec: Codec | None = None
        self._next_timestamp: int | None = None
        self._just_lost = 0  # packets, since the last audio
        self._events: deque[tuple[int, int]] = deque(maxlen=4)  # recent timestamps and keys

    def take(self, packet: Packet) -> bool:
        if packet.source != self.source:
            self.flush()
            self.source, self._order = packet.source, Reorderer(packet.sequence)
            self.lost, self.delivered, self.highest = 0, 0, packet.sequence
            self._codec = self._next_timestamp = None
        return self._deliver(self._order.add(packet))

    def tick(self) -> bool:
        return self._deliver(self._order.tick())

    def flush(self) -> None:
        self._deliver(self._order.flush())

    def skip_gap(self) -> None:
        """Do not fill the time between the last packet and the next: nobody was listening."""
        self._next_timestamp = None

    def _deliver(self, packets: list[tuple[Packet, int]]) -> bool:
        for packet, lost in packets:
            self.delivered += 1
            self.highest += packet.sequence - self.highest & 0xFFFF
            if lost:
                self.lost, self._just_lost = self.lost + lost, self._just_lost + lost
                self._metrics.add("rtp_lost_packets", amount=lost)
            if codec := self.codecs.get(packet.kind):
                self._take_audio(packet, codec)
            elif is_key_event(packet, self.event_types):
                self._take_event(packet)
            elif packet.kind == COMFORT_NOISE:
                self._inbox.expect_silence()
        return bool(packets)

    def _take_audio(self, packet: Packet, codec: Codec) -> None:
        if codec is not self._codec:
            self._codec, self._decode = codec, codec.new_decoder()
        transit = monotonic() * codec.clock - packet.timestamp
        if packet.timestamp == self._next_timestamp:
            self.jitter += (min(abs(transit - self._transit), codec.clock) - self.jitter) / 16
        self._transit = transit
        if self.is_deaf:
            self._next_timestamp = None
            return
        duration = codec.duration(packet.payload)
        if self._next_timestamp is not None and packet.timestamp != self._next_timestamp:
            gap = distance(packet.timestamp, self._next_timestamp, 32)
            self._inbox.add_gap(gap / codec.clock, self._just_lost > 0)
            if self._just_lost and gap > 0:
                self._inbox.add_loss(min(gap, self._just_lost * duration) / codec.clock)
        self._inbox.add_audio(self._decode(packet.payload), codec.rate, codec.encoding)
        self._next_timestamp = packet.timestamp + duration & 0xFFFFFFFF
        self._just_lost = 0

    def _take_event(self, packet: Packet) -> None:
        """All the packets of one press share a timestamp (RFC 4733). The first to come counts."""
        key = packet.payload[0]
        if key >= len(EVENT_KEYS) or (packet.timestamp, key) in self._events:
            return
        if (packet.timestamp - _LONGEST_EVENT & 0xFFFFFFFF, key) not in self._events:
            self._inbox.add_key(EVENT_KEYS[key])
        self._events.append((packet.timestamp, key))


def is_key_event(packet: Packet, event_types: Container[int]) -> bool:
    """Where the type was not negotiated, only the size tells a key from an unknown codec."""
    size = len(packet.payload)
    return packet.kind in event_types and (
        size == _EVENT_BYTES or (size > _EVENT_BYTES and packet.kind == _USUAL_EVENT_TYPE)
    )
