import base64
import subprocess
import sys

import numpy as np
import pytest

from offhook.answers.ceilings import AT_A_GAP
from offhook.audio.files import read_audio
from offhook.audio.g711 import decode_mulaw, encode_mulaw
from tests.server.audio import beep, library_matches, silence, spoken
from tests.server.clients import TwilioClient, WebClient
from tests.speech import say


def test_streamdouble_gives_the_text_of_the_recognize_command(server, app, recording, tmp_path):
    script, heard = app.expect({"prompt": "short"}), tmp_path / "heard.wav"
    program = "import sys, streamdouble.cli; sys.exit(streamdouble.cli.main())"
    options = ["--audio", recording.path, "--out", heard, "--param", "line=sales"]
    command = [sys.executable, "-c", program, "call", server.url("/twilio"), *options]
    subprocess.run(
        [*command, "--quiet-period", "0.1"], check=True, timeout=60, env={"no_proxy": "*"}
    )
    assert script.texts() == recording.texts
    assert script.started()["call"]["parameters"] == {"line": "sales"}
    played = read_audio(heard)[0]  # the caller may have cut it short
    assert len(played) and np.array_equal(
        played, decode_mulaw(encode_mulaw(beep(0.2)))[: len(played)]
    )


def test_barge_in_clears_the_prompt_and_the_last_one_is_let_finish(server, app):
    first = {"prompt": "long", "grammar": "builtin:boolean"}
    script = app.expect(first, {"prompt": "short", "hang_up": True})
    with TwilioClient(server) as client:
        assert client.receive()["streamSid"] == "MZ1"
        client.press("1")
        while (event := client.receive())["event"] == "media":
            pass
        assert event == {"event": "clear", "streamSid": "MZ1"}
        audio = b""
        while (event := client.receive())["event"] == "media":
            audio += base64.b64decode(event["media"]["payload"])
        assert audio == encode_mulaw(beep(0.2)).tobytes()
        assert event["event"] == "mark"
        client.send(**event)
        assert client.closing()[0] == 1000
    assert script.result()["value"] is True


def test_gaps_keep_their_time_and_our_own_track_is_ignored(server, app):
    script, speech = app.expect(), decode_mulaw(encode_mulaw(spoken("nine five")))
    with TwilioClient(server) as client:
        client.stream(silence(0.1))
        client.stream(spoken("seven"), track="outbound")
        client.send(event="from the future")
        client.time += 300
        client.stream(speech)
        client.send(event="stop")
        [result] = script.results()
    [expected] = library_matches(np.concatenate([silence(0.4), speech]))
    assert (result["text"], result["start"]) == (expected.text, expected.start)


def test_a_gap_inside_speech_casts_doubt_on_a_number(server, app):
    script, first = app.expect(), say("nine five")
    with TwilioClient(server) as client:
        client.stream(first[: (np.abs(first).argmax() // 160 + 1) * 160])
        client.time += 300
        client.stream(spoken("four one five nine"))
        client.send(event="stop")
        [result] = script.results()
    assert (result["reason"], result["confidence"]) == ("low-confidence", AT_A_GAP)


@pytest.mark.parametrize(
    "message",
    [
        {},
        {"event": "media", "media": {"payload": "A"}},
        {"event": "media", "media": {"payload": "", "timestamp": "soon"}},
        {"event": "media", "media": []},
        {"event": "dtmf", "dtmf": {"digit": 1}},
        {"event": "start", "start": {"streamSid": "again"}},
    ],
)
def test_a_bad_event_ends_its_call(server, app, message):
    script = app.expect()
    with TwilioClient(server) as client:
        client.send(**message)
        assert client.closing()[0] == 1008
    assert script.results() == []


def test_another_media_format_is_refused(server):
    with WebClient(server, "/twilio") as client:
        client.send(event="start", start={"streamSid": "MZ1", "mediaFormat": {"sampleRate": 16000}})
        assert "media format" in client.closing()[1]
