"""The steering that every protocol shares, seen through AudioSocket."""

import numpy as np
import pytest

from tests.server.audio import beep, silence, spoken
from tests.server.clients import AudioSocketClient
from tests.speech import say

HANG_UP = {"hang_up": True}
PATIENT = {"no_input": None, "inter_digit": None}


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
