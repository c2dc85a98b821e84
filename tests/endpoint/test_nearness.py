"""A talker in the room is not the caller, but a quiet caller is."""

import numpy as np
import pytest

from offhook import Recognizer, Timers, compile_grammar
from tests.speech import RATE, pause, say, without_pauses

TALK = ("what is the weather like in paris", "please send my parcel tomorrow")


def room(seconds, scale=0.07):
    talk = np.resize(np.concatenate([say(text) for text in TALK]), round(seconds * RATE))
    return (talk * scale).astype(np.int16) + pause(seconds)


def hear(call, audio, size=160):
    """Return the results, and when the caller first seemed to speak."""
    results, spoke_at = [], None
    for start in range(0, len(audio), size):
        results += call.feed(audio[start : start + size])
        spoke_at = spoke_at or (call.time if call.speaking else None)
    return results, spoke_at


@pytest.fixture
def new_call(default_model):
    network = compile_grammar("builtin:digits?length=4", default_model)
    return lambda **settings: Recognizer(default_model, network, **settings)


def test_an_answer_is_heard_over_a_talker_in_any_chunks(new_call):
    audio, answer = room(8), say("four two seven one")
    audio[20_000 : 20_000 + len(answer)] += answer
    results, spoke_at = hear(new_call(), audio)
    assert results[0].value == "4271" and 2.5 < results[0].start < spoke_at < 3.2
    assert hear(new_call(), audio, 10**6)[0] == results == hear(new_call(), audio, 77)[0]


@pytest.mark.parametrize(("word", "value"), [("six", "9567"), ("oh", "9507")])
def test_a_soft_digit_is_not_left_to_the_talker(new_call, word, value):
    before, soft, after = (without_pauses(say(text)) for text in ("nine five", word, "seven"))
    audio, answer = room(8, 0.05), np.concatenate([before, soft // 5, after])
    audio[20_000 : 20_000 + len(answer)] += answer
    assert hear(new_call(), audio)[0][0].value == value


def test_a_talker_between_the_digits_leaves_them_some_confidence(new_call):
    digits = [without_pauses(say(text)) for text in ("nine five", "oh", "seven")]
    answer = np.concatenate([np.pad(own, (0, 1600)) for own in digits])
    results = []
    for offset in range(0, 12_000, 1000):
        audio = room(9, 0.1)[offset:]
        audio[20_000 : 20_000 + len(answer)] += answer
        results.append(hear(new_call(), audio)[0][0])
    assert {result.value for result in results} - {None} == {"9507"}
    assert np.mean([result.confidence for result in results]) > 0.35  # 0.24, if it all counted


def test_a_talker_alone_is_no_input_unless_the_sensitivity_is_high(new_call):
    audio, timers = np.concatenate([room(4), pause(2.5)]), Timers(no_input=6)
    [result], spoke_at = hear(new_call(timers=timers), audio)
    assert result.status == "no-input" and spoke_at is None
    assert hear(new_call(timers=timers, sensitivity=1), audio)[0][0].status == "no-match"


def test_a_talker_is_no_input_even_if_the_audio_ends_while_they_talk(new_call):
    call = new_call()
    assert hear(call, room(2)) == ([], None)
    assert [result.status for result in call.finish()] == ["no-input"]


def test_a_caller_as_quiet_as_that_talker_is_heard(new_call):
    quiet = (say("four two seven one") * 0.07).astype(np.int16)
    [result], spoke_at = hear(new_call(), np.concatenate([pause(0.5), quiet, pause(1)]))
    assert result.value == "4271" and spoke_at < result.end


@pytest.mark.parametrize(("decibels", "values"), [(-60, ["4271"]), (-80, [])])
def test_nothing_counts_in_the_last_bits_of_a_line(new_call, decibels, values):
    words = say("four two seven one").astype(float)
    scaled = np.rint(words / words.std() * 32768 * 10 ** (decibels / 20)).astype(np.int16)
    results, spoke_at = hear(new_call(), np.pad(scaled, RATE))
    assert [result.value for result in results] == values and bool(spoke_at) == bool(values)


def test_a_caller_who_grows_louder_keeps_the_first_digits(default_model):
    quiet = (say("one two three four five six seven eight nine") * 0.2).astype(np.int16)
    audio = np.concatenate([pause(0.5), quiet, say("four two seven one"), pause(2.5)])
    call = Recognizer(default_model, compile_grammar("builtin:digits", default_model))
    assert call.feed(audio)[0].value == "1234567894271"


@pytest.mark.parametrize("softness", [0.06, 0.08])
def test_a_caller_who_trails_off_keeps_the_last_digits(default_model, softness):
    first, last = (without_pauses(say(text)) for text in ("four two seven", "nine six"))
    speech = np.concatenate([first, np.zeros(800), last * softness])
    call = Recognizer(default_model, compile_grammar("builtin:digits", default_model))
    assert call.feed(np.pad(speech, (4000, 24_000)).astype(np.int16))[0].value == "42796"


def test_a_talker_who_begins_after_the_answer_is_not_waited_for(default_model):
    audio = np.concatenate([pause(0.5), without_pauses(say("four two seven")), room(6, 0.03)])
    call = Recognizer(default_model, compile_grammar("builtin:digits", default_model))
    assert [result.value for result in hear(call, audio[: round(3.6 * RATE)])[0]] == ["427"]


def test_what_is_faint_follows_the_caller_who_was_understood(new_call):
    other = np.concatenate([room(3, scale=0.3), pause(2.5)])
    call, loud = new_call(timers=Timers(no_input=None)), say("four two seven one").astype(int) * 3
    assert hear(call, other)[0][0].reason == "outside-grammar"
    assert hear(call, np.append(loud.clip(-32768, 32767).astype(np.int16), pause(2)))[0][0].value
    call.listen()
    assert hear(call, other) == ([], None)


@pytest.mark.parametrize("softness", [0.25, 0.3, 0.35])
def test_soft_last_digits_are_not_lost_to_the_callers_own_muttering(default_model, softness):
    aside, first, last = (without_pauses(say(t)) for t in (TALK[0], "four two seven", "nine six"))
    speech = np.concatenate([aside * 0.25, np.zeros(1600), first, last * softness])
    call = Recognizer(default_model, compile_grammar("builtin:digits", default_model))
    assert call.feed(np.pad(speech, (4000, 24_000)).astype(np.int16))[0].value == "42796"


def after_muttering(model, aside_scale, first_scale):
    aside, first, last = (without_pauses(say(t)) for t in (TALK[0], "nine five", "four two seven"))
    parts = [aside * aside_scale, np.zeros(1600), first * first_scale, np.zeros(800), last]
    call = Recognizer(model, compile_grammar("builtin:digits", model))
    return call.feed(np.pad(np.concatenate(parts), (4000, 24_000)).astype(np.int16))[0]


@pytest.mark.parametrize("scale", [0.4, 0.45])
def test_an_answer_that_is_a_little_louder_than_an_aside_is_heard(default_model, scale):
    assert after_muttering(default_model, scale, 1).value == "95427"


@pytest.mark.parametrize("scale", [0.25, 0.3])
def test_first_digits_as_soft_as_an_aside_are_not_dropped_with_it(default_model, scale):
    assert after_muttering(default_model, scale, 0.3).value in ("95427", None)
