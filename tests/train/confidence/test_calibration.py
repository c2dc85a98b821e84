import dataclasses

import numpy as np
import pytest
from scipy.special import expit, logit

from offhook import Model, Recognizer, compile_grammar
from offhook.search.confidence import RESULT_CUES, WORD_CUES, Calibration
from offhook_tools.train.confidence.calibration import doubting, doubting_strings, fit_network
from offhook_tools.train.confidence.grammars import TrialGrammars
from tests.speech import say


def test_the_fit_recovers_chances_that_no_logistic_model_gives():
    rng = np.random.default_rng(0)
    cues = np.zeros((6000, RESULT_CUES))
    cues[:, 0], cues[:, 1:3] = 1, rng.normal((5, -1), (2, 0.5), (6000, 2))
    chances = expit(3 - 1.5 * np.abs(cues[:, 1] - 5) + 2 * (cues[:, 2] + 1))
    targets = (rng.random(6000) < chances).astype(float)

    def error(units):
        weights, hidden = fit_network(cues, targets, units)
        fitted = Calibration(tuple(weights), hidden_units=tuple(map(tuple, hidden)))
        return np.abs([fitted.of_result(row) for row in cues[:300]] - chances[:300]).mean()

    assert error(4) < 0.03 < 0.15 < error(0)


@pytest.mark.parametrize(("text", "share"), [("seven", 1), ("four two seven one", 0.25)])
def test_doubt_is_shared_among_the_words(gmm, text, share):
    def odds(doubt):
        fit = gmm.header["calibration"]
        fit = fit | {"result_weights": doubting(fit["result_weights"], doubt)}
        model = Model(gmm.header | {"calibration": fit}, gmm.arrays)
        call = Recognizer(model, compile_grammar([text, "coffee"], model), whole=True, threshold=0)
        return logit((call.feed(say(text)) + call.finish())[0].confidence)

    assert odds(2) - odds(4) == pytest.approx(2 * share, abs=0.1)


@pytest.mark.parametrize(
    ("grammar", "text", "share"),
    [
        ("builtin:digits", "four two seven one", 1),
        ("builtin:digits?length=4", "four two seven one", 1),
        ("builtin:digits", "seven", 0),
        (["four two seven one", "coffee"], "four two seven one", 0),
    ],
)
def test_only_a_string_of_several_words_has_the_doubt_for_strings(gmm, grammar, text, share):
    def odds(doubt):
        fit = dataclasses.asdict(doubting_strings(gmm.calibration, doubt))
        model = Model(gmm.header | {"calibration": fit}, gmm.arrays)
        call = Recognizer(model, compile_grammar(grammar, model), whole=True, threshold=0)
        return logit((call.feed(say(text)) + call.finish())[0].confidence)

    assert odds(3) - odds(5) == pytest.approx(2 * share, abs=0.15)


def test_a_first_release_model_keeps_its_weights_and_doubts_a_word_that_outlasts_the_voice():
    weights = np.linspace(-0.3, 0.3, 29)
    old = Calibration(tuple(weights[:21]), tuple(weights))
    cues = np.ones(WORD_CUES)
    cues[21] = 0
    assert old.of_result(cues[:RESULT_CUES]) == pytest.approx(expit(weights[:21].sum()))
    assert old.of_word(cues) == pytest.approx(expit(weights.sum()))
    cues[21] = np.log(3 / 0.7)  # three seconds over a hum
    assert old.of_word(cues) < 0.001


def test_a_fit_without_the_cues_of_each_words_rival_gives_what_it_gave():
    rng = np.random.default_rng(0)
    own, unit, word = rng.normal(0, 0.3, 29), rng.normal(0, 0.3, 30), rng.normal(0, 0.3, 37)
    old = Calibration(tuple(own), tuple(word), 0.5, (tuple(unit),), (tuple(own), tuple(unit)))
    cues = rng.normal(size=WORD_CUES)
    known = np.delete(cues, [29, 30, 39, 40])
    odds = own @ known[:29] + unit[-1] * np.tanh(unit[:-1] @ known[:29])
    assert old.of_result(cues[:RESULT_CUES]) == pytest.approx(expit(odds))
    assert old.of_word(cues) == pytest.approx(expit(word @ known))
    assert np.array_equal(old.weights.spotted, old.weights.result)


def test_a_trial_string_often_offers_words_that_differ_in_one_sound(gmm):
    words = [("bee",), ("sea",), ("tea",), ("seven",)]
    grammars = TrialGrammars(gmm, words, np.random.default_rng(0))
    bee, sea, tea = grammars.tokens(("bee", "sea", "tea"))
    offered = {frozenset(grammars.number(3, (bee,)).grammar.graph.words) for _ in range(20)}
    assert offered == {frozenset({bee}), frozenset({bee, sea, tea})}


def test_trials_include_homophones_and_a_word_amid_garbage(gmm):
    grammars = TrialGrammars(gmm, [("the", "seven"), ("coffee",)], np.random.default_rng(0))
    the, seven = grammars.tokens(("the", "seven"))
    drawn = [grammars.draw((the, seven)) for _ in range(150)]
    assert any({f"a{the}", f"z{the}"} & set(question.network.words) for question in drawn)
    amid = [question for question in drawn if "[unk]" in question.network.words]
    assert amid and all(question.meaning((the, seven)) == [seven] for question in amid)


def test_trial_grammars_hold_the_answer_more_often_than_not(gmm):
    words = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
    words += ["red", "green", "blue", "left", "right"]
    answers = [(word,) for word in words] + [tuple(words[n : n + 5]) for n in range(10)]
    grammars = TrialGrammars(gmm, [*answers, ("too",)], np.random.default_rng(0))
    assert grammars.tokens(("too",)) == grammars.tokens(("two",))
    for said in map(grammars.tokens, (answers[0], answers[-1])):
        drawn = [grammars.draw(said).network.grammar for _ in range(60)]
        assert 0.5 < np.mean([grammar.interpret(said) is not None for grammar in drawn]) < 0.92
