"""`to_json` and `from_json`."""

import contextlib
import dataclasses
import json
from pathlib import Path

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

# And so must these.
FORMAT_2 = """{"version": 2, "name": "tea", "kind": "rules", "roots": [0],
  "headers": ["function twice(n) { return 2 * n }"], "rules": [
  {"name": "order", "dialect": "sisr", "header": 0, "hidden": true, "body": ["series", [
    ["tag", [null, ["mark"]]], "please", ["tag", [null, ["span", "polite", "yes", ["upper"]]]],
    ["call", 1],
    ["tag", ["order", ["slot", "drink", "tea"], ["set", "hot", true],
             ["script", "out.cups = twice(rules.count)"]]]]]},
  {"name": "count", "dialect": "plain", "builtin": true, "body": ["series", [
    "two", ["tag", [null, ["parts", "20", "1"], ["builtin", "digits"]]]]]}]}"""


def test_format_1():
    grammar = Grammar.from_json(FORMAT_1)
    assert grammar.name == "tea"
    assert grammar.interpret(["please", "two"]).value == {
        "cups": 4,
        "said": ["two"],
        "drink": "tea",
    }
    assert grammar.match_keys("2").meaning.slots["cups"] == 4


SAVED_IN_FORMAT_1 = Path(__file__).with_name("format_1.jsonl").read_text().splitlines()


@pytest.mark.parametrize(
    "case", [*map(json.loads, SAVED_IN_FORMAT_1)], ids=lambda case: case["tag"]
)
def test_format_1_keeps_the_values_that_it_had(case):
    migrated = Grammar.from_json(json.dumps(case["saved"]))
    for grammar in (migrated, Grammar.from_json(migrated.to_json())):
        meaning = grammar.interpret(case["say"].split())
        assert (meaning.value, meaning.slots) == (case["value"], case["slots"])


def test_format_2():
    grammar = Grammar.from_json(FORMAT_2)
    meaning = grammar.interpret(["please", "two"])
    assert meaning.value == {"drink": "tea", "polite": "YES", "hot": True, "cups": 42}
    assert meaning.tags == ["order"]
    assert json.loads(grammar.to_json()) == json.loads(FORMAT_2)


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
        Grammar.from_json('{"version": 3}')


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


@pytest.mark.parametrize("saved", [FORMAT_1, FORMAT_2], ids=["1", "2"])
def test_any_one_fault_is_refused_or_harmless(saved):
    for fields in damaged(json.loads(saved)):
        with contextlib.suppress(GrammarError):
            grammar = Grammar.from_json(json.dumps(fields))
            meanings = [grammar.interpret(["please", "two"]), grammar.match_keys("2").meaning]
            json.dumps([dataclasses.asdict(m) for m in meanings if m], allow_nan=False)
            assert all(arc.cost >= 0 for arcs in grammar.graph.arcs for arc in arcs)
