"""As Asterisk's res_speech_aeap speaks it."""

import numpy as np
import pytest
import soxr

import offhook
from offhook.audio.g711 import encode_mulaw
from offhook.grammar import any_of, load_grammar
from tests.hostile.mutations import ROUNDS, mutated
from tests.server.audio import library_matches, model, silence, spoken
from tests.server.clients import Dialplan
from tests.speech import say


def test_gives_the_librarys_results_with_scores(server):
    speech = spoken("four one five nine")
    [expected] = library_matches(speech, nbest=5)
    with Dialplan(server, "/builtin:digits", results_type="nbest") as call:
        assert call.setup == {"codecs": [{"name": "slin"}]}
        assert call.background(speech) == [
            {
                "text": a.text,
                "score": round(1000 * a.confidence),
                "grammar": "builtin:digits",
                "best": 0,
            }
            for a in expected.alternatives
        ]
        assert (call.get("status"), call.get("value"), call.get("nbest")) == ("match", "4159", "5")


def test_each_question_has_its_own_grammars(server):
    with Dialplan(server) as call:
        assert call.set(grammar="builtin:boolean, menus/drinks") == {}
        [drink] = call.background(spoken("orange juice"))
        assert (drink["grammar"], call.get("slot.drink")) == ("menus/drinks", "J")
        [again] = call.background(spoken("yes"))
        assert (again["grammar"], call.get("value")) == ("builtin:boolean", "true")
        call.set(phrases="coffee|water")
        assert call.background(spoken("nine five")) == call.get("results") == []
        assert call.get("status") == "no-match"


def test_a_saved_union_is_named_as_one_grammar(server, site):
    union = any_of({"answer": load_grammar("builtin:boolean"), "help": load_grammar(["operator"])})
    offhook.compile_grammar(union, model()).save(site / "grammars" / "union.net")
    with Dialplan(server, "/union") as call:
        assert call.background(spoken("yes"))[0]["grammar"] == "union"


def test_a_set_is_answered_before_its_grammar_is_ready_and_no_audio_is_lost(server):
    with Dialplan(server) as call:
        with server.compilers_stopped():
            assert call.set(phrases="water|not compiled until later") == {}
            call.stream(spoken("water"))
            assert call.get("status") == "no-input"
        assert call.background(b"")[0]["text"] == "water"


def test_what_a_question_left_unfinished_does_not_answer_the_next(server):
    with Dialplan(server) as call:
        call.stream(say("nine five"))
        call.set(grammar="builtin:digits")
        assert call.background(spoken("seven three two"))[0]["text"] == "seven three two"
        call.stream(silence(0.5))  # a question that times out
        assert (call.get("status"), call.get("value")) == ("no-input", "")


def test_a_time_out_may_ask_for_what_has_been_heard(server):
    with Dialplan(server) as call:
        call.stream(say("nine five"))
        assert call.get("results")[0]["text"] == "nine five"


def test_keys_that_asterisk_gathered_get_a_meaning(server):
    with Dialplan(server, "/builtin:boolean") as call:
        call.set(dtmf="2")
        assert (call.get("status"), call.get("value")) == ("match", "false")
        call.set(dtmf="7")
        assert (call.get("status"), call.get("value")) == ("no-match", "")
        assert call.get("reason") == "outside-grammar"


@pytest.mark.parametrize(
    ("bad", "good", "complaint"),
    [
        ({"grammar": "../secret.gram"}, {"grammar": "builtin:digits"}, "not in the grammar folder"),
        ({"threshold": "70"}, {"threshold": "0.1"}, "threshold must be"),
    ],
)
def test_a_bad_setting_fails_its_questions_until_it_is_mended(server, bad, good, complaint):
    with Dialplan(server) as call:
        call.set(**bad)
        assert call.background(spoken("nine five")) == []
        assert call.get("status") == "error" and complaint in call.get("error")
        call.set(**good)
        assert call.background(spoken("nine five"))[0]["text"] == "nine five"


def test_other_formats_and_our_own_timer(server):
    wide = soxr.resample(spoken("nine five"), 8000, 16000)
    with Dialplan(server, sample_rate="16000") as call, Dialplan(server, codec="ulaw") as other:
        assert call.background(wide)[0]["text"] == "nine five"
        assert other.background(encode_mulaw(spoken("nine five")))[0]["text"] == "nine five"
        call.set(no_input="0.2")
        assert call.background(silence(1)) == [] and call.get("status") == "no-input"


def test_errors_are_responses_since_a_close_may_crash_asterisk(server):
    with Dialplan(server, codec="g729") as call:
        assert "codec" in call.setup["error_msg"]
        assert "not a setting" in call.set(volume="11")["error_msg"]
        assert "unknown request" in call.ask("dance")["error_msg"]
        assert call.get("anything") == ""


def test_spoiled_messages_end_at_most_their_own_call(server):
    rng = np.random.default_rng(0)
    messages = [
        b'{"request": "set", "id": "1", "params": {"nbest": "3", "sample_rate": "16000"}}',
        b'{"request": "setup", "id": "1", "codecs": [{"name": "g722"}], "params": {"no_input": 1}}',
        b'{"request": "get", "id": "1", "params": ["results"]}',
    ]
    for number in range(60 * ROUNDS):
        with Dialplan(server) as call:
            call.socket.send(mutated(messages[number % 3], rng))
            call.stream(rng.bytes(77))
            call.socket.send_close()
            assert call.closing()[0] in (1000, 1008)
