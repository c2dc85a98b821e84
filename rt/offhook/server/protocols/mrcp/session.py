"""A SIP call that offers an MRCP control channel beside its audio."""

import secrets
from collections import Counter
from collections.abc import Sequence

from offhook.server.protocols.mrcp.channel import RESOURCES, Channel
from offhook.server.transport.rtp.media import Agreement
from offhook.server.transport.sip.dialog import Dialog
from offhook.server.transport.sip.messages import Message, SipError
from offhook.server.transport.sip.sdp import Section

_PROTOCOL = "TCP/MRCPv2"
SERVED = (f"m=application 0 {_PROTOCOL} 1", *(f"a=resource:{name}" for name in RESOURCES))


class Sessions:
    """One worker's sessions by their channels, whose control connections come to `port`."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.by_channel: dict[str, Session] = {}
        self.count_by_host: Counter[str] = Counter()
        self.connections_by_host: Counter[str] = Counter()


def is_mrcp(offer: Sequence[Section]) -> bool:
    return any(section.protocol.upper().endswith("/MRCPV2") for section in offer)


class Session:
    has_prompts = False

    def __init__(self, sessions: Sessions, dialog: Dialog, offer: Sequence[Section]) -> None:
        wanted = next(filter(_is_servable, offer), None)
        if wanted is None:
            raise SipError(488, f"only {' and '.join(RESOURCES)} are served, over {_PROTOCOL}")
        self._sessions, self._dialog = sessions, dialog
        self._resource = wanted.attributes["resource"]
        # The id is all that a control connection must know, so it cannot be guessed.
        identifier = f"{secrets.token_hex(16)}@{self._resource}"
        self.channel = Channel(dialog.shared, identifier, self._catch_up)
        self.connection: set[Session] = set()  # those that share its control connection
        listener = self.channel.recognizer.listener
        self.inbox, self.work = listener.inbox, listener.work
        sessions.by_channel[identifier] = self
        sessions.count_by_host[dialog.peer] += 1
        dialog.shared.clocked.add(self)

    def answer_sections(self, offer: Sequence[Section]) -> dict[int, list[str]]:
        for place, section in enumerate(offer):
            if _is_servable(section) and section.attributes["resource"] == self._resource:
                self._sessions.by_channel[self.channel.id] = self
                return {place: self._accept(section)}
        self.channel.recognizer.stop(None)  # the client has given the resource back
        self._sessions.by_channel.pop(self.channel.id, None)
        return {}

    def take_terms(self, terms: Agreement | None) -> None:
        self.channel.has_audio = terms is not None
        if terms is None:
            self.channel.recognizer.fail("the session's audio has been removed")

    def take_notice(self, notice: Message) -> None:
        raise SipError(481, "there is no such subscription")

    def confirm(self) -> None:
        """Requests may come before the ACK does, so nothing waits for it."""

    def tick(self, ticks: int) -> None:
        self.channel.recognizer.tick(ticks)

    def hang_up(self) -> None:
        self._dialog.hang_up()

    def end(self) -> None:
        self.connection.discard(self)
        self._dialog.shared.clocked.discard(self)
        self._sessions.by_channel.pop(self.channel.id, None)
        self._sessions.count_by_host -= Counter([self._dialog.peer])
        self.channel.close("the session has ended")

    def _accept(self, section: Section) -> list[str]:
        attributes = section.attributes
        cmid = attributes.get("cmid", "")
        return [
            f"m=application {self._sessions.port} {_PROTOCOL} 1",
            "a=setup:passive",
            f"a=connection:{attributes.get('connection', 'new')}",
            f"a=channel:{self.channel.id}",
            *[f"a=cmid:{cmid}"] * cmid.isalnum(),
        ]

    def _catch_up(self) -> None:
        media = self._dialog.media
        media.catch_up()
        media.receiver.flush()
        media.receiver.skip_gap()


def _is_servable(section: Section) -> bool:
    return (
        bool(section.port)
        and section.protocol.upper() == _PROTOCOL.upper()
        and section.attributes.get("resource") in RESOURCES
        and section.attributes.get("setup") != "passive"  # we never connect out
    )
