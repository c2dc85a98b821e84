import threading

import pytest

from tests.server.audio import spoken
from tests.server.clients import ERROR, AudioSocketClient
from tests.server.harness import eventually

HANG_UP = {"hang_up": True}
PATIENT = {"no_input": None, "inter_digit": None}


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
        assert not client.heard(ERROR).any()
    assert script.results() == []
    eventually(lambda: f"call {client.id} ended" in server.log)
    [error] = [line for line in server.log.splitlines() if f"ERROR call {client.id}" in line]
    assert complaint in error
