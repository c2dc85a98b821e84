"""The builtins with a model."""

import copy

import numpy as np
import pytest

import offhook
from offhook.errors import LexiconError
from offhook.grammar.words import DIGIT_NAMES
from offhook.lexicon import Lexicon
from offhook_tools.train.lexicon.build import lexicon_arrays
from tests.grammar.builtins.test_answers import KINDS
from tests.speech import say, without_pauses


def hear(model, kind, text):
    call = offhook.Recognizer(model, offhook.compile_grammar(f"builtin:{kind}", model), whole=True)
    call.feed(say(text))
    [result] = call.finish()
    return result


def knowing(model, words):
    """The model with a dictionary of only these words, and no way to guess others."""
    lexicon, small = model.lexicon, copy.copy(model)
    entries = lexicon.pronounce([*words, *model.search.hesitations]).by_word
    vars(small)["lexicon"] = Lexicon(lexicon_arrays(entries, "en", lexicon.phones))
    return small


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "?" not in kind])
def test_every_word_has_a_pronunciation(gmm, kind):
    network = offhook.compile_grammar(f"builtin:{kind}", gmm, guess=False)
    assert (network.guessed, network.warnings) == ({}, ())


def test_a_small_dictionary_need_hold_only_the_plain_words(gmm):
    small = knowing(gmm, [*DIGIT_NAMES, "oh"])
    assert hear(small, "digits", "four two seven one").value == "4271"
    with pytest.raises(LexiconError, match="'nine'"):
        offhook.compile_grammar("builtin:digits", knowing(gmm, [*DIGIT_NAMES[:9], "oh"]))


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("digits?length=4", "my number is twelve thirty four please", "1234"),
        ("alphanumeric", "em as in mary four seven", "M47"),
    ],
)
def test_an_answer_in_the_callers_words(default_model, kind, text, value):
    assert hear(default_model, kind, text).value == value


OPEN_LENGTHS = {
    "any": "builtin:digits",
    "range": "builtin:digits?minlength=8;maxlength=16",
    "beside-a-set-one": {"account": "builtin:digits", "pin": "builtin:digits?length=4"},
}


@pytest.fixture(scope="module", params=OPEN_LENGTHS)
def open_digits(default_model, request):
    return offhook.compile_grammar(OPEN_LENGTHS[request.param], default_model)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("order", [1, -1], ids=["before", "after"])
@pytest.mark.parametrize(
    "aside", ["call my balance", "coffee water coffee", "strawberry marmalade"]
)
def test_an_aside_beside_clear_digits_does_not_become_more_digits(
    default_model, open_digits, aside, order, whole
):
    parts = [say(aside), say("four two seven one nine eight zero six five three")][::order]
    speech = np.concatenate([np.pad(without_pauses(part), 800) for part in parts])
    call = offhook.Recognizer(default_model, open_digits, whole=whole)
    assert (call.feed(speech) + call.finish())[0].value in (None, "4271980653")


@pytest.mark.parametrize(
    ("kind", "is_set"),
    [("digits?length=6", True), ("alphanumeric?length=3", True), ("phone", False)],
)
def test_only_a_set_length_guards_a_string_by_its_count(gmm, tmp_path, kind, is_set):
    offhook.compile_grammar(f"builtin:{kind}", gmm).save(tmp_path / "saved.network")
    assert (
        offhook.load_network(tmp_path / "saved.network", gmm).vocabulary.has_set_lengths == is_set
    )


@pytest.mark.parametrize("text", ["not sure", "i don't know"])
def test_an_unsure_answer_is_neither_yes_nor_no(default_model, text):
    result = hear(default_model, "boolean", text)
    assert (result.status, result.reason, result.error) == ("no-match", "outside-grammar", None)
