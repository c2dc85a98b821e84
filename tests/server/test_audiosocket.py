"""AudioSocket, and through it the steering that all three protocols share."""

import threading

import numpy as np
import pytest
import soxr

from tests.audio.tones import key_tones
from tests.server.audio import beep, library_texts, silence, spoken
from tests.server.clients import AudioSocketClient, VoskClient, pieces
from tests.server.harness import eventually
from tests.speech import say

HANG_UP = {"hang_up": True}
PATIENT = {"no_input": None, "inter_digit": None}


def test_gives_the_text_of_the_recognize_command(server, app, recording):
    script = app.expect()
    with AudioSocketClient(server) as client:
        client.stream(recording.samples)
        client.hang_up()
    assert script.texts() == recording.texts
    about = {"id": str(client.id), "protocol": "audiosocket", "parameters": {}}
    assert script.started() == {"event": "start", "call": about, "state": None}


@pytest.mark.parametrize(("kind", "rate", "size"), [(0x12, 16000, 641), (0x16, 48000, 65535)])
def test_other_rates_and_frame_sizes(server, app, kind, rate, size):
    script, samples = app.expect(), soxr.resample(spoken("nine five"), 8000, rate)
    with AudioSocketClient(server) as client:
        client.send(0x42, b"a type from the future")
        client.stream(samples, kind, size)
        client.send(0x00)
        assert script.texts() == library_texts(samples, rate=rate)


def test_a_hang_up_in_mid_answer_gives_the_answer_and_no_error(server, app):
    script = app.expect()
    with AudioSocketClient(server) as client:
        client.stream(say("nine five"))
        client.hang_up()
    assert script.texts() == library_texts(say("nine five"))
    eventually(lambda: f"call {client.id} ended" in server.log)
    assert all(" INFO " in line for line in server.log.splitlines() if str(client.id) in line)


def test_each_reply_names_the_next_grammar_and_state_comes_back(server, app):
    script = app.expect(
        {"grammar": "menus/drinks", "state": {"step": 1}, "timers": PATIENT},
        {"grammar": ["water", "coffee"]},
        HANG_UP,
    )
    with AudioSocketClient(server) as client:
        client.stream(spoken("orange juice", "water"))
        client.heard()
    first, second = script.results()
    assert (first["slots"], second["text"]) == ({"drink": "J"}, "water")
    assert [event["state"] for event in script.events] == [None, *[{"step": 1}] * 3]


def test_prompts_play_whole_before_the_no_input_timer_starts(server, app):
    script = app.expect(
        {"prompt": ["short", "short.wav"], "timers": {"no_input": 0.1}},
        {"prompt": "short", "hang_up": True},
    )
    with AudioSocketClient(server) as client:
        assert client.receive() == (0x10, beep(0.2)[:160].tobytes())
        client.stream(silence(3))  # thirty times the timer, while the prompt plays
        heard = client.heard()
    assert np.array_equal(heard[heard != 0], np.tile(beep(0.2), 3)[160:])
    [result] = script.results()
    assert result["status"] == "no-input" and result["end"] > 3


@pytest.mark.parametrize("how", ["speech", "key"])
def test_the_caller_stops_a_prompt(server, app, how):
    never_ends = PATIENT | {"speech_complete": None, "speech_incomplete": None, "recognition": None}
    script = app.expect({"prompt": "long", "timers": never_ends})
    with AudioSocketClient(server) as client:
        assert any(client.receive()[1])
        client.stream(say("nine five")) if how == "speech" else client.press("9")
        while any(client.receive()[1]):  # until the silence that keeps Asterisk from giving up
            pass
        assert len(script.events) == 1
        client.hang_up()
    assert script.texts()[0].startswith("nine" if how == "speech" else "9")


def test_without_barge_in_speech_passes_and_keys_are_kept(server, app):
    step = {"prompt": ["short"] * 3, "barge_in": False, "grammar": "builtin:boolean"}
    script = app.expect(step, HANG_UP)
    with AudioSocketClient(server) as client:
        client.receive()
        client.stream(spoken("yes"))
        client.press("2")
        assert np.count_nonzero(client.heard()) == 3 * len(beep(0.2)) - 160
    assert [(r["mode"], r["value"]) for r in script.results()] == [("keys", False)]


def test_a_line_that_stops_sending_still_ends_an_answer_and_times_out(server, app):
    script = app.expect({"timers": {"speech_incomplete": 0.5, "no_input": 0.3}}, {}, HANG_UP)
    with AudioSocketClient(server) as client:
        client.stream(say("nine five"))
        client.heard()
    assert [result["status"] for result in script.results()] == ["match", "no-input"]


