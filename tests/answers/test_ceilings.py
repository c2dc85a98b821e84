"""The ceiling on a builtin's confidence."""

import numpy as np
from scipy.special import logit

from offhook.answers.ceilings import chance_of_answer
from offhook.engine.frame_loop import Utterance
from offhook.kernels.costs import NAT
from offhook.search.confidence import RESULT_CUES, WORD_CUES

OTHER_SPEECH, STEPS = 2.25, 50


def ceiling(cost_of_a_step, word_chance, worst_excess=0, is_open=False):
    """Of four words, whose confidence is their first cue, and which have no near rival."""
    cues, weights = np.zeros((4, WORD_CUES)), np.eye(WORD_CUES)[0]
    cues[:, 0], cues[:, RESULT_CUES:] = logit(word_chance), 1
    blank = Utterance(np.zeros((0, 1), np.int32), *[0] * (len(Utterance._fields) - 1))
    costs = {"misfit": round(cost_of_a_step * STEPS * NAT), "worst_excess": worst_excess * NAT}
    utterance = blank._replace(voiced=STEPS, **costs)
    return chance_of_answer(weights, OTHER_SPEECH, utterance, cues, is_open)


def test_a_middling_fit_is_an_answer_only_if_its_words_are_sure():
    assert ceiling(1.8, 0.72) < 0.3 and ceiling(1.8, 0.97) > 0.9


def test_a_good_fit_makes_up_for_some_doubt():
    assert ceiling(1.0, 0.72) > 0.95


def test_a_bad_stretch_counts_only_against_a_string_of_no_set_length():
    assert ceiling(1.0, 0.99, 20, is_open=True) < 0.05
    assert ceiling(1.0, 0.99, 20) > 0.99
