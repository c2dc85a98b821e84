"""RTP packets (RFC 3550): their layout, and putting them back in order."""

import struct
from typing import NamedTuple

_HEADER = struct.Struct(">BBHII")
_VERSION, _MARKER = 0x80, 0x80
_PADDED, _EXTENDED, _SOURCE_COUNT = 0x20, 0x10, 0x0F
_CONTROL_TYPES, _GOODBYE = range(192, 224), 203
_WAIT_TICKS, _MOST_WAITING = 3, 8
_FARTHEST = 500  # packets; a greater jump is a sender that has started again, or a stray


class Packet(NamedTuple):
    kind: int
    sequence: int
    timestamp: int
    source: int
    payload: bytes


def parse_packet(data: bytes) -> Packet | None:
    """Return None for anything that is not RTP, such as RTCP on the same port."""
    if len(data) < _HEADER.size:
        return None
    flags, kind, sequence, timestamp, source = _HEADER.unpack_from(data)
    if flags & 0xC0 != _VERSION or kind in _CONTROL_TYPES:
        return None
    start, end = _HEADER.size + 4 * (flags & _SOURCE_COUNT), len(data)
    if flags & _EXTENDED:
        start += 4 + 4 * int.from_bytes(data[start + 2 : start + 4])
    if flags & _PADDED:
        end -= data[-1]
    return (
        Packet(kind & 0x7F, sequence, timestamp, source, data[start:end]) if start <= end else None
    )


def leaving_source(data: bytes) -> int | None:
    """Return the source that says goodbye in this RTCP datagram, if any does."""
    start = 0
    while start + 8 <= len(data) and data[start] & 0xC0 == _VERSION:
        if data[start + 1] == _GOODBYE:
            return int.from_bytes(data[start + 4 : start + 8])
        start += 4 + 4 * int.from_bytes(data[start + 2 : start + 4])
    return None


def distance(later: int, earlier: int, bits: int) -> int:
    """Subtract counters that wrap."""
    half = 1 << bits - 1
    return (later - earlier + half) % (2 * half) - half


def pack_packet(packet: Packet, is_marked: bool) -> bytes:
    return _HEADER.pack(_VERSION, _MARKER * is_marked | packet.kind, *packet[1:4]) + packet.payload


class Reorderer:
    """Gives packets in order, each with the number lost before it. Only a gap adds delay."""

    def __init__(self, first: int) -> None:
        self._next = first
        self._waiting: dict[int, Packet] = {}
        self._waited = 0
        self._stray: Packet | None = None

    def add(self, packet: Packet) -> list[tuple[Packet, int]]:
        if packet.sequence == self._next and not self._waiting:
            self._next = self._next + 1 & 0xFFFF
            return [(packet, 0)]
        ahead = distance(packet.sequence, self._next, 16)
        if abs(ahead) > _FARTHEST:
            return self._follow_jump(packet)
        if ahead < 0:
            return []  # a duplicate, or too late
        self._waiting[packet.sequence] = packet
        return self._release(skip=len(self._waiting) > _MOST_WAITING)

    def tick(self) -> list[tuple[Packet, int]]:
        """Ticks that we missed do not count: the packet may be waiting to be read."""
        if not self._waiting:
            return []
        self._waited += 1
        return self._release(skip=True) if self._waited > _WAIT_TICKS else []

    def flush(self) -> list[tuple[Packet, int]]:
        ready = []
        while self._waiting:
            ready += self._release(skip=True)
        return ready

    def _release(self, skip: bool) -> list[tuple[Packet, int]]:
        lost = min(distance(number, self._next, 16) for number in self._waiting) if skip else 0
        self._next = self._next + lost & 0xFFFF
        ready = []
        while packet := self._waiting.pop(self._next, None):
            ready.append((packet, lost))
            self._next, self._waited, lost = self._next + 1 & 0xFFFF, 0, 0
        return ready

    def _follow_jump(self, packet: Packet) -> list[tuple[Packet, int]]:
        stray, self._stray = self._stray, packet
        if stray is None or distance(packet.sequence, stray.sequence, 16) != 1:
            return []
        ready = [*self.flush(), (stray, 0), (packet, 0)]
        self._next, self._stray = packet.sequence + 1 & 0xFFFF, None
        return ready
