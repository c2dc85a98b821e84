"""Speech that a question cut into, and audio that the line lost."""

import numpy as np
import pytest

from offhook import Recognizer, SettingsError, Timers, compile_grammar
from offhook.answers.ceilings import AFTER_A_GAP
from tests.speech import pause, say, without_pauses

OPEN = "builtin:digits"


def digits(text):
    return without_pauses(say(text))


def answer_after(model, before, after, grammar=OPEN, **settings):
    """The question begins between the two."""
    call = Recognizer(model, compile_grammar(OPEN, model), **settings)
    assert not call.feed(np.concatenate([pause(0.5), before]))
    call.listen(compile_grammar(grammar, model))
    return call.feed(np.concatenate([after, pause(3)]))[0]


@pytest.mark.parametrize("second_look", [False, True])
@pytest.mark.parametrize(("early", "late"), [(0.05, 0), (0.6, 0)])
def test_the_rest_of_a_number_that_began_too_early_is_refused(
    default_model, early, late, second_look
):
    before = np.concatenate([digits("nine eight seven"), pause(early)])
    after = np.concatenate([pause(late), digits("five six seven eight")])
    result = answer_after(default_model, before, after, second_look=second_look)
    assert result.reason == "low-confidence" and result.alternatives[0].value.endswith("5678")


def test_a_number_soon_after_dropped_speech_matches_but_is_not_sure(default_model):
    before = np.append(digits("nine eight seven"), pause(0.4))
    result = answer_after(default_model, before, np.append(pause(0.4), digits("nine five")))
    assert (result.value, result.confidence) == ("95", AFTER_A_GAP)


@pytest.mark.parametrize(
    ("scale", "wait", "grammar"),
    [(1, 1.5, OPEN), (0.15, 0.3, OPEN), (1, 0.3, "builtin:digits?length=4")],
    ids=["long ago", "a farther voice", "a set length"],
)
def test_earlier_speech_that_cannot_be_part_of_the_number_costs_nothing(
    default_model, scale, wait, grammar
):
    before = np.concatenate([(digits("nine eight seven") * scale).astype(np.int16), pause(0.4)])
    after = np.concatenate([pause(wait), digits("five six seven eight")])
    result = answer_after(default_model, before, after, grammar)
    assert result.value == "5678" and result.confidence > AFTER_A_GAP


def test_the_last_sounds_of_a_talker_whom_the_question_cut_into_are_no_digits(default_model):
    talk = (without_pauses(say("please send my parcel tomorrow")) * 0.15).astype(np.int16)
    after = np.concatenate([pause(0.5), digits("five six seven eight")])
    values = [
        answer_after(default_model, talk[:cut], np.append(talk[cut : cut + 800], after)).value
        for cut in range(7000, len(talk) - 800, 500)
    ]
    assert len(values) > 5 and set(values) == {"5678"}


def test_a_talker_who_was_passed_over_gives_way_again_at_once(default_model):
    talk = (without_pauses(say("please send my parcel tomorrow")) * 0.07).astype(np.int16)
    network, answer = compile_grammar(OPEN, default_model), digits("five six seven eight")
    for start in range(0, 9000, 1000):
        call = Recognizer(default_model, network, timers=Timers(no_input=None))
        again = talk[start : start + 2400]
        audio = np.concatenate([pause(0.5), talk, pause(2), again, pause(0.1), answer, pause(3)])
        assert [result.value for result in call.feed(audio)] == ["5678"]


def with_loss(model, seconds, grammar=OPEN, lead=0.2):
    call = Recognizer(model, compile_grammar(grammar, model))
    call.feed(pause(0.5))
    call.note_loss(seconds)
    audio = np.concatenate([pause(lead), digits("five six seven eight"), pause(3)])
    return call, call.feed(audio)[0]


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ((0.3,), None),
        ((0.06,), "5678"),
        ((0.3, "builtin:digits?length=4"), "5678"),
        ((0.3, OPEN, 1.5), "5678"),
    ],
    ids=["may hide a digit", "brief", "a set length", "long before"],
)
def test_lost_audio_refuses_a_number_that_it_may_have_shortened(default_model, arguments, value):
    assert with_loss(default_model, *arguments)[1].value == value


def test_a_loss_counts_against_one_answer_only(default_model):
    call, _ = with_loss(default_model, 0.3)
    assert call.feed(np.append(digits("nine five"), pause(3)))[0].value == "95"


@pytest.mark.parametrize("seconds", [-1, "long", float("nan")])
def test_a_loss_must_be_a_time(default_model, seconds):
    with pytest.raises(SettingsError, match="seconds must be at least 0"):
        with_loss(default_model, seconds)
