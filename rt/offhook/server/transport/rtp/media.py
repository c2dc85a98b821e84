"""The audio of a call that was signalled: a pair of ports of its own, for RTP and RTCP."""

import asyncio
import contextlib
import secrets
import socket
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from offhook.server.errors import Refusal
from offhook.server.hearing.inbox import Inbox
from offhook.server.shared_state import TICK_SECONDS, SharedState
from offhook.server.transport.codecs import MULAW, Codec
from offhook.server.transport.rtp.packets import parse_packet
from offhook.server.transport.rtp.receiver import Allowance, Receiver
from offhook.server.transport.rtp.reports import Reports
from offhook.server.transport.rtp.sender import Sender

_LARGEST_DATAGRAM = 8192
_BUFFER_BYTES = 1 << 18  # several seconds of packets
_READS_PER_TURN = 10  # so that catching up costs less than keeping up
_MOST_CATCH_UP_TURNS = 50
_REPORT_TICKS = round(5 / TICK_SECONDS)
_MOST_TRIES = 2000  # at a free pair of ports


class Agreement(NamedTuple):
    """What an offer and its answer settled."""

    kind: int  # the payload type that we send
    codecs: Mapping[int, Codec]
    event_types: Collection[int]
    target: tuple[str, int] | None  # to which we may send
    rtcp_port: int
    is_behind_nat: bool  # so only its packets can tell its port
    may_send: bool


_NO_AUDIO = Agreement(0, {}, (), None, 0, False, False)


class MediaPorts:
    """Hands out pairs in turn, so that a call's late packets do not reach the next."""

    def __init__(self, host: str, numbers: range) -> None:
        self._host, self._numbers = host, numbers
        self._place = secrets.randbelow(len(numbers))  # apart from the other workers

    def bind(self) -> tuple[socket.socket, socket.socket]:
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        for _ in range(min(len(self._numbers), _MOST_TRIES)):
            self._place = (self._place + 1) % len(self._numbers)
            with contextlib.ExitStack() as stack, contextlib.suppress(OSError):
                rtp, rtcp = (
                    stack.enter_context(socket.socket(family, socket.SOCK_DGRAM)) for _ in "01"
                )
                rtp.bind((self._host, self._numbers[self._place]))
                rtcp.bind((self._host, self._numbers[self._place] + 1))
                stack.pop_all()
                return rtp, rtcp
        raise Refusal("busy", "no pair of media ports is free; widen --media-ports")


class Media:
    """`work` is called when the inbox has more in it. `trusts` says which hosts may send."""

    def __init__(
        self,
        shared: SharedState,
        ports: MediaPorts,
        inbox: Inbox,
        work: Callable[[], None],
        trusts: Callable[[str], bool],
    ) -> None:
        self._rtp, self._rtcp = ports.bind()
        self._rtp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        self.port: int = self._rtp.getsockname()[1]
        self.sender = Sender(0, MULAW)
        self.receiver = Receiver(inbox, shared.metrics, {}, ())
        self.quiet_ticks = 0  # since anything came from the peer
        self._work, self._trusts = work, trusts
        self._agreement = _NO_AUDIO
        self._source: tuple[Any, ...] | None = None
        self._allowance, self._reports = Allowance(), Reports()
        self._ticks, self._report_at = 0, _REPORT_TICKS // 2
        self._loop = asyncio.get_running_loop()
        for port, read in ((self._rtp, self._read_rtp), (self._rtcp, self._read_rtcp)):
            port.setblocking(False)
            self._loop.add_reader(port, read)

    def agree(self, agreement: Agreement | None) -> None:
        """None means that there is no audio, for now."""
        if agreement is None:
            self._agreement = _NO_AUDIO
            return
        if agreement.target != self._agreement.target:
            self._source = None
        self._agreement = agreement
        self.receiver.codecs, self.receiver.event_types = agreement.codecs, agreement.event_types
        self.sender.use(agreement.kind, agreement.codecs[agreement.kind])

    def send_audio(self, frame: np.ndarray) -> None:
        agreement = self._agreement
        target = self._source if agreement.is_behind_nat else agreement.target
        if agreement.may_send and target:
            _send(self._rtp, self.sender.pack(frame, self._ticks), target)

    def tick(self, ticks: int) -> None:
        self._ticks += ticks
        self.quiet_ticks += ticks
        self._allowance.earn(ticks)
        if self.receiver.tick():
            self._work()
        if self._ticks >= self._report_at:
            self._report_at = self._ticks + _REPORT_TICKS
            self._report(is_last=False)

    def catch_up(self) -> None:
        """Take what has arrived, which a message by another port may have overtaken."""
        for _ in range(_MOST_CATCH_UP_TURNS):
            if not self._read_rtp():
                break

    def close(self) -> None:
        self.receiver.flush()
        self._report(is_last=True)
        for port in (self._rtp, self._rtcp):
            self._loop.remove_reader(port)
            port.close()

    def _report(self, is_last: bool) -> None:
        agreement = self._agreement
        if agreement.target and not agreement.is_behind_nat:
            report = self._reports.make(self.sender, self.receiver, self._ticks, is_last)
            _send(self._rtcp, report, (agreement.target[0], agreement.rtcp_port))

    def _read_rtp(self) -> bool:
        """Return whether there may be more."""
        has_news = has_more = False
        for _ in range(_READS_PER_TURN):
            try:
                data, address = self._rtp.recvfrom(_LARGEST_DATAGRAM)
            except OSError:
                break
            if (packet := parse_packet(data)) and self._admits(address[:2]):
                self.quiet_ticks = 0
                has_news |= self.receiver.take(packet)
        else:
            has_more = True
        if has_news:
            self._work()
        return has_more

    def _admits(self, address: tuple[Any, ...]) -> bool:
        """The address that was signalled wins. Until it sends, the first trusted one does."""
        if address != self._source:
            if not (
                address == self._agreement.target or (not self._source and self._trusts(address[0]))
            ):
                return False
            self._source = address
        return self._allowance.spend()

    def _read_rtcp(self) -> None:
        """A goodbye ends nothing: MRCP clients send one after each question."""
        with contextlib.suppress(OSError):
            data, address = self._rtcp.recvfrom(_LARGEST_DATAGRAM)
            if self._trusts(address[0]):
                self.quiet_ticks = 0
                self._reports.take(data)


def _send(port: socket.socket, data: bytes, address: tuple[Any, ...]) -> None:
    with contextlib.suppress(OSError):  # as if the network had lost it
        port.sendto(data, address)
