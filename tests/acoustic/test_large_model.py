"""en-us-large, which has the one scorer that the `model` fixture leaves out for its cost."""

import numpy as np
import pytest

import offhook
from offhook_models import shipped_models
from offhook_tools.views.description import describe_model
from tests.endpoint.test_nearness import room
from tests.engine.test_streaming import conversation, hear
from tests.speech import RATE, pause, say
from tests.test_recognizer import NOISES, stream


@pytest.fixture(scope="module")
def large():
    return offhook.load_model("en-us-large")


@pytest.fixture(scope="module")
def code(large):
    return offhook.compile_grammar("builtin:digits?length=4", large)


def test_it_is_small_and_looks_little_ahead(large):
    assert shipped_models()[large.name].stat().st_size <= 12_000_000
    assert describe_model(large)["look_ahead_seconds"] <= 0.32


def test_any_split_gives_the_same_answers_keys_and_time_outs(large, code):
    data = conversation().tobytes()
    expected = hear(large, code, data, nbest=3)
    assert [r.value for r in expected] == ["4271", "9051", None, "9806"]
    cuts = np.sort(np.random.default_rng(0).integers(0, len(data), 2000)).tolist()
    assert hear(large, code, data, cuts, nbest=3) == expected


@pytest.mark.parametrize("wait", [0.5, 3.3, 4.2, 40])
def test_an_answer_is_prompt_and_timed_right_wherever_it_falls_among_the_positions(
    large, code, wait
):
    call = offhook.Recognizer(large, code, timers=offhook.Timers(no_input=None))
    said = say("four two seven one")
    [(result, when)] = stream(call, pause(wait), said, pause(2))
    loud = wait + np.flatnonzero(np.abs(said) > 50) / RATE
    assert result.value == "4271" and result.confidence > 0.8
    assert result.end == pytest.approx(loud[-1], abs=0.12)
    assert when - result.end < 0.45


def test_an_answer_is_heard_over_a_talker(large, code):
    audio, answer = room(8), say("four two seven one")
    audio[20_000 : 20_000 + len(answer)] += answer
    assert offhook.Recognizer(large, code).feed(audio)[0].value == "4271"


@pytest.mark.parametrize("noise", NOISES)
def test_noises_give_no_words(large, noise):
    digits = offhook.compile_grammar("builtin:digits", large)
    samples = np.concatenate([pause(0.5, 0), NOISES[noise], pause(0.5, 0)])
    assert [result.text for result in hear(large, digits, samples)] == [""]


def test_stochastic_matching_reaches_back_over_the_look_ahead(large, code):
    plain, matched = (
        hear(large, code, say("four two seven one"), compensation=method)[0]
        for method in ("cms", "cms+sm")
    )
    assert plain.text == matched.text and plain.words != matched.words
