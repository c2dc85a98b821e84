"""A file of rules as it is written, before its references and tags are resolved."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from offhook.errors import GrammarError
from offhook.grammar.limits import MAX_REPEAT
from offhook.grammar.rules.tree import Tag
from offhook.grammar.words import quote

SPECIAL_RULES = ("NULL", "VOID", "GARBAGE")
WHOLE = "(grammar)"  # a rule's name that no format allows
VOICEXML, RHASSPY_SLOT = "application/voicexml+xml", "text/x-rhasspy-slot"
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


class Keys(NamedTuple):
    text: str
    place: Place


class Embedded(NamedTuple):
    """A whole grammar inside another document."""

    document: "Document"


class Unreadable(NamedTuple):
    """A part of a page, which is a fault only if it is listened for."""

    error: GrammarError


Expansion: TypeAlias = (
    Text
    | Keys
    | TagText
    | Tag
    | Reference
    | Embedded
    | Unreadable
    | Alternatives
    | Repetition
    | list["Expansion"]
)


class Definition(NamedTuple):
    name: str
    body: Expansion
    public: bool
    place: Place
    hidden: bool = False  # the reader made it up, so results do not name it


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
    header: list[TagText] = field(default_factory=list)  # the tags outside the rules
    lexicons: list[Reference] = field(default_factory=list)
    slips: list[Mistake] = field(default_factory=list)  # what only a strict reading refuses
    warnings: tuple[str, ...] = ()  # about what any reading leaves out
    if_no_rule_is_chosen: Mistake | None = None  # one more warning

    def forgive(self, place: Place, message: str) -> None:
        self.slips.append(Mistake(place, message))

    def define_root(self, body: Expansion, place: Place) -> None:
        """Make this the whole grammar, as a rule that results do not name."""
        self.rules[WHOLE] = Definition(WHOLE, body, True, place, hidden=True)
        self.root = Reference(WHOLE, place)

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

    def starts(self, wanted: str | None) -> list[Definition]:
        """The rule that is wanted, or else the root rule, or else all the public ones."""
        root = self.root.target if self.root else None
        if root is not None and wanted in (None, root):
            return [self.rules[root]]
        starts = [r for r in self.rules.values() if r.public and wanted in (None, r.name)]
        if not starts:
            name = f" {quote(wanted)}" if wanted else ""
            raise GrammarError(f"{self.name}: there is no public rule{name}; make a rule public")
        return starts

    def check_srgs_header(self, language: str | None, place: Place) -> None:
        if self.mode not in ("voice", "dtmf"):
            mistake = Mistake(place, f"unknown mode {quote(self.mode)}; write voice or dtmf")
            self.mode = self.mode.lower().replace("speech", "voice")
            if self.mode not in ("voice", "dtmf"):
                raise mistake
            self.slips.append(mistake)
        if self.mode == "voice" and not language:
            example = 'xml:lang="en-US"' if self.media_type == XML else "language en-US;"
            self.forgive(place, f"a voice grammar must declare its language; add {example}")
        if self.root and self.root.target not in self.rules:
            root = quote(self.root.target)
            raise Mistake(self.root.place, f"the root rule {root} is not defined; define it")
        self.guess_root(place)

    def guess_root(self, place: Place) -> None:
        """With nowhere to start, take the one rule that no other uses, if there is only one."""
        if self.root or any(rule.public for rule in self.rules.values()):
            return
        used = {
            leaf.target.lstrip("#")
            for rule in self.rules.values()
            for leaf in leaves_of(rule.body)
            if isinstance(leaf, Reference) and leaf.target.lstrip("#") != rule.name
        }
        if len(unused := self.rules.keys() - used) == 1:
            self.root = Reference(unused.pop(), place)
            self.forgive(place, f"there is no root or public rule; name {quote(self.root.target)}")


def one_of(options: list[Expansion]) -> Alternatives:
    return Alternatives(options, [None] * len(options))


def literal(text: str) -> Tag:
    return Tag(text, [["literal", text]])


def leaves_of(expansion: Expansion) -> Iterator[Expansion]:
    if isinstance(expansion, Repetition):
        yield from leaves_of(expansion.item)
    elif isinstance(expansion, list | Alternatives):
        for part in expansion if isinstance(expansion, list) else expansion.options:
            yield from leaves_of(part)
    else:
        yield expansion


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
