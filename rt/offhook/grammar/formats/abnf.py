"""Read the ABNF form of SRGS 1.0."""

import re
from functools import cache
from typing import Any

from lark import Lark, Token

from offhook.grammar.formats.syntax import (
    SHARED_SYNTAX,
    ExpansionBuilder,
    place_at,
    place_of,
    read_bare,
    run_parser,
    without_header,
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
    literal,
    read_repeat,
)

_SYNTAX = r"""
    start: (declaration ";" | header_tag ";"?)* rule*
    header_tag: TAG -> declaration
    !declaration: ("language" | "mode") (NAME | LOOSE)
        | "root" (RULE | LOOSE)
        | "tag-format" (URI | LOOSE)
        | "base" URI
        | "lexicon" URI MEDIA_TYPE?
        | ("meta" | "http-equiv") STRING "is" STRING
    rule: [SCOPE] RULE "=" alternatives ";"
    sequence: (_atom | repeated)+
    valued: _atom VALUE
    repeated: _atom REPEAT _LANGUAGE?
    _atom: (word | quoted | local | external | optional | empty | "(" alternatives ")") _LANGUAGE?
        | tag | valued
    empty: "(" ")" | "[" "]"
    quoted: QUOTED
    local: RULE
    external: EXTERNAL [MEDIA_TYPE]
    tag: TAG

    SCOPE: "public" | "private"
    RULE: /\$\w+(?:[-.]\w+)*/
    EXTERNAL: /\$<[^<>\n]*>/
    URI: /<[^<>\n]*>/
    REPEAT: /<[^<>]*>/
    MEDIA_TYPE.2: /~<[^<>\n]*>/
    _LANGUAGE: /![A-Za-z0-9-]+/
    STRING: /"[^"]*"|'[^']*'/
    QUOTED: /"[^"]*"/
    TAG: /\{!\{.*?\}!\}|\{(?!!\{)[^}]*\}/s
    NAME.1: /[\w-]+/
    LOOSE: /"[^"\n]*"|'[^'\n]*'|\w[\w.\/-]*/
    // LumenVox's `yes:"true"` and `(a | b):1`. Between the digits of 10:30, a colon is a letter.
    VALUE.2: /:[ \t]*"[^"]*"|(?<=\S):[^\s;=|*?!$<>()\[\]{}\/":]+/
    WORD: /(?:[^\s;=|*+?!$<>()\[\]{}\/":]|(?<=\d):(?=\d\d)|:(?![ \t]*")(?=[\s;|)\]]))+/
"""
_HEADER = re.compile(r"#ABNF 1\.0(?: [\w.:-]+)?;[ \t]*\n")
# An extension of srgs2xml's. It is valid JavaScript, with another meaning.
_BY_POSITION = re.compile(r"""\bout(?:\.\w+)*\s*=\s*(\$%\d+|"\$\$\d+")""")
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
        if re.match(r'"\$\$[^\s"$]', parts[0]):
            cause = "a token that begins with $$ is a pattern for typed text, and cannot be heard"
            raise Mistake(place_of(parts[0]), f"{cause}; list its words, or use a builtin")
        return Text(parts[0][1:-1], place_of(parts[0]))

    def local(self, parts: list[Token]) -> Expansion:
        return Reference(parts[0][1:], place_of(parts[0]))

    def external(self, parts: list[Token]) -> Expansion:
        uri, media_type = parts
        return Reference(uri[2:-1], place_of(uri), True, media_type[2:-1] if media_type else None)

    def tag(self, parts: list[Token]) -> TagText:
        if found := _BY_POSITION.search(parts[0]):
            cause = f"{found[1]} counts back to an item, which SISR cannot do"
            raise Mistake(place_of(parts[0]), f"{cause}; use rules.name or meta.name.text")
        return _tag_text(parts[0])

    def valued(self, parts: list[Any]) -> Expansion:
        item, value = parts
        return [item, literal(value.lstrip(": \t").strip('"'))]


def _tag_text(token: Token) -> TagText:
    bracket = 3 if token.startswith("{!{") else 1
    return TagText(token[bracket:-bracket], place_of(token))


@cache
def _parser() -> Lark:
    return Lark(
        _SYNTAX + SHARED_SYNTAX, parser="lalr", start=["start", "bare"], transformer=_Builder()
    )


def read_abnf(text: str, name: str, symbols: Allowance) -> Document:
    start = len(text) - len(text.lstrip())
    document = Document(name, ABNF)
    body = without_header(text, "ABNF", _HEADER, document)
    if body is text:
        document.forgive(place_at(text, start), "no header; begin with a line '#ABNF 1.0;'")
    if read_bare(_parser(), body, symbols, document):
        return document
    declared: dict[str, Token] = {}
    for statement in run_parser(_parser(), body, symbols):
        if isinstance(statement, Definition):
            document.define(statement)
            if not re.fullmatch(r"\w+", statement.name):
                document.forgive(statement.place, "a rule's name has a '-' or '.'; write '_'")
        else:
            _declare(statement, declared, document)
    document.mode = declared.get("mode", "voice").strip("\"'")
    if root := declared.get("root"):
        document.root = Reference(root.lstrip("$"), place_of(root))
    if tag_format := declared.get("tag-format"):
        document.tag_format = tag_format.strip("<>\"'")
    if base := declared.get("base"):
        document.base = base[1:-1]
    document.check_srgs_header(declared.get("language"), place_at(text, start))
    return document


def _declare(tokens: list[Token], declared: dict[str, Token], document: Document) -> None:
    keyword, place = tokens[0], place_of(tokens[0])
    if keyword.type == "TAG":
        document.header.append(_tag_text(keyword))
        return
    if tokens[1].type == "LOOSE":
        proper = {"root": "$name", "tag-format": "<format>"}.get(keyword, "a plain word")
        document.forgive(place, f"odd '{keyword}' declaration; follow it with {proper}")
    if keyword in declared:
        raise Mistake(place, f"'{keyword}' is declared twice; remove one")
    if keyword in _ONCE_ONLY:
        declared[keyword.value] = tokens[1]
    elif keyword == "lexicon":
        document.lexicons.append(Reference(tokens[1][1:-1], place))
    elif keyword == "meta" and tokens[1][1:-1] == "base":
        document.base = tokens[3][1:-1]
