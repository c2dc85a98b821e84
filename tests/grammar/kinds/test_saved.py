"""`to_json` and `from_json`."""

import contextlib
import dataclasses
import json

import pytest

from offhook.errors import GrammarError
from offhook.grammar import Grammar, load_grammar, parse_grammar
from tests.grammar.formats.test_arpa import TRIGRAMS

# Networks saved with format 1 must open for ever: never change this text.
FORMAT_1 = """{"version": 1, "name": "tea", "kind": "rules", "roots": [0], "rules": [
  {"name": "order", "sisr": true, "body": ["series", [
    ["repeat", "please", 0, 1, 0.5],
    ["call", 1],
    ["tag", [["set", ["cups"], ["*", ["number", ["rule", "count"]], ["const", 2]]],
             ["push", ["said"], ["text", null]],
             ["slot", "drink", ["const", "tea"]]]]]]},
  {"name": "count", "builtin": true, "body": ["series", [
    ["choice", ["two", ["key", "2"]], [2.0, 1.0]], ["tag", [["literal", "2"]]]]]}]}"""


def test_format_1():
    grammar = Grammar.from_json(FORMAT_1)
    assert grammar.name == "tea"
    assert grammar.interpret(["please", "two"]).value == {
        "cups": 4,
        "said": ["two"],
        "drink": "tea",
    }
    assert grammar.match_keys("2").meaning.slots["cups"] == 4
    assert json.loads(grammar.to_json()) == json.loads(FORMAT_1)


@pytest.mark.parametrize(
    ("source", "text", "keys"),
    [("builtin:date", "may first", "20260501"), (["Dr. Muñoz", "one"], "Dr. Muñoz", "1")],
)
def test_round_trip(source, text, keys):
    grammar = load_grammar(source)
    restored = Grammar.from_json(grammar.to_json())
    assert restored.interpret(text.split()) == grammar.interpret(text.split()) is not None
    assert restored.match_keys(keys).meaning == grammar.match_keys(keys).meaning is not None
    assert restored.graph == grammar.graph


def test_an_ngram_model_keeps_only_its_words():
    restored = Grammar.from_json(parse_grammar(TRIGRAMS).to_json())
    assert restored.interpret(["go", "home"]).value == "go home"
    with pytest.raises(GrammarError, match="has no graph"):
        _ = restored.graph


def test_a_later_format_is_refused():
    with pytest.raises(GrammarError, match="upgrade Offhook"):
        Grammar.from_json('{"version": 2}')


@pytest.mark.parametrize("text", ["", "[]", "{}", "[" * 100_000, FORMAT_1[:-9]], ids=len)
def test_damaged_text(text):
    with pytest.raises(GrammarError, match="damaged"):
        Grammar.from_json(text)


def damaged(value):
    """Copies of a JSON value, each with one part replaced or removed."""
    yield from [None, -1, 7, 10**400, 0.5, float("nan"), True, "", "a b", "call", [], [[]], {}]
    if isinstance(value, list):
        for place, item in enumerate(value):
            yield [*value[:place], *value[place + 1 :]]
            yield from ([*value[:place], new, *value[place + 1 :]] for new in damaged(item))
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from ({**value, key: new} for new in damaged(item))


def test_any_one_fault_is_refused_or_harmless():
    for fields in damaged(json.loads(FORMAT_1)):
        with contextlib.suppress(GrammarError):
            grammar = Grammar.from_json(json.dumps(fields))
            meanings = [grammar.interpret(["please", "two"]), grammar.match_keys("2").meaning]
            json.dumps([dataclasses.asdict(m) for m in meanings if m], allow_nan=False)
            assert all(arc.cost >= 0 for arcs in grammar.graph.arcs for arc in arcs)
