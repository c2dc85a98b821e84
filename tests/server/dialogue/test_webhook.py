import threading

import numpy as np
import pytest

from tests.server.audio import library_matches, silence, spoken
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


def test_several_grammars_are_heard_at_once_and_named(server, app):
    several = {
        "drink": "menus/drinks",
        "command": ["operator", "one"],
        "keys": "builtin:dtmf/boolean",
    }
    script = app.expect({"grammar": several}, {}, {}, {"grammar": {"only": "compiled"}}, HANG_UP)
    with AudioSocketClient(server) as client:
        client.stream(spoken("operator", "orange juice"))
        client.press("1")
        client.stream(spoken("water"))
        client.heard()
    assert [(result["grammar"], result["value"]) for result in script.results()] == [
        *(("command", "operator"), ("drink", {"drink": "J"}), ("keys", True), ("only", "water"))
    ]


def test_settings_change_with_each_question_and_stay(server, app):
    speech = spoken("four one five nine")
    steps = [{"threshold": 1}, {}, {"threshold": 0, "nbest": 5}, {"sensitivity": 0}, HANG_UP]
    script = app.expect(*steps)
    with AudioSocketClient(server) as client:
        client.stream(np.concatenate([speech // 4] * 4 + [silence(5)]))
        client.heard()
    results = script.results()
    assert [r["status"] for r in results] == ["no-match", "no-match", "match", "no-input"]
    assert len(results[1]["alternatives"]) == 1 < len(results[2]["alternatives"])


def test_a_step_may_ask_for_a_second_look(server, app):
    rivals = {"grammar": ["one", "won"], "threshold": 0}  # which no model can be sure between
    script = app.expect(rivals, {"second_look": True, "nbest": 2}, HANG_UP)
    with AudioSocketClient(server) as client:
        client.stream(spoken("one", "one"))
        client.heard()
    once, twice = script.results()
    assert once["status"] == twice["status"] == "match" and twice["start"] > once["end"]
    settings = {"grammar": ["one", "won"], "threshold": 0, "nbest": 2}
    plain, weighed = (
        library_matches(spoken("one", "one"), second_look=look, **settings)[1].confidence
        for look in (False, True)
    )
    assert abs(twice["confidence"] - weighed) < abs(twice["confidence"] - plain)


def test_a_step_may_spot_and_a_no_match_has_its_reason(server, app):
    spot = {"spot": True, "threshold": 0.3}
    script = app.expect({"grammar": ["billing", "repairs"]}, spot, HANG_UP)
    with AudioSocketClient(server) as client:
        client.stream(spoken(*["could you put me through to billing"] * 2))
        client.heard()
    refused, spotted = script.results()
    assert refused["reason"] in ("outside-grammar", "low-confidence")
    assert (spotted["value"], spotted["reason"]) == ("billing", None)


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
        ({"grammar": {}}, "1 to 32 grammars"),
        ({"grammar": {"a": {"b": ["yes"]}}}, "one of several grammars"),
        ({"grammar": {"a": "../secret.gram"}}, "not in the grammar folder"),
        ({"grammar": {"a": "refers", "b": ["yes"]}}, "outside the grammar folder"),
        ({"threshold": "high"}, "threshold must be"),
        ({"threshold": 10**400}, "threshold must be"),
        ({"spot": "yes"}, "true or false"),
        ({"second_look": "en-us-large"}, "true or false"),
        ({"grammar": "compiled", "spot": True}, "compile it with --spot"),
        ({"nbest": 2.5}, "nbest must be"),
        ({"sensitivity": [1]}, "sensitivity must be"),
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
