"""Split JavaScript into tokens: enough to find its names, and never an error."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

_KEYWORDS = re.compile(
    "break|case|catch|class|const|continue|default|delete|do|else|finally|for|function|if|in"
    "|instanceof|let|new|of|return|switch|throw|try|typeof|var|void|while|with"
)
DECLARERS = ("var", "let", "const")
Kind = Literal["name", "literal", "keyword", "property", "symbol"]

_GAP = re.compile(r"(?:\s+|//[^\n]*|/\*.*?(?:\*/|\Z))*+", re.DOTALL)
_TOKEN = re.compile(
    r"""(?P<name>(?:[^\W\d]|\$)[\w$]*)
    |(?P<literal>\.?\d(?:[eE][-+]|[\w.])*
        |"(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?|`(?:[^`\\]|\\.)*+`?)
    |\+\+|--|=>|\?\.(?!\d)|\.\.\.|(?:[=!]=|<<|>>>?|\*\*|&&|\|\||\?\?|[-+*/%&|^<>])=?|.""",
    re.VERBOSE | re.DOTALL,
)
_PATTERN = re.compile(r"/(?:[^/\\\n\[]|\\.|\[(?:[^\]\\\n]|\\.)*+\]?)++/?\w*")


class Token(NamedTuple):
    kind: Kind
    text: str
    gap: str = ""  # the space and comments before it


def tokens_of(source: str) -> Iterator[Token]:
    position, last = 0, Token("symbol", ";")
    while (gap := _GAP.match(source, position)) and (found := _TOKEN.match(source, gap.end())):
        kind: Kind = "name" if found["name"] else "literal" if found["literal"] else "symbol"
        if kind == "name" and last.text in (".", "?."):
            kind = "property"
        elif kind == "name" and _KEYWORDS.fullmatch(found[0]):
            kind = "keyword"
        elif found[0][0] == "/" and _expects_operand(last):
            found, kind = _PATTERN.match(source, gap.end()) or found, "literal"
        yield (last := Token(kind, found[0], gap[0]))
        position = found.end()


def _expects_operand(last: Token) -> bool:
    return last.kind in ("symbol", "keyword") and last.text not in (")", "]", "++", "--")
