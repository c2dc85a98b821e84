"""While one call's scripts run, the others go on, and its own events keep their order."""

import contextlib

import pytest

from offhook.grammar import any_of, load_grammar, parse_grammar
from tests.server.audio import spoken
from tests.server.clients import AudioSocketClient, Dialplan, VoskClient, pieces
from tests.server.harness import eventually
from tests.server.sip_clients import MrcpClient
from tests.speech import say

HEAD = "#ABNF 1.0;\nlanguage en; tag-format <semantics/1.0>; root $a;"
TWICE = HEAD + "$a = $<builtin:digits?length=2> {out = 2 * rules.latest()} | yes {while (true) ;};"
HANG_UP = {"hang_up": True}
PATIENT = {"grammar": "twice", "timers": {"no_input": None, "inter_digit": None}}


@pytest.fixture
def stuck(server, site):
    """Gives a context in which scripts stand still, and which another call outlasts."""
    path = site / "grammars" / "twice.gram"
    if not path.exists():
        path.write_text(TWICE)
    with VoskClient(server, "/twice") as client:  # so that a sandbox is waiting
        assert client.finals(spoken("nine five"))[0]["value"] == 190

    @contextlib.contextmanager
    def stuck():
        with server.sandboxes_stopped() as has_request:

            def wait():
                eventually(has_request)
                with VoskClient(server) as other:
                    assert other.texts(spoken("nine five")) == ["nine five"]

            yield wait

    return stuck


def test_which_grammars_have_scripts():
    scripted, constant = parse_grammar(TWICE), parse_grammar(HEAD + '$a = script {out = "x"};')
    plain = [constant, load_grammar("builtin:date"), load_grammar(["script"])]
    assert not any(g.has_scripts for g in [*plain, any_of(dict(zip("abc", plain, strict=True)))])
    nested = any_of({"a": constant, "b": any_of({"c": scripted})})
    assert scripted.has_scripts and nested.has_scripts


def test_a_dialogue_keeps_its_order(server, app, stuck):
    script = app.expect(PATIENT)
    with AudioSocketClient(server) as client:
        with stuck() as wait:
            client.stream(spoken("nine five"))
            client.press("1234")
            client.stream(spoken("yes"))
            client.stream(say("four two"))
            wait()
            assert len(script.events) == 1
        client.hang_up()
    results = script.results()
    assert [result["value"] for result in results] == [190, 24, 68, None, 84]
    assert "time limit" in results[3]["error"]


def test_keys_typed_ahead_spare_the_prompt(server, app, stuck):
    first = {"prompt": "short", "barge_in": False, "grammar": "builtin:boolean"}
    script = app.expect(first, PATIENT | {"prompt": "long"}, HANG_UP)
    with AudioSocketClient(server, greet=False) as client:
        with stuck() as wait:
            with server.stopped():
                client.send(0x01, client.id.bytes)
                client.press("121")
            wait()
        assert client.heard().nonzero()[0].size == 1600  # the short prompt alone
    assert [result["value"] for result in script.results()] == [True, 42]


def test_vosk_replies_once_to_each_message(server, stuck):
    messages = pieces(spoken("nine five").tobytes() + say("four two").tobytes(), 1000)
    with VoskClient(server, "/twice") as client:
        with stuck() as wait:
            for message in messages:
                client.socket.send_binary(message)
            client.send(eof=1)
            wait()
        replies = [client.receive() for _ in range(len(messages) + 1)]
        assert client.closing() == (1000, "")
    assert [reply["value"] for reply in replies if "text" in reply] == [190, 84]


def test_a_stopped_recognition_does_not_answer_the_next(server, stuck):
    with MrcpClient(server) as client:
        client.recognize("file://twice")
        with stuck() as wait:
            client.media.stream(spoken("nine five"))
            wait()
            assert client.next().start == "START-OF-INPUT 1 IN-PROGRESS"
            assert client.call("STOP")["Active-Request-Id-List"] == "1"
            client.recognize("file://twice", Start_Input_Timers="false")
            client.media.press("21")
        assert client.instance() == "42"


def test_aeap_judges_keys_and_a_time_out(server, stuck):
    with Dialplan(server, "/twice") as call:
        with stuck() as wait:
            call.send(request="set", id="keys", params={"dtmf": "21"})
            call.send(request="get", id="value", params=["value"])
            wait()
        assert (call.receive()["id"], call.receive()["params"]) == ("keys", {"value": "42"})
        call.set(speech_complete="off", speech_incomplete="off")
        with stuck() as wait:
            call.stream(spoken("nine five"))
            call.send(request="get", id="results", params=["results"])
            wait()
        assert call.receive()["params"]["results"][0]["text"] == "nine five"


def test_a_call_may_end_while_it_is_judged(server, stuck):
    with MrcpClient(server) as client, stuck() as wait:
        client.recognize("file://twice")
        client.media.press("21")
        wait()
        assert client.status("BYE") == 200
        assert client.completion()[0] == "006 recognizer-error"
