"""Offer and answer (RFC 3264), for one stream of audio."""

import ipaddress
import secrets
from collections.abc import Collection, Mapping, Sequence

from offhook.server.settings import Settings
from offhook.server.transport.codecs import CODECS, Codec
from offhook.server.transport.rtp.media import Agreement
from offhook.server.transport.sip.messages import SipError
from offhook.server.transport.sip.sdp import STATIC_TYPES, Section

_PLAIN_RTP = ("RTP/AVP", "RTP/AVPF")
_USUAL_EVENTS = {101: 8000}
_DYNAMIC_TYPES = range(96, 128)
_DIRECTIONS = {  # by whether we send, and whether we receive
    (True, True): "sendrecv",
    (True, False): "sendonly",
    (False, True): "recvonly",
    (False, False): "inactive",
}


class Negotiation:
    """`peer` is the host that signals, and `host` our address as it should see it."""

    def __init__(self, settings: Settings, host: str, peer: str, has_prompts: bool) -> None:
        self._settings, self._host, self._peer = settings, host, peer
        self._has_prompts = has_prompts
        self._identity, self._version = secrets.randbits(31), 0
        self._sections: list[list[str]] = [[]]  # as we last sent them
        self._described: list[str] = []
        self._audio_place = 0
        self._codecs, self._events = dict(STATIC_TYPES), _USUAL_EVENTS
        self._offered_events: Collection[int] = ()  # until our offer is answered
        self._codec: Codec | None = None
        self._first_target: tuple[str, int] | None = None

    def trusts(self, host: str) -> bool:
        """With no list of allowed networks, media stays with the host that signals."""
        return self._settings.allows(host) if self._settings.allow else host == self._peer

    def choose(self, sections: Sequence[Section]) -> tuple[int, Agreement] | None:
        """Return the audio's place and terms, or None if there is none. It changes nothing."""
        offered = [(n, s) for n, s in enumerate(sections) if s.kind == "audio" and s.port]
        for place, section in offered:
            if section.protocol in _PLAIN_RTP and section.codecs:
                return place, self._agreement(section)
        if offered:
            names = ", ".join(dict.fromkeys(codec.name for codec in CODECS))
            raise SipError(488, f"no codec in common; offer {names}, without encryption")
        return None

    def answer(
        self,
        offer: Sequence[Section],
        audio: tuple[int, Agreement] | None,
        port: int,
        others: Mapping[int, list[str]],
    ) -> str:
        sections = [others.get(place) or section.refusal() for place, section in enumerate(offer)]
        if audio:
            self._audio_place, terms = audio
            section = offer[self._audio_place]
            self.settle(section, terms)
            receives = section.direction in ("sendrecv", "sendonly")
            lines = self._audio(port, section.protocol, _DIRECTIONS[terms.may_send, receives])
            mid = section.attributes.get("mid", "")
            sections[self._audio_place] = lines + [f"a=mid:{mid}"] * mid.isalnum()
        self._sections = sections
        return self._describe()

    def offer(self, port: int) -> str:
        """For an INVITE that has no description: all that we take, or else what is in use."""
        lines, self._offered_events = self._sections[self._audio_place], self._events
        if not lines or lines[0].startswith("m=audio"):
            mids = [line for line in lines if line.startswith("a=mid:")]
            direction = _DIRECTIONS[self._has_prompts, True]
            self._sections[self._audio_place] = self._audio(port, "RTP/AVP", direction) + mids
        return self._describe()

    def settle(self, section: Section, terms: Agreement) -> None:
        self._offered_events, self._first_target = (), self._first_target or terms.target
        self._codec = codec = terms.codecs[terms.kind]
        ranked = sorted(section.event_types.items(), key=lambda pair: pair[1] != codec.clock)
        self._codecs, self._events = {terms.kind: codec}, dict(ranked[:1])

    def _agreement(self, section: Section) -> Agreement:
        kind = min(section.codecs, key=lambda kind: section.codecs[kind] != self._codec)
        try:
            address = ipaddress.ip_address(section.host)
        except ValueError:
            raise SipError(488, "the SDP names no IP address for its audio; give one") from None
        is_behind_nat, target = False, None
        if self.trusts(str(address)) and not (address.is_unspecified or address.is_multicast):
            target = str(address), section.port
        elif not address.is_unspecified:  # which is the old way to hold
            is_behind_nat = not address.is_global and ipaddress.ip_address(self._peer).is_global
            if not is_behind_nat:
                raise SipError(488, f"media may not go to {address}; add it with --allow")
            target = self._peer, section.port
        may_send = (
            self._has_prompts and bool(target) and section.direction in ("sendrecv", "recvonly")
        )
        # A peer may answer our offer with its own number for keys, and still send them at ours.
        events = {*section.event_types, *self._offered_events}
        if self._first_target not in (None, target):
            # Asterisk hands the audio to a phone without telling us its number for keys.
            events.update(_DYNAMIC_TYPES)
        events -= set(section.codecs)
        return Agreement(
            kind, section.codecs, events, target, section.rtcp_port, is_behind_nat, may_send
        )

    def _audio(self, port: int, protocol: str, direction: str) -> list[str]:
        lines = _formats(port, protocol, self._codecs, self._events)
        return [*lines, "a=ptime:20", f"a={direction}"]

    def _describe(self) -> str:
        """The version goes up only when something has changed."""
        lines = [line for section in self._sections for line in section]
        self._version += lines != self._described
        self._described = lines
        return _description(self._host, self._identity, self._version, lines)


def capabilities(host: str, others: Sequence[str]) -> str:
    """For OPTIONS: the lines of what is served beside audio, and every codec. No port is open."""
    dynamic = (codec for codec in CODECS if codec not in STATIC_TYPES.values())
    codecs = STATIC_TYPES | dict(zip(_DYNAMIC_TYPES, dynamic, strict=False))
    lines = [*others, *_formats(0, "RTP/AVP", codecs, _USUAL_EVENTS)]
    return _description(host, secrets.randbits(31), 1, lines)


def _formats(
    port: int, protocol: str, codecs: Mapping[int, Codec], events: Mapping[int, int]
) -> list[str]:
    lines = [f"m=audio {port} {protocol} {' '.join(map(str, [*codecs, *events]))}"]
    lines += [f"a=rtpmap:{n} {codec.name}/{codec.clock}" for n, codec in codecs.items()]
    for number, clock in events.items():
        lines += [f"a=rtpmap:{number} telephone-event/{clock}", f"a=fmtp:{number} 0-15"]
    return lines


def _description(host: str, identity: int, version: int, lines: Sequence[str]) -> str:
    address = f"IN IP{6 if ':' in host else 4} {host}"
    origin = f"o=offhook {identity} {version} {address}"
    return "\r\n".join(["v=0", origin, "s=-", f"c={address}", "t=0 0", *lines, ""])
