"""Migrate the tags of format 1, which were trees of operators, to constants and JavaScript."""

import json
import math
from functools import cache
from pathlib import Path
from typing import Any

from offhook.grammar.limits import MAX_NESTING
from offhook.grammar.rules.tree import Tag

# How many operands each operator takes, or None for any number.
_OPERANDS = {
    **dict.fromkeys(["+", "-", "*", "/", "||", "get"], 2),
    **dict.fromkeys(["number", "float", "integer", "string"], 1),
    **{"slice": 3, "array": None, "object": None},
}


@cache
def format_1_header() -> str:
    """The operators, which the migrated scripts call."""
    return Path(__file__).with_suffix(".js").read_text("utf-8")


def migrated_tag(statements: list[Any], is_builtin: bool) -> Tag:
    """Raises ValueError. The text of a tag was not saved, so only a literal gets it back."""
    actions = [_action(statement) for statement in statements]
    is_literal = len(actions) == 1 and actions[0][0] == "literal"
    return Tag(actions[0][1] if is_literal and not is_builtin else None, actions)


def _action(statement: Any) -> list[Any]:
    match statement:
        case ["literal", str()]:
            return statement
        case ["slot", str(name), ["const", str(text)]]:
            return ["slot", name, text]
        case ["slot", str(name), value]:
            return ["script", f"__slot({json.dumps(name)}, {_expression(value, MAX_NESTING)})"]
        case ["set", [] | [str()] as path, ["const", constant]] if is_scalar(constant):
            return ["set", path[0] if path else None, constant]
        case ["set" | "push" as verb, [*path], value] if all(isinstance(k, str) for k in path):
            given = _expression(value, MAX_NESTING)
            return ["script", f"out = v1.{verb}({given}, __out(), {json.dumps(path)})"]
    raise ValueError


def _expression(code: Any, depth: int) -> str:
    match code:
        case ["const", None]:
            return "undefined"
        case ["const", constant] if is_scalar(constant):
            return json.dumps(constant)
        case ["out"]:
            return "__out()"
        case ["words"]:
            return "meta.current().text"
        case ["rule" | "text" as part, str() | None as rule]:
            return f"__inner({json.dumps(rule)})?.{'text' if part == 'text' else 'result'}"
        case ["if", *operands] if depth and len(operands) == 3:
            return "({} ? {} : {})".format(*[_expression(part, depth - 1) for part in operands])
        case [str(name), *operands] if depth and _OPERANDS.get(name, -1) in (None, len(operands)):
            return f"v1['{name}']({', '.join(_expression(part, depth - 1) for part in operands)})"
    raise ValueError


def is_scalar(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, str) or (isinstance(value, int) and abs(value) < 1 << 63)
