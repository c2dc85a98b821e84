"""Read the JSpeech Grammar Format."""

import re
from functools import cache
from typing import Any

from lark import Lark, Token

from offhook.grammar.formats.syntax import (
    SHARED_SYNTAX,
    ExpansionBuilder,
    place_of,
    read_bare,
    run_parser,
    without_header,
)
from offhook.grammar.limits import Allowance
from offhook.grammar.rules.written import (
    JSGF,
    Definition,
    Document,
    Expansion,
    Mistake,
    Place,
    Reference,
    Repetition,
    TagText,
    Text,
    leaves_of,
)
from offhook.grammar.words import quote

_SYNTAX = r"""
    start: (named | imported | rule | ASIDE)*
    named: "grammar" WORD ";"
    imported: "import" RULE ";"
    rule: [PUBLIC] RULE "=" alternatives ";"
    sequence: (_atom | repeated | tag)+
    repeated: _atom REPEAT
    _atom: word | quoted | reference | optional | "(" alternatives ")"
    quoted: QUOTED
    reference: RULE
    tag: TAG

    // PocketSphinx skips anything between rules, so its users' comments take many forms.
    ASIDE: /;|(?:#|%|--)[^\n]*|\/[ \t]+\*(?:[^\n]*?\*[ \t]*\/|[^\n]*)/
    PUBLIC: "public"
    REPEAT: /[*+]/
    RULE: /<[^<>\s]+>/
    QUOTED: /"(?:[^"\\\n]|\\.)*"/
    TAG: /\{(?:[^}\\]|\\.)*\}/s
    WORD: /[^\s;=|*+<>()\[\]{}\/"]+/
"""
_HEADER = re.compile(r"#JSGF[ \t]+V?1\.0(?:[ \t]+[\w.:-]+){0,2}[ \t]*;", re.IGNORECASE)
_RHASSPY_WORD = re.compile(r"[^\W\d]*:[\w.-]+|\$[^\W\d]\w*")


class _Builder(ExpansionBuilder):
    def start(self, parts: list[Any]) -> list[Any]:
        return parts

    def named(self, parts: list[Token]) -> Text:
        return Text(parts[0].value, place_of(parts[0]))

    def imported(self, parts: list[Token]) -> Reference:
        name, place = parts[0][1:-1], place_of(parts[0])
        if "." not in name.strip("."):
            raise Mistake(place, "an import names a grammar and a rule; write <grammar.rule>")
        return Reference(name, place)

    def rule(self, parts: list[Any]) -> Definition:
        public, token, body = parts
        name = token[1:-1]
        if "." in name:
            raise Mistake(place_of(token), f"the rule name {quote(name)} has a dot; rename it")
        return Definition(name, body, bool(public), place_of(token))

    def repeated(self, parts: list[Any]) -> Expansion:
        item, operator = parts
        return Repetition(item, 1 if operator == "+" else 0, None)

    def quoted(self, parts: list[Token]) -> Expansion:
        return Text(re.sub(r'\\([\\"])', r"\1", parts[0][1:-1]), place_of(parts[0]))

    def reference(self, parts: list[Token]) -> Expansion:
        name = parts[0][1:-1]
        return Reference(name, place_of(parts[0]), external=name.startswith("builtin:"))

    def tag(self, parts: list[Token]) -> Expansion:
        return TagText(re.sub(r"\\([\\{}=])", r"\1", parts[0][1:-1]), place_of(parts[0]))


@cache
def _parser() -> Lark:
    return Lark(
        _SYNTAX + SHARED_SYNTAX, parser="lalr", start=["start", "bare"], transformer=_Builder()
    )


def read_jsgf(text: str, name: str, symbols: Allowance) -> Document:
    document = Document(name, JSGF)
    body = without_header(text, "JSGF", _HEADER, document)
    if read_bare(_parser(), body, symbols, document):
        return document
    for statement in run_parser(_parser(), body, symbols):
        _take(statement, document)
    if body is text:  # only rules, as an IVR's page may refer to
        document.guess_root(Place(1, 1))
    if _has_rhasspys_words(document):
        from offhook.grammar.formats import rhasspy  # it imports the lexicon

        if rhasspy.has_only_slot_tags(document):
            rhasspy.adopt_jsgf(document, symbols)
    return document


def _take(statement: Definition | Reference | Text | Token, document: Document) -> None:
    match statement:
        case Definition():
            document.define(statement)
        case Reference():
            document.imports.append(statement)
        case Text(name, place):
            if document.grammar_name or document.rules or document.imports:
                raise Mistake(place, "the grammar is named too late; name it once, at the top")
            document.grammar_name = name
        case Token():
            cause = f"{quote(statement)} is outside any rule, and is skipped"
            document.forgive(place_of(statement), f"{cause}; remove it, or put // before it")


def _has_rhasspys_words(document: Document) -> bool:
    """Such as `two:2` or `$colors`."""
    leaves = (leaf for rule in document.rules.values() for leaf in leaves_of(rule.body))
    return any(isinstance(leaf, Text) and _RHASSPY_WORD.fullmatch(leaf.text) for leaf in leaves)
