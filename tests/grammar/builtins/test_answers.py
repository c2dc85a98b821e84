"""The builtins in callers' own words."""

import random
from pathlib import Path

import pytest

from offhook.errors import GrammarError
from offhook.grammar import Grammar, any_of, load_grammar, parse_grammar
from offhook.grammar.words import DIGIT_NAMES, fold
from tests.grammar.reference import graph_cost

KINDS = (
    *("boolean", "digits", "digits?length=4", "number", "currency", "date", "time", "phone"),
    *("zipcode", "creditcard", "alphanumeric", "alphanumeric?length=3"),
)
VISA = "4111111111111111"


def listed(name):
    """The lines under each heading such as `[digits]`."""
    sections = {}
    for line in Path(__file__).with_name(name).read_text("utf-8").splitlines():
        if line.startswith("["):
            lines = sections[line.strip("[]")] = []
        elif not line.startswith("#"):
            lines.append(line)
    return sections.items()


def value_of(grammar, text):
    meaning = grammar.interpret(text.split())
    return meaning and meaning.value


def builtin(kind):
    return load_grammar(f"builtin:{kind}")


def jsgf(rules):
    return parse_grammar(f"#JSGF V1.0; grammar g; public <a> = {rules};")


def can_be_heard(grammar, text):
    """Whether the graph has these words, in any spelling."""
    graph = grammar.graph
    states = {0}
    for word in text.split():
        arcs = [arc for state in states for arc in graph.arcs[state]]
        states = {arc.target for arc in arcs if fold(graph.words[arc.word]) == fold(word)}
    return not states.isdisjoint(graph.finals)


def random_sentence(graph, rng):
    """Rare forms come more often than their costs say."""
    state, words = 0, []
    while state not in graph.finals or (graph.arcs[state] and rng.random() < 0.6):
        arcs = graph.arcs[state]
        [arc] = rng.choices(arcs, [0.75**arc.cost for arc in arcs])
        state = arc.target
        words.append(graph.words[arc.word])
    return words


@pytest.mark.parametrize(("kind", "lines"), listed("answers.txt"))
def test_ordinary_answers(kind, lines):
    grammar = builtin(kind)
    wanted = dict(line.split(" = ") for line in lines)
    wanted = {text: {"true": True, "false": False}.get(v, v) for text, v in wanted.items()}
    assert {text: value_of(grammar, text) for text in wanted} == wanted
    fluent = [text for text in wanted if {"uh", "um"}.isdisjoint(text.split())]
    assert [text for text in fluent if not can_be_heard(grammar, text)] == []


@pytest.mark.parametrize(("kind", "lines"), listed("refusals.txt"))
def test_what_has_no_value(kind, lines):
    assert [text for text in lines if builtin(kind).interpret(text.split())] == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("text", ["i'm not sure", "not sure", "i don't know", "maybe"])
def test_an_unsure_answer_is_a_decoy(kind, text):
    grammar = builtin(kind)
    assert can_be_heard(grammar, text)
    assert grammar.is_decoy(text.split())
    assert grammar.interpret(text.split()) is None


def test_a_decoy_yields_to_a_grammars_own_words():
    words = ["i", "don't", "know"]
    menu = load_grammar([" ".join(words)])
    union = any_of({"confirm": builtin("boolean"), "menu": menu})
    for grammar in (union, jsgf("<builtin:boolean> | i don't know")):
        assert grammar.interpret(words).value == "i don't know"
        assert not grammar.is_decoy(words)
        assert grammar.is_decoy(["maybe"])
        assert not grammar.is_decoy(["yes"])


@pytest.mark.parametrize("length", [1, 2, 3, 5, 8])
def test_a_length_counts_characters_however_they_are_said(length):
    rng = random.Random(length)
    for kind in ("digits", "alphanumeric"):
        grammar, unbounded = builtin(f"{kind}?length={length}"), builtin(kind)
        for words in (random_sentence(grammar.graph, rng) for _ in range(200)):
            if not grammar.is_decoy(words):
                value = grammar.interpret(words).value
                assert len(value) == length, words
                assert unbounded.interpret(words).value == value, words


def test_a_card_must_pass_luhns_check():
    card = builtin("creditcard")
    for last in "0123456789":
        number = VISA[:-1] + last
        words = [DIGIT_NAMES[int(digit)] for digit in number]
        assert graph_cost(card.graph, words) == 0
        assert not card.is_decoy(words)
        for meaning in (card.interpret(words), card.match_keys(number).meaning):
            assert (meaning and meaning.value) == (VISA if number == VISA else None)


def test_a_check_shows_through_unions_and_rules():
    card, wrong = builtin("creditcard"), VISA[:-1] + "2"
    inside = jsgf("card <builtin:creditcard>")
    for grammar in (card, inside, any_of({"card": card, "yes": builtin("boolean")})):
        assert grammar.checks_values
        assert Grammar.from_json(grammar.to_json()).checks_values
    assert not builtin("digits").checks_values
    assert jsgf("<builtin:creditcard> | <builtin:digits>").match_keys(wrong).meaning.value == wrong


@pytest.mark.parametrize(
    ("kind", "lengths"),
    [
        ("creditcard", range(13, 20)),
        ("creditcard?length=16", [16]),
        ("creditcard?minlength=15", range(15, 20)),
        ("creditcard?maxlength=16", range(13, 17)),
        ("zipcode", [5, 9]),
        ("zipcode?length=5", [5]),
        ("alphanumeric?minlength=2;maxlength=3", [2, 3]),
    ],
)
def test_lengths(kind, lengths):
    grammar = builtin(kind)
    assert [n for n in range(22) if grammar.interpret(["zero"] * n)] == list(lengths)
    assert [n for n in range(22) if grammar.match_keys("0" * n).meaning] == list(lengths)


@pytest.mark.parametrize("kind", ["zipcode?length=6", "zipcode?minlength=5", "creditcard?length=0"])
def test_bad_lengths(kind):
    with pytest.raises(GrammarError, match="builtin:"):
        builtin(kind)


def test_only_a_builtin_that_is_a_whole_answer_takes_a_lead_in():
    grammar = jsgf("<pin> | account <builtin:digits?length=2>; <pin> = <builtin:digits?length=2>")
    assert value_of(grammar, "it's four no five six thanks") == "56"
    assert value_of(grammar, "account fifty six") == "56"
    assert value_of(grammar, "account it's five six") is None
    assert value_of(load_grammar(["builtin:date", "help"]), "it's may first") == "????0501"


@pytest.mark.parametrize(
    ("first", "second", "text", "values"),
    [
        ("digits", "number", "one two twenty five", ["12", "25"]),
        ("date", "time", "march five eleven ten", ["????0305", "1110?"]),
        ("number", "currency", "one hundred two hundred", ["100", "200.00"]),
    ],
)
def test_neighbours_part_at_the_plainest_reading(first, second, text, values):
    slots = jsgf(f"<builtin:{first}> <builtin:{second}>").interpret(text.split()).slots
    assert [slots[first], slots[second]] == values
