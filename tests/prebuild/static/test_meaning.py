"""The kernels give each sentence the value that Python's interpreter gives it."""

import json
import random
from types import SimpleNamespace

import numpy as np
import pytest

from offhook.answers.hypotheses import NO_FAULT
from offhook.answers.keys import match_keys
from offhook.audio.keypad import KEYS
from offhook.grammar import EPSILON, any_of, load_grammar
from offhook.prebuild.static import meaning
from offhook.prebuild.static.grammar_tables import grammar_tables
from offhook.results import Word
from tests.grammar.builtins.test_answers import KINDS
from tests.grammar.writing import abnf, jsgf
from tests.prebuild.static.client import decoded, written

CITY = """$city = boston {out = 'BOS'} | new york {out = 'N"Y'} | paris;"""
GRAMMARS = {
    **{kind: lambda kind=kind: load_grammar(f"builtin:{kind}") for kind in KINDS},
    "no tags": lambda: jsgf("public <a> = <b> [<c>] tea; <b> = very large | small; <c> = white;"),
    "literals": lambda: jsgf("public <a> = <b> <c>; <b> = open {O} | shut; <c> = door {a b} | it;"),
    "slots": lambda: jsgf("public <a> = (<b> | tea {cups=2})+; <b> = big {size=L} | wee {size=é};"),
    "inherited": lambda: abnf(f"$a = to $city [or $city] please; {CITY}", "semantics/1.0"),
    "objects": lambda: jsgf("public <a> = <b> [<c>]; <b> = big {out.s='L'}; <c> = tea {out.n=1};"),
    "nuance": lambda: abnf(
        "$a = $b [now {when='now'}]; $b = one {SWI_meaning='1'} | two {n='2'} | go;",
        "swi-semantics/1.0",
    ),
    "recursion": lambda: jsgf("public <a> = <a> <b> {more} | <b>; <b> = one {1} | two;"),
    "inner builtin": lambda: abnf("$a = pay $<builtin:currency> [on $<builtin:date>];"),
    "list": lambda: load_grammar(["New York", "go back", "21"]),
    "union": lambda: any_of({"a": load_grammar("builtin:boolean"), "b": load_grammar(["help"])}),
}


def random_sentence(graph, rng):
    state, labels = 0, []
    while graph.arcs[state] and not (state in graph.finals and rng.random() < 0.4):
        arc = rng.choice(graph.arcs[state])
        state, labels = arc.target, labels + [arc.word] * (arc.word != EPSILON)
    return labels


def tables_of(grammar):
    return grammar_tables(SimpleNamespace(words=grammar.graph.words, grammar=grammar))


def check_sentences(grammar, tables):
    """Return how many had a meaning."""
    rng, meant = random.Random(0), 0
    for _ in range(150):
        labels = random_sentence(grammar.graph, rng)
        labels = labels[1:] if rng.random() < 0.1 else labels
        words = [grammar.graph.words[label] for label in labels]
        expected = grammar.interpret(words)
        fault, text = meaning.interpret(tables, np.array(labels, np.int64), False)
        assert (fault == NO_FAULT) == (expected is not None), words
        if expected:
            name, value, *slots, _ = bytes(text).decode().split("\0")
            assert (name, decoded(value)) == (expected.grammar, decoded(written(expected.value)))
            assert slots == [part for k, v in expected.slots.items() for part in (k, written(v))]
            meant += 1
    return meant


@pytest.mark.parametrize("name", GRAMMARS)
def test_words_and_keys_mean_what_they_do_in_python(name):
    grammar, rng = GRAMMARS[name](), random.Random(0)
    tables, gaps = tables_of(grammar)
    assert gaps == []
    assert check_sentences(grammar, tables) > 0
    for _ in range(100):
        keys = rng.choices("0112345*#", k=rng.choice((1, 1, 2, 3, 4, 5, 8, 10, 16)))
        expected = match_keys(grammar, [Word(key, 0, 0, 1) for key in keys])
        assert meaning.match_keys(tables, np.array([KEYS.index(key) for key in keys])) == expected


def test_the_grammars_that_people_have(shared):
    without_scripts = 0
    for folder in sorted((shared / "cases").iterdir()):
        expected = json.loads((folder / "expected.json").read_text())
        if "refuse" not in expected and not expected["grammar"].startswith("builtin:"):
            grammar = load_grammar(folder / expected["grammar"])
            tables, gaps = tables_of(grammar)
            without_scripts += not gaps and check_sentences(grammar, tables) > 0
    assert without_scripts >= 15
