"""Settings that may differ from one question to the next, and how an utterance ended."""

import numpy as np
import pytest

from offhook import Recognizer, SettingsError, Timers, compile_grammar
from tests.speech import pause, say

CODE = "builtin:digits?length=4"


def start(model, grammar=CODE, **settings):
    return Recognizer(model, compile_grammar(grammar, model), **settings)


def answer(text, scale=1.0):
    return np.concatenate([pause(0.5), (say(text) * scale).astype(np.int16), pause(2)])


def test_threshold_and_nbest_change_and_then_stay(default_model):
    speech, loose = answer("four two seven one"), {"beam": 200}
    call = start(default_model, **loose)
    call.listen(nbest=3)
    [expected] = start(default_model, nbest=3, **loose).feed(speech)
    assert call.feed(speech) == [expected] and len(expected.alternatives) == 3
    call.listen(threshold=0)
    [forced] = call.feed(answer("orange juice"))
    assert forced.status == "match" and len(forced.alternatives) > 1
    call.listen(threshold=0.9, nbest=1)
    [refused] = call.feed(answer("orange juice"))
    assert refused.status == "no-match" and len(refused.alternatives) <= 1


@pytest.mark.parametrize("bad", [{"threshold": 2}, {"nbest": 0}, {"sensitivity": -1}])
def test_a_bad_setting_changes_nothing(default_model, bad):
    call = start(default_model)
    network = call.network
    with pytest.raises(SettingsError, match=next(iter(bad))):
        call.listen(compile_grammar(["yes"], default_model), **bad)
    assert call.network is network


@pytest.mark.parametrize("size", [160, 10**6])
def test_a_low_sensitivity_lets_faint_speech_pass(default_model, size):
    def hear(sensitivity, scale):
        call = start(default_model, sensitivity=sensitivity, timers=Timers(no_input=3))
        speech = np.concatenate([answer("four two seven one", scale), pause(1)])
        results, spoke = [], False
        for first in range(0, len(speech), size):
            results += call.feed(speech[first : first + size])
            spoke |= call.speaking
        return results[0], spoke

    assert hear(0.5, 0.05)[0].status == "match"
    result, spoke = hear(0.2, 0.05)
    assert result.status == "no-input" and not spoke
    assert hear(0.2, 1) == hear(0.5, 1)


def test_a_high_sensitivity_stops_a_prompt_sooner(default_model):
    def noticed_at(sensitivity):
        call = start(default_model, sensitivity=sensitivity)
        for frame in answer("four two seven one")[:16000].reshape(-1, 80):
            call.feed(frame)
            if call.speaking:
                return call.time

    assert noticed_at(1) < noticed_at(0.5)


def test_a_question_for_keys_only_lets_speech_pass(default_model):
    call = start(default_model)
    call.listen(keys_only=True)
    assert call.feed(answer("nine five")) == [] and not call.speaking
    assert call.press("1234")[0].value == "1234"
    call.listen()
    assert call.feed(answer("four two seven one"))[0].value == "4271"


def test_complete_keys_may_wait_for_the_terminating_key(default_model):
    call = start(default_model, timers=Timers(terminator=1))
    assert call.press("1234") == [] and call.press("#")[0].value == "1234"
    assert call.press("1234") == [] and call.press("5")[0].status == "no-match"
    assert call.press("1234") + call.feed(pause(0.9)) == []
    assert call.feed(pause(0.2))[0].value == "1234"
    assert call.press("1*")[0].status == "no-match"
    call.terminating_key = None
    assert call.press("1234")[0].value == "1234"


def test_a_result_says_whether_it_was_cut_off(default_model):
    call, speech = start(default_model, "builtin:digits"), answer("four two seven one")
    assert not call.feed(speech)[0].cut_off
    call.listen(timers=Timers(recognition=0.6))
    assert call.feed(speech)[0].cut_off


def test_a_no_match_says_whether_it_was_the_start_of_an_answer(default_model):
    call = start(default_model, "builtin:digits?length=6")
    [short], [other] = call.feed(answer("four two seven one")), call.feed(answer("orange juice"))
    assert (short.status, short.unfinished) == ("no-match", True)
    assert (other.status, other.unfinished) == ("no-match", False)


def delay(model, grammar, text, **settings):
    call = start(model, grammar, threshold=0, **settings)
    for frame in answer(text)[:24000].reshape(-1, 80):
        for result in call.feed(frame):
            return call.time - result.words[-1].end


def test_a_clear_and_complete_answer_ends_sooner(default_model):
    assert 0.15 < delay(default_model, ["operator", "billing"], "operator") <= 0.25


@pytest.mark.parametrize(
    ("grammar", "text", "settings"),
    [
        (["operator", "billing"], "operator", {"timers": Timers(speech_complete=0.31)}),
        (["operator", "operator please"], "operator", {}),
        (["coffee", "billing"], "water", {}),
        (CODE, "four two seven one", {}),
    ],
    ids=["a timer that was set", "more may follow", "a doubt", "a string"],
)
def test_any_other_answer_waits_its_full_time(default_model, grammar, text, settings):
    assert delay(default_model, grammar, text, **settings) >= 0.28