@pytest.mark.parametrize("form", ["tone", "signal", "tone first", "signal first"])
def test_a_key_counts_once_however_it_comes(server, app, form):
    script = app.expect({"timers": PATIENT}, HANG_UP)
    with AudioSocketClient(server) as client:
        for key in "1125#":
            client.press(key if form in ("signal", "signal first") else "")
            client.stream(key_tones("" if form == "signal" else key))
            client.press(key if form == "tone first" else "")
        client.heard()
    assert [result["value"] for result in script.results()] == ["1125"]


def test_keys_typed_ahead_answer_the_next_question_and_a_spare_hash_does_not(server, app):
    first = {"grammar": "builtin:digits?length=2", "timers": PATIENT}
    script = app.expect(first, {"grammar": "builtin:boolean", "prompt": "long"}, HANG_UP)
    with AudioSocketClient(server) as client:
        client.press("42#1")
        client.heard()
    assert [result["value"] for result in script.results()] == ["42", True]


def test_a_slow_webhook_delays_only_its_own_call(server, app, recording):
    may_answer = threading.Event()
    slow = app.expect(lambda _: may_answer.wait(60) and HANG_UP)
    with AudioSocketClient(server) as waiting:
        slow.started()
        other = app.expect()
        with AudioSocketClient(server) as client:
            client.stream(recording.samples)
            client.hang_up()
        assert other.texts() == recording.texts
        may_answer.set()
        waiting.heard()


@pytest.mark.parametrize(
    ("reply", "complaint"),
    [
        (500, "answered 500"),
        (307, "answered 307"),
        (b"<html>", "not a JSON object"),
        pytest.param(b" " * (2 << 20), "over 1,048,576 bytes", id="huge"),
        ({"hangup": True}, "has the field 'hangup'"),
        ({"hang_up": "false"}, "true or false"),
        ({"timers": {"no_input": -1}}, "no_input must be"),
        ({"timers": {"no_input": 10**400}}, "timers"),
        ({"grammar": 7}, "not a list of strings"),
        ({"prompt": [7]}, "a prompt must be"),
        ({"grammar": "../secret.gram"}, "not in the grammar folder"),
        ({"grammar": "{site}/secret.gram"}, "not in the grammar folder"),
        ({"grammar": "refers"}, "outside the grammar folder"),
        ({"prompt": "../secret.wav"}, "not in the prompt folder"),
        ({"prompt": "{site}/secret.wav"}, "not in the prompt folder"),
        ({"prompt": ["short", "link"]}, "not in the prompt folder"),
    ],
)
def test_a_bad_reply_ends_its_call_with_one_clear_line(server, site, app, reply, complaint):
    if isinstance(reply, dict):
        reply = {k: v.format(site=site) if isinstance(v, str) else v for k, v in reply.items()}
    script = app.expect(reply)
    with AudioSocketClient(server) as client:
        assert not client.heard().any()
    assert script.results() == []
    eventually(lambda: f"call {client.id} ended" in server.log)
    [error] = [line for line in server.log.splitlines() if f"ERROR call {client.id}" in line]
    assert complaint in error


def test_frames_may_be_split_anywhere(server, app):
    script = app.expect({}, HANG_UP)
    with AudioSocketClient(server, greet=False) as client:
        for piece in pieces(b"\x01\x00\x10" + client.id.bytes + b"\x03\x00\x017\x03\x00\x01#", 2):
            client.socket.sendall(piece)
            server.get("/health")  # by which time the piece has been read
        client.heard()
    assert script.texts() == ["7"]


def test_a_call_must_begin_with_a_uuid(server):
    with AudioSocketClient(server, greet=False) as client:
        client.stream(silence(0.02))
        assert client.receive() == (0x00, b"")
    eventually(lambda: "the first frame is not a UUID" in server.log)


def test_the_log_holds_neither_words_nor_keys(server, app):
    script = app.expect({"timers": PATIENT})
    with AudioSocketClient(server) as client, VoskClient(server) as other:
        client.stream(spoken("nine five"))
        client.press("41111111#")
        client.hang_up()
        secrets = [*script.texts(), *other.texts(spoken("nine five")), "41111111"]
    eventually(lambda: f"call {client.id} ended" in server.log)
    assert len(secrets) == 4 and not any(secret in server.log for secret in secrets)
