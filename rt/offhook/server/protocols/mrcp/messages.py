"""MRCPv2 messages: a start line that holds the length, headers, and a body."""

import re
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from offhook.errors import OffhookError
from offhook.server.errors import Refusal
from offhook.server.shared_state import printable

MAX_HEAD = 1 << 14

Header = tuple[str, object]

_START = re.compile(rb"MRCP/(\d\.\d) +(\d{1,19}) +([!-~]{1,40}) +(\d{1,10}) *\r\n")
_LONGEST_START = 100
_FOLD = re.compile(r"\r\n[ \t]+")
_FIELD = re.compile(r"([!-9;-~]+)[ \t]*:([^\x00-\x08\x0a-\x1f]*)")


class Status(IntEnum):
    SUCCESS = 200
    SOME_HEADERS_IGNORED = 201
    METHOD_NOT_ALLOWED = 401
    WRONG_STATE = 402
    UNSUPPORTED_HEADER = 403
    ILLEGAL_VALUE = 404
    NO_SUCH_CHANNEL = 405
    HEADER_MISSING = 406
    FAILED = 407
    UNSUPPORTED_BODY = 408
    UNSUPPORTED_VALUE = 409
    OUT_OF_ORDER = 410
    SERVER_ERROR = 501
    WRONG_VERSION = 502
    TOO_LARGE = 504


class Cause(IntEnum):
    SUCCESS = 0
    NO_MATCH = 1
    NO_INPUT_TIMEOUT = 2
    GRAMMAR_LOAD_FAILURE = 4
    GRAMMAR_COMPILATION_FAILURE = 5
    RECOGNIZER_ERROR = 6
    SUCCESS_MAXTIME = 8
    URI_FAILURE = 9
    LANGUAGE_UNSUPPORTED = 10
    CANCELLED = 11
    SEMANTICS_FAILURE = 12
    PARTIAL_MATCH = 13
    PARTIAL_MATCH_MAXTIME = 14
    NO_MATCH_MAXTIME = 15
    GRAMMAR_DEFINITION_FAILURE = 16

    @property
    def header(self) -> Header:
        return "Completion-Cause", f"{self:03} {self.name.lower().replace('_', '-')}"


_OTHER_CAUSES = {
    "DEFINE-GRAMMAR": Cause.GRAMMAR_DEFINITION_FAILURE,
    "RECOGNIZE": Cause.RECOGNIZER_ERROR,
}


class Failure(OffhookError):
    """A request's own error. A cause goes with status 407."""

    def __init__(self, kind: Status | Cause, message: str, *headers: Header) -> None:
        super().__init__(message)
        self.status = kind if isinstance(kind, Status) else Status.FAILED
        self._headers = [*headers]
        self._cause = kind if isinstance(kind, Cause) else None

    def headers_for(self, method: str) -> list[Header]:
        """Two methods may not fail without a cause: a dialplan would read the last question's."""
        cause = self._cause or _OTHER_CAUSES.get(method)
        return self._headers + ([cause.header, reason_header(str(self))] if cause else [])


class Request(NamedTuple):
    method: str
    id: int
    headers: dict[str, str]  # by their names in lower case
    body: bytes
    fault: Failure | None = None  # it could be framed, but not read

    @property
    def channel(self) -> str:
        return self.headers.get("channel-identifier", "")[:100]


def take_request(unread: bytearray, most: int) -> tuple[Request, int] | None:
    """Return the first request and its length, or None if more must come first.

    One over `most` bytes is returned as soon as its headers are there, with a fault. Refusal means
    that the next message cannot be found either.
    """
    start = _START.match(bytes(unread[:_LONGEST_START]))
    if start is None:
        if b"\n" in unread[:_LONGEST_START] or len(unread) >= _LONGEST_START:
            raise Refusal("malformed", "not an MRCPv2 request; set calls up at the SIP port")
        return None
    length = int(start[2])
    head_end = unread.find(b"\r\n\r\n", start.end() - 2, min(length, MAX_HEAD))
    if head_end < 0 and length <= min(len(unread), MAX_HEAD):
        raise Refusal("malformed", "a message ends inside its headers; count all of its bytes")
    if (
        len(unread) < (MAX_HEAD if head_end < 0 else length if length <= most else 0)
        and len(unread) < length
    ):
        return None
    head = unread[start.end() : MAX_HEAD if head_end < 0 else head_end].decode(errors="replace")
    fields = [_FIELD.fullmatch(line) for line in _FOLD.sub(" ", head).split("\r\n") if line]
    headers = {field[1].lower(): field[2].strip() for field in fields if field}
    fault, body = None, b""
    if length > most or head_end < 0:
        fault = Failure(
            Status.TOO_LARGE, f"a message may hold {most:,} bytes, and its headers {MAX_HEAD:,}"
        )
    elif start[1] != b"2.0":
        fault = Failure(Status.WRONG_VERSION, "only MRCP/2.0 is spoken here")
    else:
        body = bytes(unread[head_end + 4 : length])
        if not all(fields):
            fault = Failure(Status.ILLEGAL_VALUE, "a header is malformed")
        elif headers.get("content-length", "").lstrip("0") not in ("", str(len(body))):
            fault = Failure(Status.ILLEGAL_VALUE, "Content-Length and the message's length differ")
    return Request(start[3].decode().upper(), int(start[4]), headers, body, fault), length


def serialize(words: str, channel: str, headers: Iterable[Header] = (), nlsml: str = "") -> bytes:
    """`words` follow the length in the start line."""
    body = nlsml.encode()
    fields = [("Channel-Identifier", channel), *headers]
    if body:
        fields += [("Content-Type", "application/nlsml+xml"), ("Content-Length", len(body))]
    lines = "".join(f"{name}: {value}\r\n" for name, value in fields)
    rest = f" {words}\r\n{lines}\r\n".encode() + body
    length = others = len("MRCP/2.0 ") + len(rest)
    while length != others + len(str(length)):  # it counts its own digits
        length = others + len(str(length))
    return b"MRCP/2.0 %d" % length + rest


def reason_header(text: str) -> Header:
    quoted = printable(text)[:300].replace("\\", "\\\\").replace('"', '\\"')
    return "Completion-Reason", f'"{quoted}"'
