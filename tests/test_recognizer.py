"""Holding a call: timers, keys, noises, rejection and switching grammar."""

import numpy as np
import pytest
import scipy.signal

import offhook
from offhook import Recognizer, Timers, compile_grammar
from offhook.grammar import parse_grammar
from tests.audio.tones import key_tones
from tests.speech import RATE, pause, say

CODE = "builtin:digits?length=4"


def start(model, grammar=CODE, **settings):
    return Recognizer(model, compile_grammar(grammar, model), **settings)


def stream(call, *parts):
    """Return each result with the time at which it came."""
    samples = np.concatenate(parts)
    return [
        (r, call.time) for n in range(0, len(samples), 160) for r in call.feed(samples[n : n + 160])
    ]


def texts(call, *parts):
    return [result.text for result, _ in stream(call, *parts)]


def statuses(call, *parts):
    return [result.status for result, _ in stream(call, *parts)]


def test_a_complete_code_is_answered_at_once(model):
    [(result, when)] = stream(start(model), pause(1), say("four two seven one"), pause(2))
    assert (result.status, result.text, result.value) == ("match", "four two seven one", "4271")
    assert 0.2 < when - result.end < 0.45
    assert 1 < result.start < 1.4
    assert all(
        one.start < one.end <= other.start
        for one, other in zip(result.words, result.words[1:], strict=False)
    )
    assert all(0.5 < word.confidence <= 1 for word in result.words)


def test_a_pause_inside_the_code_is_waited_out(model):
    call = start(model)
    assert stream(call, say("four two seven"), pause(0.5)) == []
    assert call.partial == "four two seven"
    assert texts(call, say("one"), pause(1)) == ["four two seven one"]
    assert call.partial == ""


def test_the_partial_follows_each_word_and_each_grammar(model):
    call, seen = start(model, ["yes"], whole=True), []
    for word in ("yes", "coffee"):  # each is the first word of its network
        call.listen(compile_grammar([word], model))
        stream(call, say(word), pause(0.5))
        seen.append(call.partial)
    call.listen(compile_grammar(CODE, model))
    for words in ("four two seven", "one"):
        stream(call, say(words), pause(0.5))
        seen.append(call.partial)
    assert seen == ["yes", "coffee", "four two seven", "four two seven one"]


def test_an_unfinished_code_is_no_match(model):
    [(result, when)] = stream(start(model), say("four two seven"), pause(3))
    assert (result.status, result.text, result.value) == ("no-match", "", None)
    assert when > len(say("four two seven")) / RATE + 0.7


def test_a_match_that_could_go_on_waits_longer(model):
    call = start(model, "builtin:digits", timers=Timers(speech_incomplete=0.8))
    [(result, when)] = stream(call, say("four two seven"), pause(3))
    assert result.value == "427"
    assert when - result.end == pytest.approx(0.8, abs=0.12)


def test_the_recognition_timer_ends_a_monologue(model):
    call = start(model, "builtin:digits", timers=Timers(recognition=1.5))
    (_, when), *_ = stream(call, pause(1), say("one two three four five six seven eight nine"))
    assert when == pytest.approx(2.8, abs=0.25)


@pytest.mark.parametrize("level", [0, 8])
def test_a_muted_caller_times_out_again_and_again(model, level):
    found = stream(start(model, timers=Timers(no_input=2)), pause(4.5, level))
    assert [(result.status, result.text) for result, _ in found] == [("no-input", "")] * 2
    assert [when for _, when in found] == pytest.approx([2, 4], abs=0.04)


def test_the_no_input_timer_can_be_held_while_a_prompt_plays(model):
    call = start(model)
    call.listen(timers=Timers(no_input=1), hold=True)
    assert stream(call, pause(3)) == []
    call.start_timers()
    [(result, when)] = stream(call, pause(1.5))
    assert (result.status, when) == ("no-input", pytest.approx(4, abs=0.04))


def test_the_start_of_speech_is_reported_early(model):
    call = start(model)
    stream(call, pause(1))
    assert not call.speaking
    stream(call, say("seven two four one")[: round(0.65 * RATE)])
    assert call.speaking
    assert call.speech_start == pytest.approx(1.25, abs=0.2)
    stream(call, say("seven two four one")[round(0.65 * RATE) :], pause(1))
    assert not call.speaking


