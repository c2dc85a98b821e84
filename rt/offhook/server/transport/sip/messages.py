"""SIP messages: what we need of those that arrive, and the bytes of ours."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sipmessage

from offhook.server.errors import Refusal

MAX_BYTES = 1 << 14
USUAL_PORT = 5060
METHODS = ("INVITE", "ACK", "BYE", "CANCEL", "OPTIONS", "INFO", "UPDATE", "NOTIFY")

Header = tuple[str, object]

_MOST_LINES, _LONGEST_FIELD = 200, 2000
_START = re.compile(r"SIP/2\.0 ([1-6]\d\d)(?: .*)?|([\w.!%*+`'~-]+) (\S+) (SIP/\S+)", re.ASCII)
_FOLD = re.compile(r"\r\n[ \t]+")
_FIELD = re.compile(r"([!-9;-~]+)[ \t]*:([^\x00-\x08\x0a-\x1f\x7f]*)")
_PHRASES = {
    200: "OK",
    400: "Bad Request",
    403: "Forbidden",
    405: "Method Not Allowed",
    415: "Unsupported Media Type",
    416: "Unsupported URI Scheme",
    420: "Bad Extension",
    481: "Call/Transaction Does Not Exist",
    482: "Loop Detected",
    486: "Busy Here",
    488: "Not Acceptable Here",
    491: "Request Pending",
    500: "Server Internal Error",
    503: "Service Unavailable",
    505: "Version Not Supported",
    513: "Message Too Large",
}
_REASONS = {403: "denied", 486: "busy", 503: "busy", 513: "size"}


class SipError(Refusal):
    def __init__(self, status: int, message: str, *headers: Header) -> None:
        super().__init__(_REASONS.get(status, "malformed"), message)
        self.status, self.headers = status, headers


@dataclass
class Message:
    """A request has no `status`. With a `fault`, only enough is known to send that back."""

    headers: sipmessage.Headers
    body: bytes
    via: sipmessage.Via  # the topmost
    status: int = 0
    method: str = ""  # in a response, that of its request
    sequence: int = 0
    uri: sipmessage.URI | None = None
    sender: sipmessage.Address | None = None
    from_tag: str = ""
    to_tag: str = ""
    fault: SipError | None = None

    @property
    def call_id(self) -> str:
        return self.field("Call-ID")

    @property
    def branch(self) -> str:
        return self.via.parameters.get("branch") or ""

    @property
    def content_type(self) -> str:
        return self.field("Content-Type").partition(";")[0].strip().lower()

    @property
    def contact(self) -> str | None:
        with _forgiving():
            return str(_address(self.field("Contact")).uri)
        return None

    def field(self, name: str) -> str:
        return self.headers.get(name) or ""


def parse_message(data: bytes) -> Message | None:
    """Return None where not even an error could be sent back."""
    head, blank_line, body = data[:MAX_BYTES].lstrip(b"\r\n").partition(b"\r\n\r\n")
    first, *lines = _FOLD.sub(" ", head.decode(errors="replace")).split("\r\n")
    if not (start := _START.fullmatch(first)):
        return None
    fields = filter(None, map(_FIELD.fullmatch, lines[:_MOST_LINES]))
    tidy = "".join(f"{field[1]}:{field[2]}\r\n" for field in fields)
    # The start line is read here, so that a request with a bad URI can still be told so.
    headers = sipmessage.Message.parse(f"SIP/2.0 200 OK\r\n{tidy}\r\n".encode()).headers
    with _forgiving():
        via = sipmessage.Via.parse_many((headers.get("Via") or "")[:_LONGEST_FIELD])[0]
        if (via.port or 0) > 0xFFFF:
            return None
        message = Message(headers, body, via, int(start[1] or 0), start[2] or "")
        try:
            if len(data) > MAX_BYTES or len(lines) > _MOST_LINES:
                raise SipError(513, f"a message may hold {MAX_BYTES:,} bytes; shorten it")
            if not blank_line or tidy.count("\r\n") != len(lines):
                raise SipError(400, "a header is malformed, or the empty line after them missing")
            _read_fields(message, start[3], start[4])
        except SipError as error:
            message.fault = error.with_traceback(None)
        return message
    return None


def parse_uri(text: str) -> sipmessage.URI | None:
    with _forgiving():
        return sipmessage.URI.parse(text) if len(text) <= _LONGEST_FIELD else None
    return None


def response_to(
    request: Message,
    source: tuple[str, int],
    status: int,
    tag: str,
    headers: Iterable[Header] = (),
    body: str = "",
) -> bytes:
    top, *others = request.headers.getlist("Via")
    copied: list[Header] = [("Via", via) for via in (_stamped(top, source), *others)]
    if request.method == "INVITE" and status == 200:
        copied += [("Record-Route", hop) for hop in request.headers.getlist("Record-Route")]
    to = request.field("To")
    copied += [
        ("From", request.field("From")),
        ("To", to if re.search(r"(?i);\s*tag\s*=[^>]*$", to) else f"{to};tag={tag}"),
        ("Call-ID", request.call_id),
        ("CSeq", request.field("CSeq")),
    ]
    return serialize(f"SIP/2.0 {status} {_PHRASES[status]}", [*copied, *headers], body)


def serialize(start: str, headers: Iterable[Header], body: str = "") -> bytes:
    content = body.encode()
    lines = [start, *(f"{name}: {value}" for name, value in headers)]
    return "\r\n".join([*lines, f"Content-Length: {len(content)}", "", ""]).encode() + content


def host_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _read_fields(message: Message, uri: str | None, version: str | None) -> None:
    if version not in (None, "SIP/2.0"):
        raise SipError(505, "only SIP/2.0 is spoken here")
    if uri is not None:
        if not uri.lower().startswith(("sip:", "tel:")):
            raise SipError(416, "the request's URI must begin with sip: or tel:")
        message.uri = parse_uri(uri.replace("#", "%23"))  # phones dial it unescaped
    with _forgiving():
        order = sipmessage.CSeq.parse(message.field("CSeq")[:100])
        message.sender = _address(message.field("From"))
        message.from_tag = message.sender.parameters.get("tag") or ""
        message.to_tag = _address(message.field("To")).parameters.get("tag") or ""
        length = int(message.field("Content-Length")[:20] or len(message.body))
        if message.status:
            message.method = order.method
        if (
            message.call_id
            and (message.status or message.uri)
            and order.method == message.method
            and 0 <= length <= len(message.body)
        ):
            message.sequence, message.body = order.sequence, message.body[:length]
            return
    raise SipError(400, "the URI, From, To, Call-ID, CSeq or Content-Length is missing or bad")


def _address(text: str) -> sipmessage.Address:
    return sipmessage.Address.parse_many(text[:_LONGEST_FIELD].replace("#", "%23"))[0]


def _stamped(via: str, source: tuple[str, int]) -> str:
    """Tell the sender where we saw it (RFC 3581)."""
    top, comma, rest = via.partition(",")
    top = re.sub(r";\s*rport(?=\s*(;|$))", f";rport={source[1]}", top, count=1)
    return f"{top};received={source[0]}{comma}{rest}"


@contextlib.contextmanager
def _forgiving() -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, IndexError) as error:
        # sipmessage raises the same few objects each time, whose tracebacks would grow for ever.
        error.__traceback__ = error.__context__ = None
