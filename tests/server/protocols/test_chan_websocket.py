"""As Asterisk's chan_websocket speaks it, in both its forms."""

import json

import numpy as np
import pytest
import soxr

from offhook.audio.g711 import encode_mulaw
from tests.hostile.mutations import ROUNDS, mutated
from tests.server.audio import beep, spoken
from tests.server.clients import WebClient, pieces

both_forms = pytest.mark.parametrize("is_json", [False, True])


class Channel(WebClient):
    def __init__(self, server, is_json, codec="slin", path="/", **fields):
        super().__init__(server, path, subprotocols=["media"])
        self.is_json = is_json
        self.event(
            "MEDIA_START", channel="WebSocket/x/0x1", channel_id="17.4", format=codec, **fields
        )

    def event(self, name, **fields):
        if self.is_json:
            self.send(event=name, **fields)
        else:
            self.socket.send(" ".join([name, *(f"{k}:{v}" for k, v in fields.items())]))

    def stream(self, audio):
        for piece in pieces(bytes(audio), 320):
            self.socket.send_binary(piece)

    def until_command(self):
        """Return the audio up to the next command, and that command's words."""
        audio = b""
        while isinstance(message := self.socket.recv(), bytes):
            audio += message
        return audio, list(json.loads(message).values()) if self.is_json else message.split()


@both_forms
def test_gives_the_text_of_the_recognize_command(server, app, recording, is_json):
    script = app.expect()
    with Channel(server, is_json, "ulaw", "/?line=a%20b", channel_variables={"LANG": "en"}) as call:
        call.stream(encode_mulaw(recording.samples))
        call.socket.send_close()
        assert script.texts() == recording.texts
    parameters = {"line": "a b", "channel": "WebSocket/x/0x1"} | ({"LANG": "en"} if is_json else {})
    about = {"id": "17.4", "protocol": "chan_websocket", "parameters": parameters}
    assert script.started()["call"] == about


@both_forms
def test_barge_in_flushes_the_prompt_and_the_last_one_is_let_finish(server, app, is_json):
    first = {"prompt": "long", "grammar": "builtin:boolean"}
    script = app.expect(first, {"prompt": "short", "hang_up": True})
    with Channel(server, is_json) as call:
        assert call.until_command() == (b"", ["ANSWER"])
        assert len(call.socket.recv()) == 320
        call.event("DTMF_END", digit="1")
        assert call.until_command()[1] == ["FLUSH_MEDIA"]
        audio, (command, mark) = call.until_command()
        assert (audio, command) == (beep(0.2).tobytes(), "MARK_MEDIA")
        call.event("MEDIA_MARK_PROCESSED", correlation_id=mark)
        assert call.until_command()[1] == ["HANGUP"] and call.closing()[0] == 1000
    assert script.result()["value"] is True


def test_wide_audio(server, app):
    script = app.expect({"prompt": "long"}, {"hang_up": True})
    with Channel(server, True, "slin16") as call:
        call.until_command()
        assert len(call.socket.recv()) == 640
        call.stream(soxr.resample(spoken("nine five"), 8000, 16000))
        assert script.texts() == ["nine five"]


def test_an_unknown_format_is_refused(server):
    with Channel(server, False, "opus") as call:
        assert "unknown format" in call.closing()[1]


def test_spoiled_events_end_at_most_their_own_call(server):
    rng = np.random.default_rng(0)
    events = [
        b"MEDIA_START channel:a format:g722 ptime:20",
        b'{"event": "MEDIA_START", "format": "slin12", "channel_variables": {"A": 1}}',
        b'{"event": "DTMF_END", "digit": "5"}',
    ]
    for number in range(45 * ROUNDS):
        with WebClient(server, subprotocols=["media"]) as call:
            call.socket.send(mutated(events[number % 3], rng))
            call.socket.send_binary(rng.bytes(77))
            call.socket.send_close()
            assert call.closing()[0] in (1000, 1008)
