"""A second model hears an unsure answer again, and the two opinions are weighed."""

import numpy as np
import pytest
from scipy.special import expit

from offhook import Recognizer, SettingsError, compile_grammar, load_model
from offhook.answers import second_look
from offhook.answers.second_look import Opinion, weighed
from offhook.results import Alternative, Result, Word
from tests.audio.tones import key_tones
from tests.speech import pause, say

CODE = "builtin:digits?length=4"


def opinion(value, confidence, text=None, reason=None, is_sound=True):
    words = (Word(text or value, 1, 2, confidence),)
    own = Alternative(text or value, confidence, words, {}, value, {})
    if reason is None:
        return Opinion(Result.of_match((own,), "speech"), True)
    refused = Result("no-match", 1, 2, confidence=confidence, alternatives=(own,), reason=reason)
    return Opinion(refused, is_sound)


def test_a_sure_second_opinion_saves_an_unsure_answer_with_the_same_value():
    first = opinion("0", 0.4, "oh", "low-confidence")
    result = weighed(first, opinion("0", 0.95, "zero"), 0.5, 1)
    assert (result.status, result.value, result.text) == ("match", "0", "zero")
    assert 0.8 < result.confidence < 0.95


def test_an_answer_on_which_they_differ_is_refused_and_gives_both():
    result = weighed(opinion("5", 0.8), opinion("9", 0.9), 0.5, 2)
    assert (result.status, result.reason, result.value) == ("no-match", "low-confidence", None)
    assert [own.value for own in result.alternatives] == ["9", "5"]
    assert weighed(opinion("5", 0.8), opinion("9", 0.9), 0, 1).value == "9"


def test_a_fault_that_only_the_second_finds_is_the_reason():
    result = weighed(opinion("12", 0.8), opinion(None, 0, "1 2 3", "too-long", False), 0.5, 1)
    assert (result.reason, result.alternatives[0].value) == ("too-long", "12")


def test_a_value_that_failed_a_check_is_never_the_answer():
    failed = opinion("12", 0.9, reason="failed-check", is_sound=False)
    assert weighed(failed, failed, 0, 1) == failed.result
    assert weighed(failed, opinion("13", 0.6), 0.5, 1) == failed.result


@pytest.fixture
def start(default_model, monkeypatch):
    """Gives calls in which every answer is unsure."""
    monkeypatch.setattr(second_look, "_SURE", 2)
    monkeypatch.setattr(second_look, "_HOPELESS", 0)

    def start(grammar=CODE, spot=False, **settings):
        network = compile_grammar(grammar, default_model, spot=spot)
        return Recognizer(default_model, network, **settings)

    return start


SPEECH = np.concatenate([pause(3), say("four two seven one"), pause(1.5)])


def hear(call, size=10**6):
    chunks = (SPEECH[first : first + size] for first in range(0, len(SPEECH), size))
    return [result for chunk in chunks for result in call.feed(chunk)]


def test_a_second_look_keeps_the_times_in_any_chunks(start, monkeypatch):
    monkeypatch.setattr(second_look, "_WEIGHT", 0)  # so that a weighed confidence is a known one
    [once], call = hear(start()), start(second_look=True)
    [twice], [later] = hear(call), hear(call)
    assert twice.value == later.value == "4271"
    assert twice.confidence == pytest.approx(expit(second_look._BIAS), abs=0.001)
    for own, offset in (twice, 0), (later, len(SPEECH) / 8000):
        assert (own.start, own.end) == pytest.approx(
            np.add((once.start, once.end), offset), abs=0.1
        )
    assert twice.audio is None
    assert hear(start(second_look=True), 77) == [twice]


def test_it_changes_with_the_question_and_stays(start):
    call, twice = start(), hear(start(second_look=load_model("en-us-large")))
    call.listen(second_look=True)
    call.listen(keep_audio=True)
    assert (heard := hear(call)) == twice and len(heard[0].audio)
    call.listen(second_look=False)
    assert not call.looks_twice and len(hear(call)[0].audio)


def test_each_spotted_phrase_is_weighed_with_what_the_second_model_finds_in_its_place(start):
    once, twice = (hear(start(["four", "seven"], True, second_look=look)) for look in (False, True))
    assert [r.text for r in once] == [r.text for r in twice] == ["four", "seven"]
    assert [r.start for r in twice] == pytest.approx([r.start for r in once], abs=0.1)
    assert [r.confidence for r in twice] != [r.confidence for r in once]
    assert second_look.in_place_of(once[0], once[1:]).status == "no-match"


def test_a_sure_answer_gets_none(start, monkeypatch):
    monkeypatch.setattr(second_look, "_SURE", 0.5)
    assert hear(start(second_look=True)) == hear(start())


def test_the_second_model_keeps_to_the_length_and_the_check(start):
    assert hear(start("builtin:digits?length=3", second_look=True))[0].reason == "too-long"
    [result] = hear(start(second_look=True, accept=lambda value: value != "4271"))
    assert result.reason == "failed-check"


def test_the_key_that_ends_the_speech_is_not_heard_again(start):
    call = start("builtin:digits", second_look=True, terminating_key="A")
    [result] = call.feed(np.concatenate([SPEECH[:-10_000], key_tones("A"), pause(1)]))
    assert (result.value, result.mode) == ("4271", "speech")


def test_the_large_model_takes_the_small_one_as_its_second():
    assert second_look.second_model(load_model("en-us-large"), True).name == "en-us"


def test_only_a_model_with_the_same_states_will_do(start, gmm):
    call = start(threshold=0.6)
    with pytest.raises(SettingsError, match="en-us-gmm cannot take a second look for en-us"):
        call.listen(threshold=0.9, second_look=gmm)
    with pytest.raises(SettingsError, match="second_look must be"):
        call.listen(second_look="en-us-large")
    assert call.threshold == 0.6 and not call.looks_twice
