import numpy as np
import pytest

import offhook
from offhook.grammar import Grammar, any_of, load_grammar, word_loop
from tests.speech import pause, say

MEMBERS = {
    "keys": "builtin:dtmf/digits?length=2",
    "confirm": "builtin:speech/boolean",
    "drink": ["orange juice", "Water"],
    "again": ["water", "coffee"],
}


def union(**weights):
    return any_of({name: load_grammar(source) for name, source in MEMBERS.items()}, weights)


def hear(model, network, text):
    return offhook.Recognizer(model, network).feed(np.concatenate([say(text), pause(2)]))[0]


def test_a_result_names_its_grammar_even_from_a_saved_network(default_model, tmp_path):
    offhook.compile_grammar(union(), default_model).save(tmp_path / "all.net")
    network = offhook.load_network(tmp_path / "all.net", default_model)
    results = [hear(default_model, network, text) for text in ("yes", "orange juice", "coffee")]
    results += offhook.Recognizer(default_model, network).press("42")
    assert [(r.grammar, r.value) for r in results] == [
        ("confirm", True),
        ("drink", "orange juice"),
        ("again", "coffee"),
        ("keys", "42"),
    ]


def test_what_two_grammars_share_is_the_firsts_and_no_rival_to_itself(default_model):
    result = hear(default_model, offhook.compile_grammar(union(), default_model), "water")
    assert (result.status, result.grammar, result.text) == ("match", "drink", "Water")


def test_weights_decide_between_homophones(default_model):
    grammars = {word: load_grammar([word]) for word in ("one", "won")}
    for word in grammars:
        network = offhook.compile_grammar(any_of(grammars, {word: 1000}), default_model)
        assert hear(default_model, network, "one").alternatives[0].grammar == word


def test_keys_go_on_while_any_grammar_can_take_more():
    both = any_of({"short": load_grammar(["1"]), "long": load_grammar(["1 2"])})
    assert both.match_keys("1").meaning.grammar == "short" and both.match_keys("1").can_continue
    assert both.match_keys("12").meaning.grammar == "long"
    assert both.match_keys("3").meaning is None and both.interpret(["tea"]) is None


def test_bad_members_weights_and_saved_forms_are_refused():
    for attempt in (
        lambda: any_of({}),
        lambda: any_of({"path": "menu.jsgf"}),
        lambda: union(drink=0),
        lambda: union(missing=1),
        lambda: Grammar.from_json(union().to_json().replace('"weights":[1.0,', '"weights":[')),
    ):
        with pytest.raises(offhook.GrammarError):
            attempt()


def test_a_loose_loop_takes_any_order_and_prefers_whole_phrases(default_model):
    digits = ["oh one two three four five six seven eight nine zero", "[unk]"]
    assert word_loop(digits[:1]).interpret(["nine", "five"]) is None
    network = offhook.compile_grammar(word_loop(digits, loose=True), default_model)
    assert hear(default_model, network, "four one five nine").text == "four one five nine"
    for whole, other in (("four one", "won for"), ("for won", "one four")):
        network = offhook.compile_grammar(word_loop([whole, other], loose=True), default_model)
        assert hear(default_model, network, "four one").text == whole
