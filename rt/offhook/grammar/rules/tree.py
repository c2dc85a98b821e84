"""Rules: the form that JSGF, SRGS and the builtins share. A plain string is a word."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeAlias


@dataclass(frozen=True, slots=True)
class Key:
    key: str


@dataclass(frozen=True, slots=True)
class Series:
    items: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Choice:
    options: tuple["Node", ...]  # where several fit, the earliest gives the meaning
    weights: tuple[float, ...] | None = None


@dataclass(frozen=True, slots=True)
class Repeat:
    item: "Node"
    least: int
    most: int | None
    probability: float | None = None  # of going on, wherever it could stop


@dataclass(frozen=True, slots=True)
class Call:
    rule: int


@dataclass(frozen=True, slots=True)
class Tag:
    text: str | None  # as its author wrote it; None if a reader made it up
    actions: list[list[Any]]  # docs/grammars.md lists them, under the saved form

    @property
    def is_script(self) -> bool:
        return any(action[0] == "script" for action in self.actions)


Node: TypeAlias = str | Key | Series | Choice | Repeat | Call | Tag

NULL = Series(())
VOID = Choice(())


class Dialect(StrEnum):
    """Whose conventions a rule's tags follow."""

    PLAIN = "plain"
    SISR = "sisr"
    MICROSOFT = "microsoft"
    NUANCE = "nuance"


@dataclass(frozen=True, slots=True)
class Rule:
    name: str
    body: Node
    dialect: Dialect = Dialect.PLAIN
    builtin: bool = False  # no key stands for its words, and the rules in it are not reported
    hidden: bool = False  # it is not reported itself
    header: str = ""  # the script that its grammar runs before any rule


# A parse is flat: a word, a Tag, a Rule where one opens, and None where it closes.
Step = str | Tag | Rule | None


def series(items: Iterable[Node]) -> Node:
    """These items in order, with no Series directly inside another."""
    flat: list[Node] = []
    for item in items:
        if isinstance(item, Series):
            flat.extend(item.items)
        else:
            flat.append(item)
    return flat[0] if len(flat) == 1 else Series(tuple(flat))


def choice(options: Iterable[Node], weights: Iterable[float] | None = None) -> Node:
    """One of these options, heaviest first. An option of weight 0 is never said."""
    kept, kept_weights = tuple(options), None
    if weights is not None:
        ranked = sorted(zip(weights, kept, strict=True), key=lambda pair: -pair[0])
        kept = tuple(option for weight, option in ranked if weight > 0)
        kept_weights = tuple(weight for weight, _ in ranked if weight > 0)
    if len(kept) == 1 or (kept and all(map(_is_silent, kept))):
        return kept[0]
    return Choice(kept, kept_weights or None)


def repeat(item: Node, least: int, most: int | None, probability: float | None = None) -> Node:
    if most == 0:
        return NULL
    # SRGS counts any number of repeats of a tag as one.
    if least == most == 1 or _is_silent(item):
        return item
    return Repeat(item, least, most, probability)


def leaves(node: Node) -> Iterator[Node]:
    """Its words, keys, calls and tags, in order."""
    match node:
        case Series(parts) | Choice(parts):
            for part in parts:
                if isinstance(part, str):  # most of a directory
                    yield part
                else:
                    yield from leaves(part)
        case Repeat(item):
            yield from leaves(item)
        case _:
            yield node


def _is_silent(node: Node) -> bool:
    items = node.items if isinstance(node, Series) else (node,)
    return all(isinstance(item, Tag) for item in items)
