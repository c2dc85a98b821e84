"""Rules as JSON, and back again, trusting none of it."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from offhook.grammar.kinds.format_1 import format_1_header, is_scalar, migrated_tag
from offhook.grammar.limits import MAX_NESTING, MAX_REPEAT
from offhook.grammar.meaning.builtin_values import KINDS, is_part
from offhook.grammar.meaning.vendors import CONVERTERS
from offhook.grammar.rules.tree import Call, Choice, Dialect, Key, Node, Repeat, Rule, Series, Tag
from offhook.grammar.words import KEYS, is_word

_FLAGS = ("builtin", "hidden")
_MAX_DEPTH = 4 * (MAX_NESTING + 2)  # a bracket is at most two repeats, a choice and a series


def store_rules(rules: Sequence[Rule], roots: Sequence[int]) -> dict[str, Any]:
    headers: dict[str, int] = {}
    stored = []
    for rule in rules:
        fields = {"name": rule.name, "body": _stored(rule.body), "dialect": rule.dialect}
        if rule.header:
            fields["header"] = headers.setdefault(rule.header, len(headers))
        stored.append(fields | {flag: True for flag in _FLAGS if getattr(rule, flag)})
    return {"roots": list(roots), "rules": stored, "headers": list(headers)}


def restore_rules(fields: dict[str, Any]) -> tuple[list[Rule], list[int]]:
    """The rules and their roots. Raises ValueError."""
    match fields:
        case {"rules": [*rules], "roots": [*roots]}:
            if all(_is_count(root, len(rules) - 1) for root in roots):
                return [_rule(rule, fields) for rule in rules], roots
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
        case Tag(text, actions):
            return ["tag", [text, *actions]]
    return node


def _rule(fields: Any, grammar: dict[str, Any]) -> Rule:
    if not isinstance(fields, dict) or not isinstance(fields.get("name"), str):
        raise ValueError
    builtin, hidden = (fields.get(flag) is True for flag in _FLAGS)
    if grammar["version"] == 1:
        dialect = Dialect.SISR if fields.get("sisr") is True else Dialect.PLAIN
        header, read_tag = format_1_header(), partial(migrated_tag, is_builtin=builtin)
        nodes = _NodeReader(len(grammar["rules"]), read_tag)
    else:
        dialect, header = Dialect(fields.get("dialect", "")), _header(fields, grammar)
        nodes = _NodeReader(len(grammar["rules"]), _tag)
    body = nodes.read(fields.get("body"), _MAX_DEPTH)
    return Rule(fields["name"], body, dialect, builtin, hidden, header)


def _header(rule: dict[str, Any], grammar: dict[str, Any]) -> str:
    match rule.get("header"), grammar.get("headers"):
        case None, _:
            return ""
        case index, list(headers) if _is_count(index, len(headers) - 1):
            if isinstance(headers[index], str):
                return headers[index]
    raise ValueError


class _NodeReader(NamedTuple):
    rule_count: int
    read_tag: Callable[[list[Any]], Tag]

    def read(self, stored: Any, depth: int) -> Node:
        if is_word(stored):
            return stored
        if depth == 0:
            raise ValueError
        match stored:
            case ["key", str(key)] if key in KEYS:
                return Key(key)
            case ["series", [*items]]:
                return Series(tuple([self.read(item, depth - 1) for item in items]))
            case ["choice", [*options], weights] if _are_weights(weights, len(options)):
                nodes = tuple([self.read(option, depth - 1) for option in options])
                return Choice(nodes, tuple(weights) if weights else None)
            case ["repeat", item, least, most, chance] if _is_repeat(least, most, chance):
                return Repeat(self.read(item, depth - 1), least, most, chance)
            case ["call", rule] if _is_count(rule, self.rule_count - 1):
                return Call(rule)
            case ["tag", [*parts]]:
                return self.read_tag(parts)
        raise ValueError


def _tag(parts: list[Any]) -> Tag:
    match parts:
        case [str() | None as text, *actions] if all(map(_is_action, actions)):
            return Tag(text, actions)
    raise ValueError


def _is_action(action: Any) -> bool:
    match action:
        case ["literal" | "script", str()] | ["slot", str(), str()] | ["mark" | "numeral"]:
            return True
        case ["set", str() | None, constant]:
            return is_scalar(constant)
        case ["parts", *parts]:
            return all(map(is_part, parts))
        case ["builtin", str(kind)]:
            return kind in KINDS
        case ["span", str() | None, str() | None, list(converters)]:
            return all(isinstance(name, str) and name in CONVERTERS for name in converters)
    return False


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
