"""Twilio Media Streams: JSON events, with mu-law audio in base64."""

import asyncio
import binascii
import json
from typing import Any

import numpy as np

from offhook.audio.g711 import encode_mulaw
from offhook.audio.keypad import KEYS
from offhook.server.dialogue.call import start_dialogue
from offhook.server.dialogue.turns import Turns
from offhook.server.errors import Refusal
from offhook.server.transport.credentials import is_secret
from offhook.server.transport.websocket import WebSocket, json_object, text_frame

_RATE = 8000
_FORMAT = {"encoding": "audio/x-mulaw", "sampleRate": _RATE, "channels": 1}
_LEAST_GAP = 0.0195  # seconds; less than a packet is jitter in the timestamps
_LAST_MARK = "end"
_MARK_SECONDS = 1.0


class Twilio:
    """With a `token`, the stream must bring it as a custom parameter."""

    prompt_rate = _RATE
    lead = 5

    def __init__(self, client: WebSocket, token: str | None) -> None:
        self._client, self._token = client, token
        self._turns: Turns | None = None
        self._stream_id = ""
        self._next_time: float | None = None  # the timestamp that the next audio should have
        self._has_played = False

    def take_binary(self, data: bytes) -> None:
        raise Refusal("malformed", "a binary message; Twilio's events are JSON text")

    def take_text(self, data: bytes) -> None:
        message = json_object(data)
        try:
            self._take_event(message["event"], message)
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
            raise Refusal("malformed", "an event lacks a field or has a bad one") from None
        if self._turns:
            self._turns.work()

    def end(self) -> None:
        if self._turns:
            self._turns.end()
            self._turns = None

    def send_audio(self, frame: np.ndarray) -> None:
        if not self._client.is_congested:
            payload = binascii.b2a_base64(encode_mulaw(frame).tobytes(), newline=False).decode()
            self._send("media", media={"payload": payload})
            self._has_played = True

    def clear_audio(self) -> None:
        self._send("clear")

    def set_paused(self, is_paused: bool) -> None:
        (self._client.hold if is_paused else self._client.release)("inbox")

    def hang_up(self, has_failed: bool) -> None:
        """Closing would cut off what Twilio has yet to play, so wait for it to pass a mark."""
        self._turns = None
        if self._has_played:
            self._send("mark", mark={"name": _LAST_MARK})
            asyncio.get_running_loop().call_later(_MARK_SECONDS, self._close)
        else:
            self._close()

    def _take_event(self, event: str, message: dict[str, Any]) -> None:
        if event == "media":
            self._take_media(message["media"])
        elif event == "start":
            self._start(message["start"])
        elif event == "dtmf":
            if self._turns and (key := message["dtmf"]["digit"].upper()) in tuple(KEYS):
                self._turns.inbox.add_key(key)
        elif event == "stop" or (event == "mark" and message["mark"]["name"] == _LAST_MARK):
            self._close()

    def _start(self, start: dict[str, Any]) -> None:
        if self._stream_id:
            raise Refusal("malformed", "a second start event; open a connection for each stream")
        parameters = {name: str(v) for name, v in (start.get("customParameters") or {}).items()}
        offered = parameters.pop("token", None)
        if self._token and not is_secret(offered, self._token):
            raise Refusal("denied", "the token is missing or wrong; send it as a <Parameter>")
        given = start.get("mediaFormat") or {}
        if any(str(given.get(name, usual)) != str(usual) for name, usual in _FORMAT.items()):
            raise Refusal("malformed", "an unknown media format; send mono mu-law at 8 kHz")
        if not (isinstance(stream_id := start["streamSid"], str) and 0 < len(stream_id) <= 100):
            raise Refusal("malformed", "the start event has a bad streamSid")
        self._stream_id, call_id = stream_id, str(start.get("callSid") or stream_id)
        self._turns = start_dialogue(self._client.shared, self, "twilio", call_id, parameters)
        self._client.begin_call()

    def _take_media(self, media: dict[str, Any]) -> None:
        if not self._stream_id:
            raise Refusal("malformed", "media came before the start event")
        if self._turns is None or media.get("track", "inbound").startswith("outbound"):
            return
        audio, inbox = binascii.a2b_base64(media["payload"]), self._turns.inbox
        if "timestamp" in media:
            time = int(media["timestamp"]) / 1000
            if self._next_time is None:
                self._next_time = time
            elif time - self._next_time >= _LEAST_GAP:
                inbox.add_gap(time - self._next_time, is_loss=True)
                if inbox.ends_loud:  # any other gap may be a pause that was not sent
                    inbox.add_loss(time - self._next_time)
                self._next_time = time
            self._next_time += len(audio) / _RATE
        inbox.add_audio(audio, _RATE, "mulaw")

    def _send(self, event: str, **fields: object) -> None:
        message = {"event": event, "streamSid": self._stream_id, **fields}
        self._client.send(text_frame(json.dumps(message)))

    def _close(self) -> None:
        self._client.say_goodbye()
        self._client.close()
