"""One SIP call, from its INVITE to its BYE."""

import re
import secrets
from collections.abc import Callable, Sequence
from typing import Protocol

from offhook.audio.keypad import KEYS
from offhook.server.hearing.inbox import Inbox
from offhook.server.shared_state import TICK_SECONDS, SharedState
from offhook.server.transport.rtp.media import Agreement, Media, MediaPorts
from offhook.server.transport.rtp.receiver import EVENT_KEYS
from offhook.server.transport.sip.flows import Flow
from offhook.server.transport.sip.messages import (
    METHODS,
    USUAL_PORT,
    Header,
    Message,
    SipError,
    host_port,
    serialize,
)
from offhook.server.transport.sip.negotiation import Negotiation
from offhook.server.transport.sip.sdp import CONTENT_TYPE, Section, sections_of
from offhook.server.transport.sip.transactions import TIMED_OUT, Transactions

_SIGNAL = re.compile(r"(?im)\A\s*([\w*#]{1,2})\s*\Z|^\s*signal\s*=\s*([\w*#]{1,2})\s*$", re.ASCII)
_KEY_TYPES = ("application/dtmf-relay", "application/dtmf")
_NO_SUCH_CALL = 481

Reply = tuple[list[Header], str]  # the headers and body of a 200


class Service(Protocol):
    """What a call was made for."""

    inbox: Inbox
    has_prompts: bool

    def work(self) -> None:
        """The inbox has more in it."""

    def answer_sections(self, offer: Sequence[Section]) -> dict[int, list[str]]:
        """Return the lines that accept each wanted `m=` line but the audio, by its place."""

    def take_terms(self, terms: Agreement | None) -> None:
        """An offer has been answered. None means that there is no audio."""

    def take_notice(self, notice: Message) -> None: ...

    def confirm(self) -> None:
        """The caller has acknowledged the call."""

    def end(self) -> None: ...


class Agent(Protocol):
    """What a call needs of its port."""

    shared: SharedState
    transactions: Transactions
    media_ports: MediaPorts
    number: int

    def address_for(self, peer: str) -> str: ...

    def reconnect(self, host: str, port: int, use: Callable[[Flow | None], None]) -> None: ...

    def remove(self, dialog: "Dialog") -> None: ...


