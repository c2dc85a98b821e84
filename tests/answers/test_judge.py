"""Checks on a value, the reasons for a no-match, and a result's audio."""

import json

import numpy as np
import pytest

from offhook import Recognizer, SettingsError, compile_grammar
from offhook.grammar import parse_grammar
from tests.speech import RATE, pause, say

CODE = "builtin:digits?length=4"


def start(model, grammar=CODE, **settings):
    return Recognizer(model, compile_grammar(grammar, model), **settings)


def answer(text):
    return np.concatenate([pause(0.5), say(text), pause(2.5)])


def test_the_best_alternative_that_passes_is_the_answer(default_model):
    speech, loose = answer("four two seven one"), {"beam": 200, "threshold": 0}
    first, *others = start(default_model, nbest=10, **loose).feed(speech)[0].alternatives
    second = next(other for other in others if other.value != first.value)
    [result] = start(default_model, accept=lambda value: value != "4271", **loose).feed(speech)
    assert first.value == "4271" and result.value == second.value
    assert len(result.alternatives) == 1


def test_a_value_that_passes_but_was_clearly_not_said_is_refused(default_model):
    call = start(default_model, accept=lambda value: value != "4271", beam=200)
    assert call.feed(answer("four two seven one"))[0].status == "no-match"


def test_a_check_holds_for_one_question_and_for_keys_too(default_model):
    call = start(default_model, accept=lambda value: value == "1234")
    [refused] = call.feed(answer("four two seven one"))
    assert (refused.reason, refused.alternatives[0].value) == ("failed-check", "4271")
    assert call.press("4271")[0].reason == "failed-check" and call.press("1234")[0].value == "1234"
    call.listen()
    assert call.feed(answer("four two seven one"))[0].value == "4271"
    with pytest.raises(SettingsError, match="accept"):
        call.listen(accept="luhn")


def test_each_no_match_has_a_reason(default_model):
    call = start(default_model)
    assert call.feed(answer("what is the weather like in paris"))[0].reason == "outside-grammar"
    assert call.feed(answer("four two"))[0].reason == "incomplete"
    assert call.press("12#")[0].reason == "incomplete"
    assert call.press("1*")[0].reason == "outside-grammar"
    rivals = compile_grammar(["one", "won"], default_model)
    call.listen(rivals, threshold=0.9)
    assert call.feed(answer("one"))[0].reason == "low-confidence"


def spoken_as(model, rule, **settings):
    grammar = parse_grammar(f"#JSGF V1.0; grammar code; public <code> = {rule};")
    network = compile_grammar(grammar, model, warn=False)
    call = Recognizer(model, network, whole=True, threshold=0, **settings)
    return (call.feed(say("four two seven one")) + call.finish())[0]


@pytest.mark.parametrize("nbest", [1, 2, 5])
@pytest.mark.parametrize(
    ("rule", "doubted"),
    [
        ("(four | for) two seven one", [0]),
        ("four (two | too) seven (one | won)", [1, 3]),
        ("(four | nine) (two | nine) (seven | nine) (one | nine)", []),
    ],
)
def test_only_the_words_with_a_close_rival_are_doubted(default_model, rule, doubted, nbest):
    words = spoken_as(default_model, rule, nbest=nbest).words
    assert [place for place, word in enumerate(words) if word.confidence < 0.9] == doubted
    assert all(words[place].confidence <= 0.55 for place in doubted)


def test_each_word_with_a_close_rival_lowers_the_confidence_in_the_answer(default_model):
    one = spoken_as(default_model, "four (two | too) seven one")
    three = [
        spoken_as(default_model, "(four | for) (two | too) seven (one | won)", nbest=nbest)
        for nbest in (1, 2, 5)
    ]
    assert len({result.confidence for result in three}) == 1
    assert three[0].confidence < 0.7 * one.confidence


@pytest.mark.parametrize("size", [160, 10**6])
def test_a_result_gives_its_audio_only_when_asked(default_model, size):
    speech = np.concatenate([pause(3), answer("four two seven one")])
    assert start(default_model).feed(speech)[0].audio is None
    call = start(default_model, keep_audio=True)
    chunks = (speech[first : first + size] for first in range(0, len(speech), size))
    [result] = [result for chunk in chunks for result in call.feed(chunk)]
    first = round((result.start - 0.3) * RATE)
    assert np.array_equal(result.audio, speech[first : first + len(result.audio)])
    assert len(result.audio) / RATE == pytest.approx(result.end - result.start + 0.6, abs=0.05)
    assert "audio" not in json.loads(json.dumps(result.to_dict()))
    call.listen(keep_audio=False)
    assert call.feed(speech)[0].audio is None
