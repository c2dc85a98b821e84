"""Read the ABNF form of SRGS 1.0."""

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
    ABNF,
    Definition,
    Document,
    Expansion,
    Mistake,
    Reference,
    TagText,
    Text,
    read_repeat,
)

_SYNTAX = r"""
    start: (declaration ";")* rule*
    !declaration: ("language" | "mode") WORD
        | "root" RULE
        | ("tag-format" | "base") URI
        | "lexicon" URI MEDIA_TYPE?
        | ("meta" | "http-equiv") STRING "is" STRING
        | TAG
    rule: [SCOPE] RULE "=" alternatives ";"
    sequence: (_atom | repeated)+
    repeated: _atom REPEAT _LANGUAGE?
    _atom: (word | quoted | local | external | optional | empty | "(" alternatives ")") _LANGUAGE?
        | tag
    empty: "(" ")" | "[" "]"
    quoted: QUOTED
    local: RULE
    external: EXTERNAL [MEDIA_TYPE]
    tag: TAG

    SCOPE: "public" | "private"
    RULE: /\$\w+/
    EXTERNAL: /\$<[^<>\n]*>/
    URI: /<[^<>\n]*>/
    REPEAT: /<[^<>]*>/
    MEDIA_TYPE.2: /~<[^<>\n]*>/
    _LANGUAGE: /![A-Za-z0-9-]+/
    STRING: /"[^"]*"|'[^']*'/
    QUOTED: /"[^"]*"/
    TAG: /\{!\{.*?\}!\}|\{(?!!\{)[^}]*\}/s
    WORD: /[^\s;=|*+?!$<>()\[\]{}\/"]+/
"""
_HEADER = re.compile(r"#ABNF 1\.0(?: [\w.:-]+)?;[ \t]*\n")
_ONCE_ONLY = ("language", "mode", "root", "tag-format", "base")


class _Builder(ExpansionBuilder):
    def start(self, parts: list[Any]) -> list[Any]:
        return parts

    def declaration(self, parts: list[Token]) -> list[Token]:
        return parts

    def rule(self, parts: list[Any]) -> Definition:
        scope, name, body = parts
        return Definition(name[1:], body, scope == "public", place_of(name))

    def repeated(self, parts: list[Any]) -> Expansion:
        item, operator = parts
        counts, slash, probability = operator[1:-1].partition("/")
        probability = probability.strip().removesuffix("/") if slash else None
        return read_repeat(item, counts, probability, place_of(operator))

    def empty(self, parts: list[Token]) -> Expansion:
        return []

    def quoted(self, parts: list[Token]) -> Expansion:
        return Text(parts[0][1:-1], place_of(parts[0]))

    def local(self, parts: list[Token]) -> Expansion:
        return Reference(parts[0][1:], place_of(parts[0]))

    def external(self, parts: list[Token]) -> Expansion:
        uri, media_type = parts
        return Reference(uri[2:-1], place_of(uri), True, media_type[2:-1] if media_type else None)

    def tag(self, parts: list[Token]) -> TagText:
        bracket = 3 if parts[0].startswith("{!{") else 1
        return TagText(parts[0][bracket:-bracket], place_of(parts[0]))


@cache
def _parser() -> Lark:
    return Lark(_SYNTAX + SHARED_SYNTAX, parser="lalr", transformer=_Builder())


def read_abnf(text: str, name: str, symbols: Allowance) -> Document:
    start = len(text) - len(text.lstrip())
    header = _HEADER.match(text, start)
    if not header:
        raise Mistake(place_at(text, start), "bad header; put '#ABNF 1.0;' on a line of its own")
    document = Document(name, ABNF)
    declared: dict[str, Token] = {}
    for statement in run_parser(_parser(), blank_out(text, header.end()), symbols):
        if isinstance(statement, Definition):
            document.define(statement)
        else:
            _declare(statement, declared, document)
    document.mode = str(declared.get("mode", "voice"))
    if root := declared.get("root"):
        document.root = Reference(root[1:], place_of(root))
    if tag_format := declared.get("tag-format"):
        document.tag_format = tag_format[1:-1]
    if base := declared.get("base"):
        document.base = base[1:-1]
    document.check_srgs_header(declared.get("language"), place_at(text, start))
    return document


def _declare(tokens: list[Token], declared: dict[str, Token], document: Document) -> None:
    keyword, place = tokens[0], place_of(tokens[0])
    if keyword.type == "TAG":
        raise Mistake(place, "cannot honour a tag outside the rules; move it into one")
    if keyword in declared:
        raise Mistake(place, f"'{keyword}' is declared twice; remove one")
    if keyword in _ONCE_ONLY:
        declared[keyword.value] = tokens[1]
    elif keyword == "meta" and tokens[1][1:-1] == "base":
        document.base = tokens[3][1:-1]
