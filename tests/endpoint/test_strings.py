"""Long values: their length is never forced, and the timers wait for a caller who reads them."""

import numpy as np
import pytest

from offhook import Recognizer, Timers, compile_grammar, load_network
from offhook.grammar import parse_grammar
from offhook.network.pronunciations import spellings_of
from tests.speech import pause, say, without_pauses

GROUPS = ("four two seven", "nine eight seven", "five six seven eight")
NUMBER = "4279875678"


def read(groups, gap):
    parts = [part for group in groups for part in (say(group), pause(gap))]
    return np.concatenate([pause(0.5), *parts, pause(3)])


def first_result(model, grammar, audio, **settings):
    """With the time at which it came."""
    call = Recognizer(model, compile_grammar(grammar, model), **settings)
    for start in range(0, len(audio), 160):
        if results := call.feed(audio[start : start + 160]):
            return results[0], call.time


@pytest.mark.parametrize("gap", [0.1, 1.2])  # and the recordings' own pauses
def test_a_number_may_be_read_in_groups(model, gap):
    result, _ = first_result(model, "builtin:digits?length=10", read(GROUPS, gap))
    assert (result.value, result.reason) == (NUMBER, None)


def read_tightly(groups, gaps):
    pairs = zip(groups, (*gaps, 3), strict=True)
    return np.concatenate(
        [pause(0.5), *(x for g, s in pairs for x in (without_pauses(say(g)), pause(s)))]
    )


@pytest.mark.parametrize("grammar", ["builtin:phone", ["builtin:phone", "operator"]])
def test_a_phone_number_is_waited_for_until_it_has_ten_digits(default_model, grammar):
    result, _ = first_result(default_model, grammar, read_tightly(GROUPS, (1.7, 0.2)))
    assert result.value == NUMBER
    whole, time = first_result(default_model, grammar, read_tightly(GROUPS, (0.2, 0.2)))
    assert whole.value == NUMBER and time - whole.end < 1.4


def test_a_short_phone_number_is_still_an_answer(default_model):
    result, time = first_result(default_model, "builtin:phone", read_tightly(GROUPS[:1], ()))
    assert result.value == "427" and time - result.end == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("gaps", "value"), [((1.1, 1.5), NUMBER), ((0.2, 1.5), NUMBER[:6])])
def test_a_string_of_any_length_is_waited_for_at_the_readers_own_pace(default_model, gaps, value):
    assert (
        first_result(default_model, "builtin:digits", read_tightly(GROUPS, gaps))[0].value == value
    )


def test_a_caller_who_goes_on_within_the_look_ahead_is_not_cut_off(model):
    result, _ = first_result(model, "builtin:digits", read_tightly(GROUPS[:2], [1.15]))
    assert result.alternatives[0].value == NUMBER[:6]


def test_a_code_is_waited_for_after_an_oh_as_after_any_character(default_model):
    audio = read_tightly(["nine five", "oh", "four two seven"], (0.1, 1.7))
    result, _ = first_result(default_model, "builtin:alphanumeric?length=6", audio)
    assert result.alternatives[0].value == "950427"


def test_no_word_of_a_string_is_briefer_than_60_ms(default_model):
    rules = "public <code> = <d> <d> <d> <d> <d>; <d> = oh | one | two;"
    network = compile_grammar(parse_grammar(f"#JSGF V1.0; grammar g; {rules}"), default_model)
    call = Recognizer(default_model, network, whole=True, threshold=0)
    [result] = call.feed(np.append(without_pauses(say("oh")), pause(0.5))) + call.finish()
    words = [word for word in result.alternatives[0].words if word.end < call.time]
    assert len(words) > 1 and min(word.end - word.start for word in words) > 0.059
    assert spellings_of(network, default_model.units)["oh"] == [("OW",)]


def test_a_timer_that_was_set_is_exact(default_model):
    timers, grammar = Timers(speech_incomplete=1.1), "builtin:digits?length=10"
    result, time = first_result(default_model, grammar, read(GROUPS, 1.2), timers=timers)
    assert result.status == "no-match" and time < 0.5 + len(say(GROUPS[0])) / 8000 + 1.2


def test_a_slow_reader_is_not_cut_off(default_model):
    result, _ = first_result(default_model, "builtin:digits?length=20", read(GROUPS * 2, 1))
    assert result.value == NUMBER * 2 and result.end > 12 and not result.cut_off


def test_a_number_without_pauses_ends_as_soon_as_any_short_answer(default_model):
    audio = read(["four two seven one"], 0)
    result, time = first_result(default_model, "builtin:digits?length=4", audio)
    assert result.value == "4271" and time - result.end < 0.4


@pytest.mark.parametrize(
    ("length", "reason"), [(9, "too-long"), (6, "too-long"), (11, "incomplete")]
)
def test_another_length_is_a_no_match(model, length, reason):
    result, _ = first_result(model, f"builtin:digits?length={length}", read(GROUPS, 0.2))
    assert (result.status, result.reason, result.value) == ("no-match", reason, None)


@pytest.mark.parametrize("settings", [{}, {"threshold": 0}, {"nbest": 3}, {"second_look": True}])
def test_a_number_that_has_hardly_begun_is_incomplete_and_keeps_its_words(default_model, settings):
    grammar, audio = "builtin:digits?length=16", read(GROUPS[:1], 0)
    result, _ = first_result(default_model, grammar, audio, **settings)
    assert (result.reason, result.unfinished, result.confidence) == ("incomplete", True, 0)
    assert [own.text for own in result.alternatives] == [GROUPS[0]]


@pytest.mark.parametrize(
    "text", ["what is the weather like in paris", "please send my parcel tomorrow"]
)
@pytest.mark.parametrize("length", [6, 16])
def test_other_speech_is_not_the_start_of_a_number(default_model, text, length):
    result, _ = first_result(default_model, f"builtin:digits?length={length}", read([text], 0))
    assert result.reason == "outside-grammar"


def test_a_grammar_of_ones_own_may_overrun_too_and_still_does_once_saved(default_model, tmp_path):
    rules = "public <code> = <d> <d> <d>; <d> = one | two | four | seven;"
    compile_grammar(parse_grammar(f"#JSGF V1.0; grammar g; {rules}"), default_model).save(
        tmp_path / "n"
    )
    call = Recognizer(default_model, load_network(tmp_path / "n", default_model))
    [long], [right] = (call.feed(read([said], 0)) for said in ("four two seven one", GROUPS[0]))
    assert (long.reason, long.alternatives[0].text) == ("too-long", "four two seven one")
    assert right.text == GROUPS[0]
