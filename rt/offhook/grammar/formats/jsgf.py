"""Read the JSpeech Grammar Format."""

import re
from functools import cache
from typing import Any

from lark import Lark, Token

from offhook.grammar.formats.syntax import (
    SHARED_SYNTAX,
    ExpansionBuilder,
    blank_out,
    place_at,
    place_of,
    run_parser,
)
from offhook.grammar.limits import Allowance
from offhook.grammar.rules.written import (
    JSGF,
    Definition,
    Document,
    Expansion,
    Mistake,
    Reference,
    Repetition,
    TagText,
    Text,
    quote,
)

_SYNTAX = r"""
    start: ["grammar" WORD ";"] (imported | rule)*
    imported: "import" RULE ";"
    rule: [PUBLIC] RULE "=" alternatives ";"
    sequence: (_atom | repeated | tag)+
    repeated: _atom REPEAT
    _atom: word | quoted | reference | optional | "(" alternatives ")"
    quoted: QUOTED
    reference: RULE
    tag: TAG

    PUBLIC: "public"
    REPEAT: /[*+]/
    RULE: /<[^<>\s]+>/
    QUOTED: /"(?:[^"\\\n]|\\.)*"/
    TAG: /\{(?:[^}\\]|\\.)*\}/s
    WORD: /[^\s;=|*+<>()\[\]{}\/"]+/
"""
_HEADER = re.compile(r"#JSGF[ \t]+V?1\.0(?:[ \t]+[\w.:-]+){0,2}[ \t]*;", re.IGNORECASE)


class _Builder(ExpansionBuilder):
    def start(self, parts: list[Any]) -> list[Any]:
        return parts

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
        return TagText(re.sub(r"\\([\\{}])", r"\1", parts[0][1:-1]), place_of(parts[0]))


@cache
def _parser() -> Lark:
    return Lark(_SYNTAX + SHARED_SYNTAX, parser="lalr", transformer=_Builder())


def read_jsgf(text: str, name: str, symbols: Allowance) -> Document:
    start = len(text) - len(text.lstrip())
    if text.startswith("#", start):
        header = _HEADER.match(text, start)
        if not header:
            raise Mistake(place_at(text, start), "unknown header; begin with '#JSGF V1.0;'")
        text = blank_out(text, header.end())
    grammar_name, *statements = run_parser(_parser(), text, symbols)
    document = Document(name, JSGF, grammar_name=str(grammar_name or ""))
    for statement in statements:
        if isinstance(statement, Definition):
            document.define(statement)
        else:
            document.imports.append(statement)
    return document