def breath():
    band = scipy.signal.butter(2, (500, 2500), "bandpass", fs=RATE)
    return (scipy.signal.lfilter(*band, pause(0.5, 500)) * np.hanning(RATE // 2)).astype(np.int16)


def clicks():
    samples = pause(2)
    samples[1000::3000] = 30_000
    return samples


def hum(hertz):
    phases = 2 * np.pi * hertz * np.arange(3 * RATE) / RATE
    return sum(3000 / n * np.sin(n * phases) for n in range(1, 12, 2)).astype(np.int16)


NOISES = {
    "digital silence": np.zeros(2 * RATE, np.int16),
    "clicks": clicks(),
    "50 Hz hum": hum(50),
    "60 Hz hum": hum(60),
    "breath": breath(),
    "hiss": pause(2, 2000),
}


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("noise", NOISES)
def test_noises_give_no_words(model, noise, whole):
    call = start(model, "builtin:digits", whole=whole)
    results = (
        call.feed(np.concatenate([pause(0.5, 0), NOISES[noise], pause(0.5, 0)])) + call.finish()
    )
    assert [result.text for result in results] == [""]


def test_digital_silence_is_no_input_even_when_nothing_is_rejected(model):
    call = start(model, "builtin:digits", whole=True, threshold=0)
    assert [r.status for r in call.feed(NOISES["digital silence"]) + call.finish()] == ["no-input"]


@pytest.mark.parametrize("gap", [0.1, 2])
def test_a_breath_does_not_lose_the_speech_after_it(model, gap):
    parts = (pause(0.3), breath(), pause(gap), say("four two seven one"), pause(1))
    assert texts(start(model), *parts) == ["four two seven one"]


def for_a_word_amid_sound(model):
    """Return a threshold. At its own, en-us-gmm takes only a word that stands clear."""
    return 0.2 if model.name == "en-us-gmm" else None


def test_hesitations_around_the_answer_are_passed_over(model):
    call = start(model, ["sales", "billing", "support"], threshold=for_a_word_amid_sound(model))
    assert texts(call, say("um, billing, uh"), pause(2)) == ["billing"]


@pytest.mark.parametrize("text", ["what is the weather like in paris", "marmalade", "operator"])
def test_speech_outside_the_grammar_is_no_match(default_model, text):
    [(result, _)] = stream(
        start(default_model, ["sales", "billing", "support"]), say(text), pause(2.5)
    )
    assert (result.status, result.text, result.words) == ("no-match", "", ())
    assert result.confidence < 0.3


def test_threshold_zero_rejects_nothing(model):
    call = start(model, ["sales", "billing"], whole=True, threshold=0)
    [result] = call.feed(say("marmalade")) + call.finish()
    assert result.status == "match"
    assert result.text in ("sales", "billing")


def test_a_list_never_gives_a_mixture_of_two_phrases(model):
    phrases = ["call the office", "check my balance"]
    call = start(model, phrases, whole=True, threshold=0, nbest=5)
    [result] = call.feed(say("call my balance")) + call.finish()
    assert {alternative.text for alternative in result.alternatives} <= set(phrases)


def test_names_and_numerals_come_back_as_written(model):
    phrases = ["Dr. Muñoz", "Room 21", "Room 22", "Zorblatt Quenneville"]
    network = compile_grammar(phrases, model)
    assert "Zorblatt" in network.guessed
    spoken = ["doctor moon yoz", "room twenty one", "room twenty two", "zorblat kwenneville"]
    for phrase, text in zip(phrases, spoken, strict=True):
        call = Recognizer(model, network, threshold=0)
        assert texts(call, say(text), pause(1)) == [phrase]


def test_tags_and_rules_come_with_the_result(model):
    grammar = parse_grammar(
        "#JSGF V1.0; grammar trip; public <trip> = fly to <city> {out.to=rules.city};"
        '<city> = boston {out="BOS"} | denver {out="DEN"};'
    )
    [(result, _)] = stream(start(model, grammar), say("fly to denver"), pause(1))
    assert (result.slots, result.rules["city"]) == ({"to": "DEN"}, "denver")


def test_the_garbage_rule_takes_any_speech(model):
    grammar = parse_grammar("#ABNF 1.0;\nlanguage en-US; root $r; $r = $GARBAGE (billing | sales);")
    call = start(model, grammar, whole=True, threshold=for_a_word_amid_sound(model))
    [result] = call.feed(say("could you put me through to billing")) + call.finish()
    assert result.text == "billing"
    assert result.start > 1


def test_the_n_best_are_distinct_and_leave_the_best_alone(model):
    def best(nbest):
        call = start(
            model,
            ["fifteen", "fifty", "sixteen", "sixty"],
            whole=True,
            threshold=0,
            nbest=nbest,
            beam=60,
        )
        return (call.feed(say("fifteen")) + call.finish())[0].alternatives

    alternatives = best(3)
    assert len({alternative.text for alternative in alternatives}) == 3
    [alone] = best(1)
    assert [(w.word, w.start, w.end) for w in alternatives[0].words] == [
        (w.word, w.start, w.end) for w in alone.words
    ]
    assert alternatives[0].confidence <= alone.confidence + 0.05  # it may find a closer rival
    assert alternatives[0].confidence > alternatives[1].confidence >= alternatives[2].confidence


def test_listen_switches_grammar_and_keeps_the_line_estimate(model):
    yes_or_no = compile_grammar("builtin:boolean", model)

    def confirm(first_answer):
        call = start(model, threshold=0)
        stream(call, first_answer, pause(1))
        call.listen(yes_or_no)
        [(result, _)] = stream(call, pause(2), say("yes"), pause(2))
        assert result.value is True
        return result.confidence, result.words[0].confidence

    said = say("four two seven one")
    assert confirm(said) != confirm(said // 30)


def test_keys_in_the_audio_match_and_stop_the_no_input_timer(model):
    call = start(model, timers=Timers(no_input=1))
    [(result, _)] = stream(call, key_tones("42", pause=0.9), key_tones("71"), pause(0.5))
    assert (result.status, result.mode, result.value, result.confidence) == (
        "match",
        "keys",
        "4271",
        1,
    )
    assert texts(call, say("one two three four"), pause(0.5)) == ["one two three four"]


def test_passed_keys_wait_for_the_inter_digit_timer(model):
    call = start(model, "builtin:digits", timers=Timers(no_input=1, inter_digit=2))
    assert call.press("12") == []
    assert (call.speaking, call.partial) == (True, "1 2")
    [(result, when)] = stream(call, pause(2.5))
    assert (result.value, when) == ("12", pytest.approx(2, abs=0.04))


@pytest.mark.parametrize(
    ("grammar", "keys", "status", "value"),
    [
        ("builtin:digits", "123#", "match", "123"),
        ("builtin:boolean", "2", "match", False),
        ("builtin:number", "1*5#", "match", "1.5"),
        (CODE, "12#", "no-match", None),
        (CODE, "#", "no-match", None),
        (["sales"], "5", "no-match", None),
    ],
)
def test_passed_keys_end_when_the_grammar_says(default_model, grammar, keys, status, value):
    [result] = start(default_model, grammar).press(keys)
    assert (result.status, result.value) == (status, value)


def test_the_terminating_key_ends_a_spoken_answer(model):
    call = start(model, "builtin:digits")
    assert stream(call, say("four two seven"), pause(0.3)) == []
    assert [result.value for result in call.press("#")] == ["427"]


def test_finish_completes_the_utterance_and_the_call_can_go_on(model):
    call, said = start(model, "builtin:digits"), say("four two")
    assert [result.value for result in call.feed(said) + call.finish()] == ["42"]
    assert call.finish() == []
    [result] = call.feed(said) + call.finish()
    assert result.value == "42"
    assert len(said) / RATE < result.start < result.end <= call.time


def test_no_audio_is_no_input(model):
    assert [result.status for result in start(model).finish()] == ["no-input"]


def test_a_word_cut_off_by_the_end_of_the_audio_is_still_heard(model):
    call = start(model, ["sales", "billing", "support"], whole=True, threshold=0)
    [whole] = call.feed(say("billing")) + call.finish()
    [cut] = call.feed(say("billing")[: round((whole.end - 0.2) * RATE)]) + call.finish()
    assert cut.text == "billing"


@pytest.mark.parametrize(
    "setting",
    [
        {"threshold": 2},
        {"nbest": 0},
        {"nbest": 1.5},
        {"beam": -1},
        {"encoding": "mp3"},
        {"timers": 3},
        {"terminating_key": "x"},
    ],
)
def test_impossible_settings_fail_at_construction(gmm, setting):
    with pytest.raises(offhook.SettingsError, match=next(iter(setting))):
        start(gmm, **setting)
