"""Session descriptions (RFC 4566), as far as we read them."""

import re
from typing import Any, NamedTuple

import sdp_transform

from offhook.server.transport.codecs import ALAW, CODECS, G722, MULAW, Codec
from offhook.server.transport.sip.messages import Message, SipError

CONTENT_TYPE = "application/sdp"
STATIC_TYPES = {0: MULAW, 8: ALAW, 9: G722}

_MOST_SECTIONS, _MOST_LINES, _LONGEST_LINE = 16, 300, 500
_BY_NAME = {(codec.name, codec.clock): codec for codec in CODECS}
_MEDIA_LINE = re.compile(r"^m=(\w+) (\d{1,5})(?:/\d+)? ([\w/]+)(?: ([!-~ ]*))?\r?$", re.M | re.A)


class Section(NamedTuple):
    """One `m=` line and what follows it."""

    kind: str
    port: int
    protocol: str
    formats: str
    host: str
    direction: str
    codecs: dict[int, Codec]  # those that we know, by payload type, in the sender's order
    event_types: dict[int, int]  # the clock of each type of telephone-event
    rtcp_port: int
    attributes: dict[str, str]  # mid, setup, connection, and those that only MRCP knows

    def refusal(self) -> list[str]:
        return [f"m={self.kind} 0 {self.protocol} {self.formats or 0}"]


def sections_of(message: Message) -> list[Section] | None:
    """Return None if the message has no description."""
    if not message.body.strip():
        return None
    text = message.body.decode(errors="replace")
    if message.content_type.startswith("multipart/"):  # a trunk may send ISUP beside it
        text = found[0] if (found := re.search(r"^v=0\r\n(?:[a-z]=.*\n)+", text, re.M)) else ""
    elif message.content_type != CONTENT_TYPE:
        raise SipError(415, "the body is not SDP", ("Accept", CONTENT_TYPE))
    return parse_sections(text)


def parse_sections(text: str) -> list[Section]:
    lines = [line for line in text.splitlines() if len(line) <= _LONGEST_LINE]
    if len(lines) <= _MOST_LINES:
        text = "\n".join(lines)
        session, heads = sdp_transform.parse(text), _MEDIA_LINE.findall(text)
        if 0 < len(heads) == len(session["media"]) <= _MOST_SECTIONS:
            return [_section(session, *both) for both in zip(session["media"], heads, strict=True)]
    raise SipError(400, f"the SDP is malformed, or has not 1 to {_MOST_SECTIONS} media lines")


def _section(session: dict[str, Any], media: dict[str, Any], head: tuple[str, ...]) -> Section:
    kind, port, protocol, formats = head
    if int(port) > 0xFFFF:
        raise SipError(400, "a port in the SDP is out of range")
    named = {entry.get("payload"): entry for entry in media["rtp"]}
    codecs, event_types = {}, {}
    for number in (int(word) for word in formats.split() if word.isdigit()):
        entry = named.get(number, {})
        name, clock = str(entry.get("codec")).upper(), entry.get("rate")
        codec = _BY_NAME.get((name, clock)) if entry else STATIC_TYPES.get(number)
        if number > 127:
            continue
        if name == "TELEPHONE-EVENT" and isinstance(clock, int):
            event_types[number] = clock
        elif codec and entry.get("encoding", 1) == 1:
            codecs[number] = codec
    others = (str(line.get("value")).partition(":") for line in media.get("invalid", ()))
    attributes = {name: value.strip() for name, _, value in others}
    for name, key in (("mid", "mid"), ("setup", "setup"), ("connection", "connectionType")):
        if key in media:
            attributes[name] = str(media[key])
    host = str((media.get("connection") or session.get("connection") or {}).get("ip", ""))
    direction = media.get("direction") or session.get("direction") or "sendrecv"
    rtcp_port = media.get("rtcp", {}).get("port")
    if not (isinstance(rtcp_port, int) and 0 < rtcp_port <= 0xFFFF):
        rtcp_port = min(int(port) + 1, 0xFFFF)
    return Section(
        kind,
        int(port),
        protocol,
        formats,
        host,
        direction,
        codecs,
        event_types,
        rtcp_port,
        attributes,
    )
