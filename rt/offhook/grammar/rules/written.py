"""A JSGF or SRGS file as it is written, before its references and tags are resolved."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from offhook.errors import GrammarError
from offhook.grammar.limits import MAX_REPEAT

SPECIAL_RULES = ("NULL", "VOID", "GARBAGE")
JSGF, ABNF, XML = "application/x-jsgf", "application/srgs", "application/srgs+xml"


class Place(NamedTuple):
    line: int
    column: int


class Mistake(Exception):
    """A fault at a place in a file, raised by code that does not know which file."""

    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = place

    def in_file(self, name: str) -> GrammarError:
        return GrammarError(f"{name}:{self.place.line}:{self.place.column}: {self}")


class Text(NamedTuple):
    text: str
    place: Place


class TagText(NamedTuple):
    text: str
    place: Place


class Reference(NamedTuple):
    target: str  # a rule's name, or a URI if `external`
    place: Place
    external: bool = False
    media_type: str | None = None


class Alternatives(NamedTuple):
    options: list["Expansion"]
    weights: list[float | None]


class Repetition(NamedTuple):
    item: "Expansion"
    least: int
    most: int | None
    probability: float | None = None


Expansion: TypeAlias = Text | TagText | Reference | Alternatives | Repetition | list["Expansion"]


class Definition(NamedTuple):
    name: str
    body: Expansion
    public: bool
    place: Place


@dataclass(eq=False)
class Document:
    name: str  # for messages
    media_type: str
    path: Path | None = None
    rules: dict[str, Definition] = field(default_factory=dict)
    root: Reference | None = None
    mode: str = "voice"
    tag_format: str | None = None
    base: str | None = None  # SRGS: what relative URIs start from
    grammar_name: str = ""  # JSGF
    imports: list[Reference] = field(default_factory=list)  # JSGF
    builtin: bool = False

    def define(self, rule: Definition) -> None:
        reserved = ("NULL", "VOID") if self.media_type == JSGF else SPECIAL_RULES
        if rule.name in reserved:
            raise Mistake(rule.place, f"{rule.name} is a special rule; choose another name")
        if rule.name in self.rules:
            line = self.rules[rule.name].place.line
            raise Mistake(
                rule.place, f"rule {quote(rule.name)} is also defined on line {line}; rename one"
            )
        self.rules[rule.name] = rule

    def check_srgs_header(self, language: str | None, place: Place) -> None:
        if self.mode not in ("voice", "dtmf"):
            raise Mistake(place, f"unknown mode {quote(self.mode)}; write voice or dtmf")
        if self.mode == "voice" and not language:
            example = 'xml:lang="en-US"' if self.media_type == XML else "language en-US;"
            raise Mistake(place, f"a voice grammar must declare its language; add {example}")
        if self.root and self.root.target not in self.rules:
            root = quote(self.root.target)
            raise Mistake(self.root.place, f"the root rule {root} is not defined; define it")


def quote(text: str) -> str:
    """A user's text for a message: on one line, and short."""
    text = " ".join(text[:200].split())
    return repr(text if len(text) <= 60 else text[:57] + "...")


def read_number(text: str, place: Place, what: str, most: float = math.inf) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and 0 <= number <= most):
        raise Mistake(place, f"{quote(text)} is not a {what}; write a number such as 0.5")
    return number


def read_repeat(item: Expansion, counts: str, probability: str | None, place: Place) -> Repetition:
    """Repeat an item as SRGS's "3", "2-5" or "1-" says."""
    found = re.fullmatch(r"([0-9]{1,18})\s*(?:(-)\s*([0-9]{1,18})?)?", counts.strip())
    if not found:
        raise Mistake(place, f"{quote(counts)} is not a repeat; write 3, 2-5 or 1-")
    least = int(found[1])
    most = int(found[3]) if found[3] else None if found[2] else least
    if most is not None and most < least:
        raise Mistake(place, f"the repeat {quote(counts)} runs backwards; put the least first")
    if (most or least) > MAX_REPEAT:
        raise Mistake(place, f"a repeat may count to {MAX_REPEAT:,}; leave it open, as in 1-")
    if probability is None:
        return Repetition(item, least, most)
    return Repetition(item, least, most, read_number(probability, place, "probability", most=1))