class Dialog:
    def __init__(self, agent: Agent, invite: Message, flow: Flow, tag: str) -> None:
        self.invite, self.tag, self.peer = invite, tag, flow.source[0]
        self.shared, self._agent, self._flow = agent.shared, agent, flow
        self.is_over = False
        self._host = agent.address_for(self.peer)
        self._address = host_port(self._host, agent.number)
        self.contact = f"<sip:offhook@{self._address};transport={flow.transport.lower()}>"
        self._target = invite.contact or ""
        if not self._target:
            raise SipError(400, "the INVITE has no usable Contact")
        self._their_sequence, self._sequence = -1, 0
        self._unacknowledged: int | None = None  # the sequence number of an INVITE
        self._is_confirmed = self._awaits_answer = self._is_leaving = self._is_probing = False

    def open(self, service: Service) -> None:
        self._service = service
        self._negotiation = Negotiation(
            self.shared.settings, self._host, self.peer, service.has_prompts
        )
        self.media = Media(
            self.shared,
            self._agent.media_ports,
            service.inbox,
            service.work,
            self._negotiation.trusts,
        )
        self._flow.dialogs += 1

    def take(self, request: Message, flow: Flow, offer: list[Section] | None = None) -> Reply:
        """Act on any request but ACK, or raise SipError. The offer may have been read already."""
        if request.sequence <= self._their_sequence:
            raise SipError(500, "a request came out of order")
        self._their_sequence, self.media.quiet_ticks = request.sequence, 0
        self._follow(flow)
        if request.method in ("INVITE", "UPDATE"):
            return self._renegotiate(request, offer or sections_of(request))
        if request.method == "BYE":
            self.media.catch_up()
            self.end()
        elif request.method == "INFO":
            self._take_info(request)
        elif request.method == "NOTIFY":
            self._service.take_notice(request)
        return [], ""

    def await_acknowledgement(self, response: bytes, flow: Flow) -> None:
        """A 200 is repeated even over TCP, since a later hop may be UDP."""
        self._unacknowledged = self._their_sequence
        self._agent.transactions.send_until_answered(self, response, flow, self._settle, True)

    def acknowledge(self, ack: Message) -> None:
        if ack.sequence != self._unacknowledged:
            return
        if self._awaits_answer:
            self._awaits_answer = False
            try:
                self._take_answer(sections_of(ack) or [])
            except SipError as error:
                self.shared.note_refusal(self.peer, error)
                self._is_leaving = True
        self._agent.transactions.settle(self, 200)

    def request(
        self, method: str, *headers: Header, finish: Callable[[int], None] = lambda _: None
    ) -> None:
        """`finish` gets the final status, or TIMED_OUT."""
        self._sequence += 1
        invite, branch = self.invite, f"z9hG4bK{secrets.token_hex(8)}"
        usual: list[Header] = [
            ("Via", f"SIP/2.0/{self._flow.transport} {self._address};rport;branch={branch}"),
            ("Max-Forwards", 70),
            *(("Route", hop) for hop in invite.headers.getlist("Record-Route")),
            ("From", f"{invite.field('To')};tag={self.tag}"),
            ("To", invite.field("From")),
            ("Call-ID", invite.call_id),
            ("CSeq", f"{self._sequence} {method}"),
        ]
        data = serialize(f"{method} {self._target} SIP/2.0", [*usual, *headers])

        def send(flow: Flow | None) -> None:
            if flow is None:
                finish(TIMED_OUT)
                return
            self._follow(flow)
            transactions = self._agent.transactions
            transactions.send_until_answered(branch, data, flow, finish, flow.transport == "UDP")

        if self._flow.is_closing:
            self._agent.reconnect(self._flow.source[0], invite.via.port or USUAL_PORT, send)
        else:
            send(self._flow)

    def hang_up(self, *headers: Header) -> None:
        """A BYE must not overtake the first ACK."""
        if not self._is_confirmed:
            self._is_leaving = True
        elif not self.is_over:
            self.request("BYE", *headers)
            self.end()

    def end(self) -> None:
        if not self.is_over:
            self.is_over = True
            self._flow.dialogs -= 1
            self._agent.transactions.abandon(self)
            self._agent.remove(self)
            self.media.close()
            self._service.end()
            del self._service  # with no cycle, the call's memory goes at once

    def tick(self, ticks: int) -> None:
        """A call may be held, muted or between questions, so a quiet one is asked, not dropped."""
        self.media.tick(ticks)
        is_quiet = self.media.quiet_ticks * TICK_SECONDS > self.shared.settings.rtp_timeout
        if is_quiet and self._is_confirmed and not (self._is_probing or self.is_over):
            self._is_probing = True
            self.request("OPTIONS", finish=self._end_probe)

    def _end_probe(self, status: int) -> None:
        is_quiet = self.media.quiet_ticks * TICK_SECONDS > self.shared.settings.rtp_timeout
        self._is_probing, self.media.quiet_ticks = False, 0
        if status == _NO_SUCH_CALL:
            self.end()
        elif status == TIMED_OUT and is_quiet:
            self.hang_up()

    def _follow(self, flow: Flow) -> None:
        if not self.is_over:
            self._flow.dialogs -= 1
            self._flow = flow
            flow.dialogs += 1

    def _settle(self, status: int) -> None:
        was_confirmed, self._is_confirmed, self._unacknowledged = self._is_confirmed, True, None
        if status == TIMED_OUT or self._is_leaving:
            self.hang_up()
        elif not was_confirmed:
            self._service.confirm()

    def _renegotiate(self, request: Message, offer: list[Section] | None) -> Reply:
        is_invite = request.method == "INVITE"
        if self._awaits_answer and (offer or is_invite):
            raise SipError(491, "our offer has not been answered yet")
        audio = self._negotiation.choose(offer) if offer else None
        if is_invite:
            self._agent.transactions.settle(self, 200)  # its last ACK was lost or overtaken
            if self.is_over:
                raise SipError(_NO_SUCH_CALL, "the call is over")
        self._target, body = request.contact or self._target, ""
        if offer:
            self.media.catch_up()
            others = self._service.answer_sections(offer)
            if not (audio or others or request.to_tag):
                raise SipError(
                    488, "nothing in the offer can be served; offer audio or speechrecog"
                )
            body = self._negotiation.answer(offer, audio, self.media.port, others)
            self._adopt(audio[1] if audio else None)
        elif is_invite:
            body, self._awaits_answer = self._negotiation.offer(self.media.port), True
        headers: list[Header] = [("Contact", self.contact), ("Allow", ", ".join(METHODS))]
        return headers + [("Content-Type", CONTENT_TYPE)] * bool(body), body

    def _take_answer(self, answer: list[Section]) -> None:
        if (audio := self._negotiation.choose(answer)) is None:
            raise SipError(488, "the ACK does not accept the audio that we offered")
        self._negotiation.settle(answer[audio[0]], audio[1])
        self._adopt(audio[1])

    def _adopt(self, terms: Agreement | None) -> None:
        self.media.agree(terms)
        self._service.take_terms(terms)

    def _take_info(self, request: Message) -> None:
        if not request.body:
            return
        if request.content_type not in _KEY_TYPES:
            raise SipError(415, "only keys may come by INFO", ("Accept", ", ".join(_KEY_TYPES)))
        found = _SIGNAL.search(request.body[:200].decode("latin-1"))
        key = (found[1] or found[2]).upper() if found else ""
        if key.isdigit() and int(key) < len(EVENT_KEYS):  # some send 10 and 11 for * and #
            key = EVENT_KEYS[int(key)]
        if key not in tuple(KEYS):
            raise SipError(400, "the INFO names no key; send Signal=5, or the like")
        self.media.catch_up()
        self._service.inbox.add_key(key)
        self._service.work()
