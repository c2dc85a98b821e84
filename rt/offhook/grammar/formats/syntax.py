"""What the parsers of JSGF, ABNF and tags share: running lark within limits, and its errors."""

import re
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from offhook.grammar.limits import MAX_NESTING, Allowance
from offhook.grammar.rules.written import (
    Alternatives,
    Expansion,
    Mistake,
    Place,
    Repetition,
    Text,
    quote,
    read_number,
)

# The part of the syntax that JSGF and ABNF have in common. Each adds `sequence` and `WORD`.
SHARED_SYNTAX = r"""
    alternatives: WEIGHT? sequence ("|" WEIGHT? sequence)*
    optional: "[" alternatives "]"
    word: WORD
    WEIGHT: /\/[^\/*\n][^\/\n]{0,40}\//
    %ignore /\s+/
    %ignore /\/\/[^\n]*/
    %ignore /\/\*.*?\*\//s
"""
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


def blank_out(text: str, end: int) -> str:
    """Replace a header with spaces, so that what follows keeps its line and column."""
    return re.sub(r"[^\n]", " ", text[:end]) + text[end:]


def run_parser(parser: Lark, text: str, symbols: Allowance) -> Any:
    """Parse to whatever the parser's transformer builds, or raise Mistake."""
    run = parser.parse_interactive(text)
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
    elif found in (";", "|"):
        remedy = "something is missing before it, so add that or remove this"
    elif found in ("", "="):
        remedy = "end each declaration and rule with ';'"
    else:
        remedy = "check the syntax here, and put quotes around a word that holds symbols"
    return Mistake(place, f"unexpected {quote(found) if found else 'end'}; {remedy}")
