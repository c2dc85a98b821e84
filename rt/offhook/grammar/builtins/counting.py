"""Copy the rules that count characters, once for each count. rules/digits.gram explains them."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from offhook.grammar.rules.written import (
    Alternatives,
    Definition,
    Expansion,
    Place,
    Reference,
    Repetition,
)

_COUNTING = re.compile(r"(\w+)_(\d)")
_PLACE = Place(1, 1)


class Lengths(NamedTuple):
    least: int
    most: int | None
    gap: range = range(0)  # between them, of lengths that are not allowed

    def allows(self, count: int) -> bool:
        return count >= self.least and count not in self.gap


def counted_rules(
    library: Mapping[str, Definition], entries: list[str], lengths: Lengths
) -> dict[str, Definition]:
    """The entries, and the copies that they lead to, which are named as in `free.12`."""
    wanted: dict[str, tuple[str, int]] = {name: (name, 0) for name in entries}
    rules: dict[str, Definition] = {}

    def at(count: int) -> Callable[[str], str]:
        def renamed(name: str) -> str:
            found = _COUNTING.fullmatch(name)
            if not found or not (f"{found[1]}_0" in library or found[1] in _ENDINGS):
                return name
            total = count + int(found[2])
            if lengths.most is None:
                total = min(total, lengths.least)  # one copy serves all the longer strings
            elif total > lengths.most:
                return "VOID"
            if found[1] in _ENDINGS:
                return _ENDINGS[found[1]](lengths, total)
            if f"{found[1]}.{total}" not in rules:
                wanted[f"{found[1]}.{total}"] = (f"{found[1]}_0", total)
            return f"{found[1]}.{total}"

        return renamed

    for name, (template, count) in _drain(wanted):
        rules[name] = library[template]  # so that a reference to itself asks for no other copy
        rules[name] = Definition(name, _rename(library[template].body, at(count)), False, _PLACE)
    return rules


# A restart after the last character would keep the endpointer waiting for every caller.
_ENDINGS: dict[str, Callable[[Lengths, int], str]] = {
    "fit": lambda lengths, count: "NULL" if lengths.allows(count) else "VOID",
    "done": lambda lengths, count: "done" if lengths.allows(count) else "VOID",
    "again": lambda lengths, count: "VOID" if count == lengths.most else "again",
}


def _drain(wanted: dict[str, tuple[str, int]]) -> Iterator[tuple[str, tuple[str, int]]]:
    while wanted:
        yield wanted.popitem()


def _rename(expansion: Expansion, renamed: Callable[[str], str]) -> Expansion:
    match expansion:
        case Reference():
            return expansion._replace(target=renamed(expansion.target))
        case Alternatives(options, weights):
            return Alternatives([_rename(option, renamed) for option in options], weights)
        case Repetition():
            return expansion._replace(item=_rename(expansion.item, renamed))
        case list():
            return [_rename(item, renamed) for item in expansion]
    return expansion
