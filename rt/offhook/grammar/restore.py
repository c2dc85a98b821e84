"""Read back what `Grammar.to_json` wrote, trusting none of it."""

import json
import math
from typing import Any

from offhook.errors import GrammarError
from offhook.grammar.arpa import NgramGrammar
from offhook.grammar.base import FORMAT_VERSION, Grammar
from offhook.grammar.collector import collector_paused
from offhook.grammar.limits import MAX_NESTING, MAX_REPEAT
from offhook.grammar.phrases import PhraseList
from offhook.grammar.rule_grammar import RuleGrammar
from offhook.grammar.rules import Call, Choice, Key, Node, Repeat, Rule, Series, Tag
from offhook.grammar.script import is_statement
from offhook.grammar.words import KEYS

_MAX_DEPTH = 4 * (MAX_NESTING + 2)  # a bracket is at most two repeats, a choice and a series


@collector_paused()
def restore(text: str) -> Grammar:
    try:
        return _grammar(json.loads(text))
    except (ValueError, RecursionError):
        raise GrammarError("the saved grammar is damaged; compile it again") from None


def _grammar(fields: Any) -> Grammar:
    match fields:
        case {"version": int(version)} if version > FORMAT_VERSION:
            raise GrammarError(
                f"the saved grammar has format {version}, and this Offhook reads up to "
                f"{FORMAT_VERSION}; upgrade Offhook, or compile the grammar again"
            )
        case {"version": 1, "name": str(name), "kind": "phrases", "phrases": [*phrases]}:
            if all(isinstance(phrase, str) and phrase.strip() for phrase in phrases):
                return PhraseList(name, phrases)
        case {"version": 1, "name": str(name), "kind": "ngram", "words": [*words]}:
            if all(map(_is_word, words)):
                return NgramGrammar(name, words)
        case {
            "version": 1,
            "name": str(name),
            "kind": "rules",
            "rules": [*rules],
            "roots": [*roots],
        }:
            if all(_is_count(root, len(rules) - 1) for root in roots):
                return RuleGrammar(name, [_rule(rule, len(rules)) for rule in rules], roots)
    raise ValueError


def _rule(fields: Any, rule_count: int) -> Rule:
    match fields:
        case {"name": str(name), "body": body}:
            sisr, builtin = (fields.get(flag) is True for flag in ("sisr", "builtin"))
            return Rule(name, _node(body, rule_count, _MAX_DEPTH), sisr, builtin)
    raise ValueError


def _node(stored: Any, rule_count: int, depth: int) -> Node:
    if _is_word(stored):
        return stored
    if depth == 0:
        raise ValueError
    match stored:
        case ["key", str(key)] if key in KEYS:
            return Key(key)
        case ["series", [*items]]:
            return Series(tuple([_node(item, rule_count, depth - 1) for item in items]))
        case ["choice", [*options], weights] if _are_weights(weights, len(options)):
            nodes = tuple([_node(option, rule_count, depth - 1) for option in options])
            return Choice(nodes, tuple(weights) if weights else None)
        case ["repeat", item, least, most, probability] if _is_repeat(least, most, probability):
            return Repeat(_node(item, rule_count, depth - 1), least, most, probability)
        case ["call", rule] if _is_count(rule, rule_count - 1):
            return Call(rule)
        case ["tag", [*statements]] if all(map(is_statement, statements)):
            return Tag(statements)
    raise ValueError


def _is_word(word: Any) -> bool:
    return isinstance(word, str) and word.split() == [word]


def _is_count(number: Any, most: int) -> bool:
    return isinstance(number, int) and 0 <= number <= most


def _are_weights(weights: Any, count: int) -> bool:
    if not isinstance(weights, list) or len(weights) != count:
        return weights is None
    return all(isinstance(weight, int | float) and 0 < weight < math.inf for weight in weights)


def _is_repeat(least: Any, most: Any, probability: Any) -> bool:
    return (
        (most is None or _is_count(most, MAX_REPEAT))
        and _is_count(least, MAX_REPEAT if most is None else most)
        and (
            probability is None or (isinstance(probability, int | float) and 0 <= probability <= 1)
        )
    )
