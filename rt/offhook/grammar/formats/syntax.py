"""What the parsers of JSGF and ABNF share: running lark within limits, and its errors."""

import re
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from offhook.grammar.formats.lists import is_one_expansion
from offhook.grammar.limits import MAX_NESTING, Allowance
from offhook.grammar.rules.written import (
    Alternatives,
    Document,
    Expansion,
    Mistake,
    Place,
    Repetition,
    Text,
    read_number,
)
from offhook.grammar.words import quote

# The part of the syntax that JSGF and ABNF have in common. Each adds `sequence` and `WORD`.
SHARED_SYNTAX = r"""
    bare: alternatives ";"?
    alternatives: WEIGHT? sequence ("|" WEIGHT? sequence)*
    optional: "[" alternatives "]"
    word: WORD
    WEIGHT: /\/[^\/*\n][^\/\n]{0,40}\//
    %ignore /\s+/
    %ignore /\/\/[^\n]*/
    %ignore /\/\*.*?\*\//s
"""
_COMMENT = r"//[^\n]*|/\*(?s:.*?)\*/"
_COMMENTS = rf"(?:\s|{_COMMENT})*+"
_UNCLOSED = {"/*": "comment", '"': "quotation", "{": "tag"}


class ExpansionBuilder(Transformer):
    """Builds what SHARED_SYNTAX parses."""

    def alternatives(self, parts: list[Any]) -> Expansion:
        options: list[Expansion] = []
        weights: list[float | None] = []
        weight = None
        for part in parts:
            if isinstance(part, Token):
                weight = read_number(part[1:-1].strip().rstrip("fF"), place_of(part), "weight")
            else:
                options.append(part)
                weights.append(weight)
                weight = None
        return Alternatives(options, weights)

    def bare(self, parts: list[Expansion]) -> Expansion:
        return parts[0]

    def sequence(self, items: list[Expansion]) -> Expansion:
        return list(items)

    def optional(self, parts: list[Expansion]) -> Expansion:
        return Repetition(parts[0], 0, 1)

    def word(self, parts: list[Token]) -> Expansion:
        return Text(parts[0].value, place_of(parts[0]))


def place_of(token: Token) -> Place:
    return Place(token.line or 1, token.column or 1)


def place_at(text: str, offset: int) -> Place:
    return Place(text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset))


def without_header(text: str, name: str, exact: re.Pattern[str], document: Document) -> str:
    """Replace a header, however it is spelled, with spaces, so that the rest keeps its place."""
    start = len(text) - len(text.lstrip())
    header = exact.match(text, start)
    if not header:
        header = re.match(rf"{_COMMENTS}(?i:#?[ \t]*{name})\b[^;\n]*;?", text)
        if not header:
            return text
        proper = f"'#{name} {'V' * (name == 'JSGF')}1.0;'"
        document.forgive(place_at(text, start), f"odd header; begin with a line {proper}")
    return re.sub(r"[^\n]", " ", text[: header.end()]) + text[header.end() :]


def read_bare(parser: Lark, text: str, symbols: Allowance, document: Document) -> bool:
    """Read a text that is only a rule's right-hand side. False if it is anything else."""
    plain = re.sub(r'\{[^{}]*\}|"[^"\n]*"|<builtin:[^<>]*>|' + _COMMENT, "", text).strip()
    if not plain or "=" in plain or ";" in plain[:-1] or plain.startswith("grammar "):
        return False
    place = place_at(text, len(text) - len(text.lstrip()))
    if not is_one_expansion(text):
        raise Mistake(place, "these lines are not rules; join them with '|', or name the file .txt")
    document.forgive(place, "this is an expansion with no rule; put it in a public rule")
    document.define_root(run_parser(parser, text, symbols, "bare"), place)
    return True


def run_parser(parser: Lark, text: str, symbols: Allowance, start: str = "start") -> Any:
    """Parse to whatever the parser's transformer builds, or raise Mistake."""
    run = parser.parse_interactive(text, start)
    brackets: list[Token] = []  # those still open
    token = None
    try:
        for token in run.lexer_thread.lex(run.parser_state):
            symbols.spend()
            run.feed_token(token)
            if token.type in ("RPAR", "RSQB"):
                brackets.pop()
            elif token.type in ("LPAR", "LSQB"):
                brackets.append(token)
                if len(brackets) > MAX_NESTING:
                    message = f"brackets nest more than {MAX_NESTING} deep; move a part to a rule"
                    raise Mistake(place_of(token), message)
        return run.feed_eof(token)
    except UnexpectedCharacters as error:
        offset = error.pos_in_stream or 0
        raise _unexpected(text, offset, text[offset], []) from None
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise _unexpected(text, len(text.rstrip()), "", brackets) from None
        raise _unexpected(text, error.token.start_pos or 0, error.token.value, brackets) from None


def _unexpected(text: str, offset: int, found: str, brackets: list[Token]) -> Mistake:
    place = place_at(text, offset)
    for opener, what in _UNCLOSED.items():
        if len(found) == 1 and text.startswith(opener, offset):
            return Mistake(place, f"this {what} never ends; close it")
    if brackets and found in ("", ";", ")", "]"):
        remedy = f"fill and close the '{brackets[-1]}' on line {brackets[-1].line}"
    elif found == "}":
        remedy = r"for a brace inside a tag, write \} in JSGF, or {!{ the tag }!} in ABNF"
    elif found in (";", "|"):
        remedy = "something is missing before it, so add that or remove this"
    elif found in ("", "="):
        remedy = "end each declaration and rule with ';'"
    else:
        remedy = "check the syntax here, and put quotes around a word that holds symbols"
    return Mistake(place, f"unexpected {quote(found) if found else 'end'}; {remedy}")
