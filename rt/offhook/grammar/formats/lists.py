"""Read a list of phrases, which may have optional words, builtins and values."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from offhook.errors import GrammarError
from offhook.grammar.kinds.grammar import Grammar
from offhook.grammar.kinds.phrase_list import LIST_NAME, check_list, check_size, phrase_list
from offhook.grammar.limits import MAX_LIST_WORDS, MAX_NESTING, Allowance
from offhook.grammar.rules.written import (
    Document,
    Expansion,
    Mistake,
    Place,
    Reference,
    Text,
    literal,
    one_of,
)
from offhook.grammar.words import GARBAGE, folded_words, quote

COMMENT = re.compile(r"#+\s*[^\W\d]")  # but "#1 combo" is a phrase
_BUILTIN = re.compile(r"(?<!\S)(builtin:\S+)")
_SPECIAL = re.compile(r"[\[|]")
_NOT_PLAIN = re.compile(r"[\[|]|builtin:")
_RULE_SYNTAX = re.compile(r"[<>{}|]")
_PIECE = re.compile(r"(\[unk\]|[\[\]()|])")
_INNERMOST = re.compile(r"\[[^\[\]()]*\]|\([^\[\]()]*\)")
_CLOSERS = {"[": "]", "(": ")"}


class Entry(NamedTuple):
    phrase: str
    line: int
    value: str | None = None


def read_list(text: str, name: str) -> Document | Grammar:
    """A phrase on each line."""
    check_size(text, name, MAX_LIST_WORDS)
    entries = []
    for number, line in enumerate(text.split("\n"), 1):
        phrase = line.strip()
        if not phrase or COMMENT.match(phrase):
            continue
        refuse_rule_syntax(line, number)
        if phrase[0] == phrase[-1] == '"':  # as a spreadsheet saves a cell with a comma
            phrase = phrase[1:-1].replace('""', '"')
        entries.append(Entry(phrase, number))
    return grammar_of(entries, name)


def read_phrases(phrases: Sequence[str]) -> Document | Grammar:
    """A program's list of strings."""
    check_list(phrases, LIST_NAME, MAX_LIST_WORDS)
    if not _NOT_PLAIN.search("\n".join(phrases)):
        return phrase_list(phrases, LIST_NAME, {})
    return grammar_of([Entry(text, number) for number, text in enumerate(phrases, 1)], LIST_NAME)


def refuse_rule_syntax(line: str, number: int) -> None:
    if not _RULE_SYNTAX.search(line):
        return
    if found := re.search(r"[<>{}]", line) or re.search(r"\|", _outside(line)):
        raise Mistake(
            Place(number, found.start() + 1),
            f"a phrase cannot hold '{found[0]}'; "
            "put one phrase on each line, or begin a grammar with '#JSGF V1.0;'",
        )


def alternatives_of(phrase: str) -> list[str]:
    """Split at the bars that are outside brackets."""
    if "|" not in phrase:
        return [phrase]
    parts = (phrase[part.start() : part.end()] for part in re.finditer(r"[^|]+", _outside(phrase)))
    return [part.strip() for part in parts]


def is_one_expansion(text: str) -> bool:
    """Whether a text's lines are joined by bars or brackets, and so are not a phrase each."""
    bare = re.sub(r"//.*|/\*(?s:.*?)\*/|\{[^{}]*\}", "", text)
    return "\n" not in re.sub(r"\|\s+|\s+\|", "|", _outside(bare).strip().strip(";").strip())


def _outside(text: str) -> str:
    """The text with all that is in brackets blotted out."""
    for _ in range(MAX_NESTING):
        text, count = _INNERMOST.subn(lambda found: "_" * len(found[0]), text)
        if not count:
            break
    return text


def grammar_of(entries: list[Entry], name: str) -> Document | Grammar:
    cause = f"{name}: more than {MAX_LIST_WORDS:,} words, with the optional ones written out"
    size = Allowance(MAX_LIST_WORDS, f"{cause}; use JSGF")
    if any(_SPECIAL.search(entry.phrase) for entry in entries):
        entries = [e._replace(phrase=way) for e in entries for way in _ways_to_say(e.phrase, size)]
    values = {entry.phrase: entry.value for entry in entries if entry.value is not None}
    if values:
        _refuse_two_values(entries, name)
    if not any("builtin:" in e.phrase or (values and GARBAGE in e.phrase) for e in entries):
        return phrase_list([entry.phrase for entry in entries], name, values)
    document = Document(name, "text/plain")
    in_order = sorted(entries, key=lambda e: (GARBAGE in e.phrase, "builtin:" in e.phrase))
    document.define_root(one_of([_expansion(e) for e in in_order if e.phrase]), Place(1, 1))
    return document


def _expansion(entry: Entry) -> Expansion:
    place = Place(entry.line, 1)
    items: list[Expansion] = [
        Reference(piece, place, external=True) if number % 2 else Text(piece, place)
        for number, piece in enumerate(_BUILTIN.split(entry.phrase))
    ]
    return items if entry.value is None else [*items, literal(entry.value)]


def _refuse_two_values(entries: list[Entry], name: str) -> None:
    seen: dict[str, Entry] = {}
    for entry in entries:
        said = " ".join(folded_words([entry.phrase]))
        first = seen.setdefault(said, entry)
        if said and first.value != entry.value:
            cause = f"{quote(entry.phrase)} has another value on line {first.line}"
            raise GrammarError(f"{name}:{entry.line}:1: {cause}; keep one, or reword one")


def _ways_to_say(phrase: str, size: Allowance) -> list[str]:
    """Write out `[optional words]` and `(this | that)`. Brackets that do not pair are spelling."""
    if not _SPECIAL.search(phrase) or re.search(r"[\[\]()|]", _outside(phrase)):
        return [phrase]
    return [way.strip() for way in _ways(iter(_PIECE.split(phrase)), "", size)]


def _ways(pieces: Iterator[str], opener: str, size: Allowance) -> list[str]:
    finished: list[str] = []  # the alternatives before the last bar
    ways = [""]
    for piece in pieces:
        if piece == _CLOSERS.get(opener):
            break
        if piece == "|":
            finished, ways = finished + ways, [""]
        else:
            endings = _ways(pieces, piece, size) if piece in _CLOSERS else [piece]
            if len(endings) > 1:
                size.spend(len(endings) * sum(way.count(" ") + 1 for way in ways))
            ways = [way + ending for way in ways for ending in endings]
    if opener == "(" and not finished:  # "Smith (sales)" is only spelled so
        return [f"({way})" for way in ways]
    return finished + ways + ([""] if opener == "[" else [])
