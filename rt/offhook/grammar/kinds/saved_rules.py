"""Rules as JSON, and back again, trusting none of it."""

import math
from collections.abc import Sequence
from typing import Any

from offhook.grammar.limits import MAX_NESTING, MAX_REPEAT
from offhook.grammar.meaning.statements import is_statement
from offhook.grammar.rules.tree import Call, Choice, Key, Node, Repeat, Rule, Series, Tag
from offhook.grammar.words import KEYS, is_word

_MAX_DEPTH = 4 * (MAX_NESTING + 2)  # a bracket is at most two repeats, a choice and a series


def store_rules(rules: Sequence[Rule], roots: Sequence[int]) -> dict[str, Any]:
    stored = [
        {"name": rule.name, "body": _stored(rule.body)}
        | {flag: True for flag in ("sisr", "builtin") if getattr(rule, flag)}
        for rule in rules
    ]
    return {"roots": list(roots), "rules": stored}


def restore_rules(fields: dict[str, Any]) -> tuple[list[Rule], list[int]]:
    """The rules and their roots. Raises ValueError."""
    match fields:
        case {"rules": [*rules], "roots": [*roots]}:
            if all(_is_count(root, len(rules) - 1) for root in roots):
                return [_rule(rule, len(rules)) for rule in rules], roots
    raise ValueError


def _stored(node: Node) -> Any:
    match node:
        case Key(key):
            return ["key", key]
        case Series(items):
            return ["series", list(map(_stored, items))]
        case Choice(options, weights):
            return ["choice", list(map(_stored, options)), weights]
        case Repeat(item, least, most, probability):
            return ["repeat", _stored(item), least, most, probability]
        case Call(rule):
            return ["call", rule]
        case Tag(statements):
            return ["tag", statements]
    return node


def _rule(fields: Any, rule_count: int) -> Rule:
    match fields:
        case {"name": str(name), "body": body}:
            sisr, builtin = (fields.get(flag) is True for flag in ("sisr", "builtin"))
            return Rule(name, _node(body, rule_count, _MAX_DEPTH), sisr, builtin)
    raise ValueError


def _node(stored: Any, rule_count: int, depth: int) -> Node:
    if is_word(stored):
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
