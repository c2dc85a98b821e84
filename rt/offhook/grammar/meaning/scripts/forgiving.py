"""Rewrite a tag so that what is missing from a sentence does not spoil its value.

In plain ECMAScript, `out += rules.digit` begins with "[object Object]", a sum with an optional
rule ends in "undefined", and `out.stops.push(x)` fails. Only such expressions on `out`, `rules`
and `meta` are touched. The helpers that they then call are in driver.js.
"""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from offhook.grammar.limits import MAX_NESTING
from offhook.grammar.meaning.scripts.tokens import DECLARERS, Token, tokens_of


class _Item(NamedTuple):
    """A token, or a whole bracket. Patterns are matched against the letters of a run of them."""

    letter: str
    text: str
    gap: str
    is_ours: bool = False  # it mentions `out`, `rules` or `meta`


_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_LETTERS = {
    **{"out": "o", "$": "o", "rules": "r", "meta": "r", "new": "N", "+=": "A"},
    **{symbol: symbol for symbol in ".+-="},
    **dict.fromkeys("*/%", "*"),
    **dict.fromkeys([";", ",", ":", "?", "||", "&&", "-=", "*="], ";"),
}
_STEP = r"(?:\.p|\[)"
_ATOM = r"[orns(\[](?:\.p|[(\[])*+"
_TERM = rf"{_ATOM}(?:\*{_ATOM})*+"
_SUM = re.compile(rf"(?:^|(?<=[=A;])){_TERM}(?:\+{_TERM})++(?=[-;orn]|$)")
_READ = re.compile(rf"(?<!N)r(?:\.p\(?+|\[){_STEP}++(?![=A])(?=[-+*;(orn]|$)")
_TARGET = re.compile(rf"o{_STEP}*+=|o{_STEP}++\(")
_INCREASE = re.compile(rf"(?<![=A])o{_STEP}*+A")  # only as a statement: the rewriting has no value


@lru_cache(maxsize=4096)
def forgiving(source: str) -> str:
    return _join(_rewritten(tokens_of(source), None, 0))


def _rewritten(tokens: Iterator[Token], closer: str | None, depth: int) -> list[_Item]:
    items = []
    for kind, text, gap in tokens:
        if kind == "symbol" and text == closer:
            break
        if kind == "symbol" and text in _CLOSERS and depth < MAX_NESTING:
            inside = _rewritten(tokens, _CLOSERS[text], depth + 1)
            bracket = text + _join(inside) + _CLOSERS[text]
            items.append(_Item(text, bracket, gap, any(item.is_ours for item in inside)))
        elif kind == "keyword" and text in DECLARERS and depth == 0:
            items.append(_Item("x", "var", gap))  # or the rule's next tag could not see it
        else:
            usual = {"name": "n", "literal": "s"}.get(kind, "x")
            letter = "p" if kind == "property" else _LETTERS.get(text, usual)
            items.append(_Item(letter, text, gap, letter in "or"))
    for pattern, rewrite in ((_READ, _read), (_SUM, _sum), (_TARGET, _target)):
        items = _replace(items, pattern, rewrite)
    return items if closer in (")", "]") else _replace(items, _INCREASE, _target)


def _replace(
    items: list[_Item], pattern: re.Pattern[str], rewrite: Callable[[list[_Item]], list[_Item]]
) -> list[_Item]:
    for found in reversed(list(pattern.finditer("".join(item.letter for item in items)))):
        items[found.start() : found.end()] = rewrite(items[found.start() : found.end()])
    return items


def _read(path: list[_Item]) -> list[_Item]:
    """`rules.size.code` is undefined if no size was said."""
    marks = {".": "?", "[": "?."}
    return path[:2] + [i._replace(text=marks.get(i.letter, "") + i.text) for i in path[2:]]


def _sum(terms: list[_Item]) -> list[_Item]:
    if not any(item.is_ours for item in terms):
        return terms
    arguments = _join([item._replace(text=",") if item.letter == "+" else item for item in terms])
    return [_Item("n", f"__sum({arguments})", terms[0].gap, True)]


def _target(items: list[_Item]) -> list[_Item]:
    """Make the objects on the way to `out.a.b`, the array for `push`, or the start of a sum."""
    root, *path, last = items
    keys = [f'"{item.text}"' if item.letter == "p" else item.text[1:-1] for item in path]
    keys = [key for key in keys if key]
    variable = f"[() => {root.text}, __v => {root.text} = __v]"  # a function may have its own `out`
    if last.letter == "A":
        text = f"__adding({variable}, [{','.join(keys)}]).amount ="
    elif last.letter == "(" and path[-1].text == "push":
        text = f"__list({variable}, [{','.join(keys[:-1])}]).push{last.text}"
    elif last.letter == "=" and len(keys) > 1:
        text = f"__owner({root.text}, [{','.join(keys[:-1])}])[{keys[-1]}] ="
    else:
        return items
    return [_Item("x", text, root.gap, True)]


def _join(items: list[_Item]) -> str:
    return "".join(item.gap + item.text for item in items)
