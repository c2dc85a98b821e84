"""The steering that every protocol shares, seen through AudioSocket."""

import numpy as np
import pytest

from tests.audio.tones import key_tones
from tests.server.audio import beep, silence, spoken
from tests.server.clients import AudioSocketClient
from tests.server.harness import eventually
from tests.speech import say

HANG_UP = {"hang_up": True}
PATIENT = {"no_input": None, "inter_digit": None}


@pytest.mark.parametrize("how", ["speech", "tones", "signals"])
def test_nothing_is_lost_before_a_slow_first_reply(impatient, app, how):
    def after_two_seconds_of_the_servers_clock(_):
        start = impatient.metric("lag_seconds_count")
        eventually(lambda: impatient.metric("lag_seconds_count") > start + 100)
        return {"grammar": "builtin:digits?length=2"}

    script = app.expect(after_two_seconds_of_the_servers_clock, HANG_UP)
    with AudioSocketClient(impatient) as client:
        if how == "signals":
            client.press("95")
        else:
            client.stream(spoken("nine five") if how == "speech" else key_tones("95"))
        assert script.result()["value"] == "95"


def test_the_no_input_timer_waits_for_the_prompt(server, app):
    script = app.expect({"prompt": "long", "timers": {"no_input": 0.1}}, HANG_UP)
    with AudioSocketClient(server) as client:
        assert any(client.receive()[1])
        client.stream(silence(3))
        client.press("1#")
        client.heard()
    assert [result["value"] for result in script.results()] == ["1"]


def test_prompts_play_whole_and_then_the_no_input_timer_runs(impatient, app):
    twice = {"prompt": ["short", "short.wav"], "timers": {"no_input": 0.1}}
    script = app.expect(twice, {"prompt": "short", "hang_up": True})
    with AudioSocketClient(impatient) as client:
        heard = client.heard()
    assert np.array_equal(heard[heard != 0], np.tile(beep(0.2), 3))
    assert [result["status"] for result in script.results()] == ["no-input"]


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
    step = {"prompt": ["short"] * 5, "barge_in": False, "grammar": "builtin:boolean"}
    script = app.expect(step, HANG_UP)
    with AudioSocketClient(server, greet=False) as client:
        with server.stopped():  # so that all of it is there when the prompt begins
            client.send(0x01, client.id.bytes)
            client.stream(np.concatenate([say("yes"), silence(0.5)]))
            client.press("2")
        assert np.count_nonzero(client.heard()) == 5 * len(beep(0.2))
    assert [(r["mode"], r["value"]) for r in script.results()] == [("keys", False)]


def test_a_line_that_stops_sending_still_ends_an_answer_and_times_out(impatient, app):
    script = app.expect({"timers": {"speech_incomplete": 0.5, "no_input": 0.3}}, {}, HANG_UP)
    with AudioSocketClient(impatient, greet=False) as client:
        with impatient.stopped():
            client.send(0x01, client.id.bytes)
            client.stream(say("nine five"))
        client.heard()
    assert [result["status"] for result in script.results()] == ["match", "no-input"]
