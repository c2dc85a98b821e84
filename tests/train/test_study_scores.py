"""The statistics by which the studies compare methods."""

import numpy as np
import pytest

from bench.studies.scores import accuracy, gain, marked, word_error
from offhook_tools.corpus.utterance import Utterance


def scores(rights, speakers=1):
    utterances = [
        Utterance(str(n), None, ("yes",), str(n * speakers // len(rights)))
        for n in range(len(rights))
    ]
    return marked(utterances, rights)


def half_interval(text):
    return float(text.strip("*").split(" ± ")[1])


def test_a_share_has_the_binomial_interval():
    own = scores([n % 5 > 0 for n in range(400)])
    assert word_error(own).startswith("20.0 ± ") and accuracy(own).startswith("80.0 ± ")
    assert half_interval(word_error(own)) == pytest.approx(196 * (0.16 / 400) ** 0.5, abs=0.3)


def test_pairing_finds_a_gain_that_the_two_intervals_would_hide():
    before = scores([n >= 200 for n in range(400)])
    after = dict(reversed(scores([n >= 188 for n in range(400)]).items()))
    assert gain(after, before).startswith("**+3.0 ± ")
    assert gain(before, after).startswith("**-3.0 ± ")
    assert half_interval(word_error(before)) > 3


def test_unrelated_errors_pass_for_a_gain_about_once_in_twenty():
    trials = np.random.default_rng(0).random((200, 2, 100)) < 0.5
    assert 3 <= sum("*" in gain(scores(one), scores(other)) for one, other in trials) <= 18


def test_a_gain_in_two_speakers_of_twenty_may_be_chance():
    before, after = [n >= 40 for n in range(400)], [True] * 400
    assert gain(scores(after), scores(before)).startswith("**+10.0")
    assert gain(scores(after, 20), scores(before, 20)).startswith("+10.0")


def test_other_utterances_cannot_be_paired():
    with pytest.raises(ValueError, match="same utterances"):
        gain(scores([True] * 3), scores([True] * 4))
