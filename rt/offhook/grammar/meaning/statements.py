"""Run compiled tags. They are data: nested lists, each an operator and its operands.

A statement is ["literal", text], ["slot", name, value], ["set", path, value] or
["push", path, value]. Values follow ECMAScript, with None for undefined, null and NaN.
"""

import math
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

from offhook.grammar.limits import MAX_NESTING, MAX_VALUE_SIZE

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


class ValueTooLarge(Exception):
    """Tags made a value that is too long, too deep or holds itself."""


class Frame:
    """One use of a rule in a sentence: the words that it spans, and what its tags can see."""

    __slots__ = ("end", "inner", "latest", "start", "tagged", "value", "words")

    def __init__(self, words: Sequence[str]) -> None:
        self.words = words  # the whole sentence, which grows while the frame is open
        self.start = len(words)
        self.end: int | None = None
        self.value: Any = None
        self.tagged = False  # whether tags gave `value`; if not, the value is the text
        self.inner: dict[str, Frame] = {}  # the last use of each rule directly inside
        self.latest: Frame | None = None

    def text(self) -> str:
        return " ".join(self.words[self.start : self.end])

    def result(self) -> Any:
        return self.value if self.tagged else self.text()

    def assign(self, path: list[str], value: Any) -> None:
        """Set `out`, or a property of it, making the objects on the way."""
        self.tagged = True
        if not path:
            self.value = value
            return
        if not isinstance(self.value, dict):
            self.value = {}
        owner = self.value
        for name in path[:-1]:
            if not isinstance(owner.get(name), dict):
                owner[name] = {}
            owner = owner[name]
        if value is None:
            owner.pop(path[-1], None)  # as JSON leaves out what is undefined
        else:
            owner[path[-1]] = value

    def push(self, path: list[str], value: Any) -> None:
        items = self.value
        for name in path:
            items = _get(items, name)
        if isinstance(items, list):
            items.append(value)
        else:
            self.assign(path, [value])


def evaluate(code: list[Any], frame: Frame) -> Any:
    match code[0]:
        case "const":
            return code[1]
        case "out":
            return frame.value
        case "rule" | "text":
            inner = frame.latest if code[1] is None else frame.inner.get(code[1])
            if inner is None:
                return None
            return inner.result() if code[0] == "rule" else inner.text()
        case "words":
            return frame.text()
        case "if":
            return evaluate(code[2] if _is_true(evaluate(code[1], frame)) else code[3], frame)
    return _FUNCTIONS[code[0]][1](*[evaluate(operand, frame) for operand in code[1:]])


def is_statement(code: Any) -> bool:
    """Whether this is a well-formed statement, and so safe to run."""
    match code:
        case ["literal", str()]:
            return True
        case ["slot", str(), value]:
            return _is_value(value, MAX_NESTING)
        case ["set" | "push", [*path], value] if len(path) <= MAX_NESTING:
            return all(isinstance(name, str) for name in path) and _is_value(value, MAX_NESTING)
    return False


def copy_value(value: Any) -> Any:
    """A copy that shares nothing with the original. Raises ValueTooLarge."""
    parts = 0

    def copy(part: Any, depth: int) -> Any:
        nonlocal parts
        parts += 1 + (len(part) // 100 if isinstance(part, str) else 0)
        if parts > MAX_VALUE_SIZE or depth > 2 * MAX_NESTING:
            raise ValueTooLarge
        if isinstance(part, dict):
            return {name: copy(item, depth + 1) for name, item in part.items()}
        return [copy(item, depth + 1) for item in part] if isinstance(part, list) else part

    return copy(value, 0) if isinstance(value, dict | list) else value


def _is_value(code: Any, depth: int) -> bool:
    match code:
        case ["const", float(number)]:
            return math.isfinite(number)
        case ["const", int(number)]:
            return abs(number) < 1 << 63
        case ["const", str() | None] | ["out" | "words"] | ["rule" | "text", str() | None]:
            return True
        case ["if", *operands] if len(operands) == 3:
            pass
        case [str(name), *operands] if name in _FUNCTIONS:
            if _FUNCTIONS[name][0] not in (None, len(operands)):
                return False
        case _:
            return False
    return depth > 0 and all(_is_value(operand, depth - 1) for operand in operands)


def _is_true(value: Any) -> bool:
    return isinstance(value, dict | list) or bool(value)


def _tidy(number: float) -> float | None:
    """ECMAScript has one kind of number, and prints a whole one without a point."""
    if not math.isfinite(number):
        return None
    return int(number) if number % 1 == 0 and abs(number) < 1e18 else number


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        return _tidy(float(value)) if _NUMBER.fullmatch(value.strip()) else None
    return _tidy(float(value)) if isinstance(value, int | float) else None


def _float_prefix(value: Any) -> float | None:
    found = _NUMBER.match(_string(value).lstrip())
    return _number(found[0]) if found else None


def _integer_prefix(value: Any) -> int | None:
    number = _float_prefix(value)
    return None if number is None else int(number)


def _string(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value) if isinstance(value, str | int | float) else ""


def _arithmetic(operation: Callable[[float, float], float]) -> Callable[[Any, Any], Any]:
    def apply(left: Any, right: Any) -> float | None:
        x, y = _number(left), _number(right)
        if x is None or y is None or (y == 0 and operation is operator.truediv):
            return None
        return _tidy(operation(x, y))

    return apply


_sum = _arithmetic(operator.add)


def _add(left: Any, right: Any) -> Any:
    # What is undefined adds nothing, so `out += rules.digit` needs no first value.
    if left is None or right is None:
        return right if left is None else left
    if not isinstance(left, str) and not isinstance(right, str):
        return _sum(left, right)
    text = _string(left) + _string(right)
    if len(text) > MAX_VALUE_SIZE:
        raise ValueTooLarge
    return text


def _get(owner: Any, key: Any) -> Any:
    if isinstance(owner, dict):
        return owner.get(_string(key))
    if not isinstance(owner, str | list):
        return None
    if key == "length":
        return len(owner)
    return owner[key] if isinstance(key, int) and 0 <= key < len(owner) else None


def _slice(owner: Any, start: Any, end: Any) -> Any:
    if not isinstance(owner, str | list):
        return None
    return owner[_integer_prefix(start) : _integer_prefix(end)]


def _object(*parts: Any) -> dict[str, Any]:
    pairs = zip(parts[::2], parts[1::2], strict=False)
    return {_string(name): value for name, value in pairs if value is not None}


# How many operands each takes (None for any number), and what it does with their values.
_FUNCTIONS: dict[str, tuple[int | None, Callable[..., Any]]] = {
    "+": (2, _add),
    "-": (2, _arithmetic(operator.sub)),
    "*": (2, _arithmetic(operator.mul)),
    "/": (2, _arithmetic(operator.truediv)),
    "||": (2, lambda left, right: left if _is_true(left) else right),
    "get": (2, _get),
    "slice": (3, _slice),
    "number": (1, _number),
    "float": (1, _float_prefix),
    "integer": (1, _integer_prefix),
    "string": (1, _string),
    "array": (None, lambda *items: list(items)),
    "object": (None, _object),
}
