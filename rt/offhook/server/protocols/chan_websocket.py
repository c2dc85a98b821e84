"""Asterisk's chan_websocket: raw audio both ways, and control as plain text or JSON."""

import asyncio
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from offhook.audio.keypad import KEYS
from offhook.server.dialogue.call import start_dialogue
from offhook.server.dialogue.turns import Turns
from offhook.server.errors import Refusal
from offhook.server.transport.codecs import ASTERISK_FORMATS
from offhook.server.transport.websocket import WebSocket, binary_frame, json_object, text_frame

SUBPROTOCOL = "media"
_LAST_MARK = "end"
_MARK_SECONDS = 1.0  # versions before 20.18 and 22.8 have no marks, and never answer


class ChanWebSocket:
    """`parameters` are those of the URL, to which the channel's variables are added."""

    lead = 5

    def __init__(self, client: WebSocket, parameters: Mapping[str, str]) -> None:
        self._client, self._parameters = client, parameters
        self._turns: Turns | None = None
        self._has_started = self._has_played = self._is_json = self._is_full = False

    def take_binary(self, data: bytes) -> None:
        if self._turns:
            self._turns.inbox.add_audio(self._decode(data), self._codec.rate, self._codec.encoding)
            self._turns.work()

    def take_text(self, data: bytes) -> None:
        is_json = data.lstrip().startswith(b"{")
        message = json_object(data) if is_json else _plain_fields(data)
        match message.get("event"):
            case "MEDIA_START":
                self._start(message, is_json)
            case "DTMF_END" if self._turns:
                if (key := str(message.get("digit")).upper()) in tuple(KEYS):
                    self._turns.inbox.add_key(key)
                    self._turns.work()
            case "MEDIA_XOFF" | "MEDIA_XON" as event:
                self._is_full = event == "MEDIA_XOFF"
            case "MEDIA_MARK_PROCESSED" if message.get("correlation_id") == _LAST_MARK:
                self._close()

    def end(self) -> None:
        if self._turns:
            self._turns.end()
            self._turns = None

    def send_audio(self, frame: np.ndarray) -> None:
        if not (self._client.is_congested or self._is_full):
            self._client.send(binary_frame(self._encode(frame)))
            self._has_played = True

    def clear_audio(self) -> None:
        self._command("FLUSH_MEDIA")

    def set_paused(self, is_paused: bool) -> None:
        (self._client.hold if is_paused else self._client.release)("inbox")

    def hang_up(self, has_failed: bool) -> None:
        """Closing would cut off what Asterisk has yet to play, so wait for it to pass a mark."""
        self._turns = None
        if self._has_played:
            self._command("MARK_MEDIA", _LAST_MARK)
            asyncio.get_running_loop().call_later(_MARK_SECONDS, self._close)
        else:
            self._close()

    def _start(self, message: dict[str, Any], is_json: bool) -> None:
        if self._has_started:
            raise Refusal("malformed", "a second MEDIA_START; open a connection for each call")
        if (codec := ASTERISK_FORMATS.get(str(message.get("format")))) is None:
            raise Refusal(
                "malformed", f"an unknown format; dial with c() of {', '.join(ASTERISK_FORMATS)}"
            )
        self._has_started, self._is_json, self._codec = True, is_json, codec
        self._decode, self._encode = codec.new_decoder("<"), codec.new_encoder("<")
        self.prompt_rate = codec.rate
        variables = message.get("channel_variables")
        given = variables if isinstance(variables, dict) else {}
        parameters = {name: str(value) for name, value in given.items()} | dict(self._parameters)
        if "channel" in message:
            parameters["channel"] = str(message["channel"])
        call_id = str(message.get("channel_id") or message.get("channel") or self._client.peer)
        self._turns = start_dialogue(
            self._client.shared, self, "chan_websocket", call_id, parameters
        )
        self._client.begin_call()
        self._command("ANSWER")  # which a dialplan with the option n waits for

    def _command(self, name: str, mark: str | None = None) -> None:
        if self._is_json:
            text = json.dumps({"command": name} | ({"correlation_id": mark} if mark else {}))
        else:
            text = f"{name} {mark}" if mark else name
        self._client.send(text_frame(text))

    def _close(self) -> None:
        self._command("HANGUP")
        self._client.say_goodbye()
        self._client.close()


def _plain_fields(data: bytes) -> dict[str, Any]:
    """An event's name, then `name:value` pairs. A mark's id stands alone."""
    event, *words = data.decode(errors="replace").split() or [""]
    pairs = (
        word.partition(":")[::2] if ":" in word else ("correlation_id", word) for word in words
    )
    return dict(pairs) | {"event": event}
