"""WebSocket connections. Whole data frames take a short cut; the library handles all the rest."""

import json
import logging
from collections.abc import Callable, Iterator, Sequence
from http import HTTPStatus
from typing import Any, Protocol

from websockets.frames import CloseCode, Frame, Opcode, apply_mask
from websockets.http11 import Request
from websockets.protocol import OPEN
from websockets.server import ServerProtocol
from websockets.typing import Subprotocol

from offhook.server.errors import REASONS, Refusal
from offhook.server.shared_state import SharedState, printable
from offhook.server.transport.tcp import TcpConnection

_MAX_HEAD = 1 << 14
_WHOLE_TEXT, _WHOLE_BINARY, _MASKED = 0x81, 0x82, 0x80
_LENGTH_BYTES = {126: 2, 127: 8}
_LONGEST_REASON = 123
_CLOSE_CODES = {"busy": CloseCode.TRY_AGAIN_LATER, "size": CloseCode.MESSAGE_TOO_BIG}

_UNHEARD = logging.Logger("websockets", logging.CRITICAL)  # it would log tokens and frames


class _Wire(ServerProtocol):
    def select_subprotocol(self, subprotocols: Sequence[Subprotocol]) -> Subprotocol | None:
        """Asterisk offers `ws`, and other clients offer anything or nothing."""
        return subprotocols[0] if subprotocols else None


class Adapter(Protocol):
    def take_binary(self, data: bytes) -> None: ...

    def take_text(self, data: bytes) -> None: ...

    def end(self) -> None: ...


class WebSocket(TcpConnection):
    """`route` must `respond` to each request, or `accept` it."""

    def __init__(self, shared: SharedState, route: Callable[["WebSocket", Request], None]) -> None:
        super().__init__(shared, shared.settings.tls)
        self.job: Iterator[bool] | None = None  # an adapter's long task, done a step at a time
        self._route, self._most = route, shared.settings.max_message
        self._wire = _Wire(max_size=self._most, logger=_UNHEARD)
        self._adapter: Adapter | None = None
        self._fragments = bytearray()
        self._fragmented: Opcode | None = None

    def respond(self, status: HTTPStatus, text: str, content_type: str | None = None) -> None:
        response = self._wire.reject(status, text)
        if content_type:
            del response.headers["Content-Type"]
            response.headers["Content-Type"] = content_type
        self.send(response.serialize())
        self.close()

    def accept(self, request: Request, new_adapter: Callable[[], Adapter]) -> None:
        """Agree to no extension and send no pings: Asterisk's Vosk module fails on either."""
        response = self._wire.accept(request)
        if response.status_code != HTTPStatus.SWITCHING_PROTOCOLS:
            raise Refusal("malformed", "not a WebSocket handshake; connect with a WebSocket client")
        self._adapter = new_adapter()
        self._wire.send_response(response)
        self._flush()

    def say_goodbye(self, code: int = CloseCode.NORMAL_CLOSURE, reason: str = "") -> None:
        if self._wire.state is OPEN:
            cut = printable(reason).encode()[:_LONGEST_REASON].decode(errors="ignore")
            self._wire.send_close(code, cut)
            self._flush()

    def say_refusal(self, refusal: Refusal) -> None:
        if self._adapter:
            code = _CLOSE_CODES.get(refusal.reason, CloseCode.POLICY_VIOLATION)
            self.say_goodbye(code, str(refusal))
        else:
            self.respond(REASONS[refusal.reason], printable(str(refusal)) + "\n")

    def end_call(self) -> None:
        adapter, self._adapter, self.job = self._adapter, None, None
        if adapter:
            adapter.end()

    def step(self) -> bool:
        if self._adapter is None:
            return self._take_request()
        if self.job:
            if not next(self.job, False):
                self.job = None
            return True
        unread = self.unread
        if len(unread) < 2:
            return False
        length, start = unread[1] & 0x7F, 2
        if length >= 126:
            start += _LENGTH_BYTES[length]
            if len(unread) < start:
                return False
            length = int.from_bytes(unread[2:start])
        if not unread[1] & _MASKED:
            raise Refusal("malformed", "a frame is not masked; use a WebSocket library")
        if length + len(self._fragments) > self._most:
            raise Refusal("size", f"a message may hold {self._most:,} bytes; send smaller ones")
        end = start + 4 + length
        if len(unread) < end:
            return False
        kind = unread[0]
        if self._fragmented is None and kind in (_WHOLE_BINARY, _WHOLE_TEXT):
            data = apply_mask(unread[start + 4 : end], unread[start : start + 4])
            del unread[:end]
            if kind == _WHOLE_BINARY:
                self._adapter.take_binary(data)
            else:
                self._adapter.take_text(data)
            self.quiet = 0.0
        else:
            frame = bytes(unread[:end])
            del unread[:end]
            self._take_other_frame(frame, self._adapter)
        return bool(unread or self.job)

    def _take_request(self) -> bool:
        head, blank_line, _ = self.unread[:_MAX_HEAD].partition(b"\r\n\r\n")
        if not blank_line:
            if len(head) == _MAX_HEAD:
                raise Refusal("size", f"a request may hold {_MAX_HEAD:,} bytes; shorten it")
            return False
        del self.unread[: len(head) + len(blank_line)]
        self._wire.receive_data(head + blank_line)
        events = self._wire.events_received()
        if not events or not isinstance(events[0], Request):
            raise Refusal("malformed", "not an HTTP GET request; connect with a WebSocket client")
        self._route(self, events[0])
        return True

    def _take_other_frame(self, data: bytes, adapter: Adapter) -> None:
        self._wire.receive_data(data)
        self._flush()
        if error := self._wire.parser_exc:
            raise Refusal("malformed", f"a bad frame ({error}); use a WebSocket library")
        if self._wire.state is not OPEN:
            self.close()
            return
        for frame in self._wire.events_received():
            if isinstance(frame, Frame) and frame.opcode <= Opcode.BINARY:
                self._take_fragment(frame, adapter)

    def _take_fragment(self, frame: Frame, adapter: Adapter) -> None:
        self._fragmented = self._fragmented or frame.opcode
        self._fragments += frame.data
        if frame.fin:
            take = adapter.take_text if self._fragmented is Opcode.TEXT else adapter.take_binary
            data, self._fragmented, self.quiet = bytes(self._fragments), None, 0.0
            self._fragments.clear()
            take(data)

    def _flush(self) -> None:
        if data := b"".join(self._wire.data_to_send()):
            self.send(data)


def text_frame(text: str) -> bytes:
    """Return a message as `send` takes it, which an adapter may keep and send again."""
    return Frame(Opcode.TEXT, text.encode()).serialize(mask=False)


def binary_frame(data: bytes) -> bytes:
    return Frame(Opcode.BINARY, data).serialize(mask=False)


def json_object(data: bytes) -> dict[str, Any]:
    try:
        message = json.loads(data.decode())
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise Refusal("malformed", "a text message is not a JSON object; see the protocol")
    return message
