"""Compile a tag's text to the statements that meaning/statements.py runs."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, v_args

from offhook.grammar.formats.syntax import run_parser
from offhook.grammar.limits import MAX_NESTING, Allowance
from offhook.grammar.meaning.statements import is_statement
from offhook.grammar.rules.tree import Tag
from offhook.grammar.rules.written import Mistake, TagText, quote

SISR = ("semantics/1.0", "semantics/1.0.2006")
_LITERALS = ("semantics/1.0-literals", "semantics/1.0.2006-literals")

_SYNTAX = r"""
    start: _statement? (";" _statement?)*
    _statement: assign | push
    assign: postfix ASSIGN value
    push: postfix "." "push" "(" value ")"

    ?value: either | either "?" value ":" value -> condition
    ?either: sum | either OR sum -> binary
    ?sum: product | sum (PLUS | MINUS) product -> binary
    ?product: unary | product TIMES unary -> binary
    ?unary: postfix | MINUS unary -> negative
    ?postfix: atom
        | postfix "." NAME -> member
        | postfix "[" value "]" -> index
        | postfix "." NAME "(" arguments ")" -> method
    ?atom: string
        | NUMBER -> number
        | NAME -> name
        | NAME "(" arguments ")" -> function
        | "new" NAME ("(" ")")? -> new
        | "[" arguments "]" -> array
        | "{" (pair ("," pair)*)? "}" -> object
        | "(" value ")"
    arguments: (value ("," value)*)?
    pair: (NAME | STRING) ":" value
    string: STRING

    ASSIGN: /[-+*]?=/
    OR: "||"
    PLUS: /\+(?!=)/
    MINUS: /-(?!=)/
    TIMES: /[*\/](?!=)/
    NAME: /[^\W\d]\w*/
    NUMBER: /(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?|\.[0-9]+/
    STRING: /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/
    COMMENT.2: /\/\/[^\n]*|\/\*.*?\*\//s
    %ignore /\s+/
    %ignore COMMENT
"""
_QUOTED = r""""[^"\\\n]*"|'[^'\\\n]*'"""
_LOOKS_LIKE_SCRIPT = re.compile(r"=|\w\(|^(?:out|rules|meta)\s*(?:[.\[]|\+\+|--)")
_ONE_WORD = re.compile(r"[\w-]+")
_STRING_ONLY = re.compile(rf"({_QUOTED});?")
# The commonest script, which a directory holds by the thousand and lark is too slow for.
_PLAIN_ASSIGNMENT = re.compile(rf"out(?:\.([^\W\d]\w*))?\s*=\s*({_QUOTED});?")
_SLOT = re.compile(
    rf"""(?!(?:out|rules|meta)\b)([^\W\d][\w-]*+)\s*+=\s*+(?!(?:rules|meta|out)[.\[])
    ({_QUOTED}|\+?[^=;,+*"'()\[\]{{}}]++)\s*+(?:[;,]\s*|$)""",
    re.VERBOSE,
)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", "v": "\v"}
_CONSTANTS = {"true": True, "false": False, "null": None, "undefined": None}
_FUNCTIONS = {"Number": "number", "parseFloat": "float", "parseInt": "integer", "String": "string"}


class _Unsupported(Exception):
    """Script that parses, but is outside the subset."""


@v_args(inline=True)
class _Builder(Transformer):
    """Bare names and half-built `meta` expressions are left for `is_statement` to refuse."""

    def start(self, *statements: list[Any]) -> list[Any]:
        return list(statements)

    def assign(self, target: list[Any], operator: Token, value: list[Any]) -> list[Any]:
        if operator == "=" and target[0] == "name":
            return ["slot", target[1], value]
        return ["set", _path(target), value if operator == "=" else [operator[0], target, value]]

    def push(self, target: list[Any], value: list[Any]) -> list[Any]:
        return ["push", _path(target), value]

    def condition(self, test: list[Any], yes: list[Any], no: list[Any]) -> list[Any]:
        return ["if", test, yes, no]

    def binary(self, left: list[Any], operator: Token, right: list[Any]) -> list[Any]:
        return [operator.value, left, right]

    def negative(self, _: Token, value: list[Any]) -> list[Any]:
        return ["-", ["const", 0], value]

    def member(self, owner: list[Any], name: Token) -> list[Any]:
        return self.index(owner, ["const", name.value])

    def index(self, owner: list[Any], key: list[Any]) -> list[Any]:
        match owner, key:
            case ["name", "rules"], ["const", str(name)]:
                return ["rule", name]
            case ["name", "meta"], ["const", str(name)]:
                return ["meta", ["text", name]]
            case ["meta", text], ["const", "text"]:
                return text
        return ["get", owner, key]

    def method(self, owner: list[Any], name: Token, arguments: list[Any]) -> list[Any]:
        match owner, name.value, arguments:
            case ["name", "rules"], "latest", []:
                return ["rule", None]
            case ["name", "meta"], "latest", []:
                return ["meta", ["text", None]]
            case ["name", "meta"], "current", []:
                return ["meta", ["words"]]
            case _, "toString", []:
                return ["string", owner]
            case _, "slice", [start]:
                return ["slice", owner, start, ["const", None]]
            case _, "slice", [start, end]:
                return ["slice", owner, start, end]
        raise _Unsupported

    def function(self, name: Token, arguments: list[Any]) -> list[Any]:
        if name not in _FUNCTIONS or not arguments or arguments[1:] not in ([], [["const", 10]]):
            raise _Unsupported
        return [_FUNCTIONS[name], arguments[0]]

    def new(self, name: Token) -> list[Any]:
        if name not in ("Object", "Array"):
            raise _Unsupported
        return [name.lower()]

    def name(self, name: Token) -> list[Any]:
        if name in _CONSTANTS:
            return ["const", _CONSTANTS[name]]
        return ["out"] if name == "out" else ["name", name.value]

    def number(self, text: Token) -> list[Any]:
        number = float(text) if "." in text else int(text)
        return ["const", int(number) if number % 1 == 0 else number]

    def string(self, text: Token) -> list[Any]:
        return ["const", _unquote(text)]

    def array(self, items: list[Any]) -> list[Any]:
        return ["array", *items]

    def object(self, *pairs: list[Any]) -> list[Any]:
        return ["object", *(part for pair in pairs for part in pair)]

    def pair(self, key: Token, value: list[Any]) -> list[Any]:
        return [["const", key.value if key.type == "NAME" else _unquote(key)], value]

    def arguments(self, *values: list[Any]) -> list[Any]:
        return list(values)


@cache
def _parser() -> Lark:
    return Lark(_SYNTAX, parser="lalr", transformer=_Builder())


def compile_tag(tag: TagText, tag_format: str | None, symbols: Allowance) -> Tag:
    """Compile a literal, `name=value` pairs or a script, or raise Mistake."""
    text = tag.text.strip()
    if tag_format not in (None, *SISR, *_LITERALS):
        cause = f"cannot honour tags of format {quote(tag_format or '')}"
        raise Mistake(tag.place, f"{cause}; declare semantics/1.0 or semantics/1.0-literals")
    if tag_format in _LITERALS:
        return Tag([["literal", text]])
    if not text:
        return Tag([])
    if found := _PLAIN_ASSIGNMENT.fullmatch(text):
        return Tag([["set", [found[1]] if found[1] else [], ["const", found[2][1:-1]]]])
    if found := _STRING_ONLY.fullmatch(text):
        return Tag([["literal", found[1][1:-1]]])
    if _ONE_WORD.fullmatch(text) or not (tag_format or _LOOKS_LIKE_SCRIPT.search(text)):
        return Tag([["literal", text]])
    return Tag(_slots(text, symbols) or _script(tag, symbols))


def rules_read_by(code: list[Any]) -> Iterator[str]:
    """The names of the rules whose value or text these statements use."""
    match code:
        case ["set" | "push", _, value]:  # a path is not code
            yield from rules_read_by(value)
        case ["rule" | "text", str(name)]:
            yield name
        case _:
            for part in code:
                if isinstance(part, list):
                    yield from rules_read_by(part)


def _slots(text: str, symbols: Allowance) -> list[Any]:
    """The statements for "size=large; cups=2", or none if the text is anything else."""
    statements, position = [], 0
    while found := _SLOT.match(text, position):
        symbols.spend()
        value = found[2][1:-1] if found[2][0] in "\"'" else found[2].strip()
        statements.append(["slot", found[1], ["const", value]])
        position = found.end()
    return statements if position == len(text) else []


def _script(tag: TagText, symbols: Allowance) -> list[Any]:
    try:
        statements = run_parser(_parser(), tag.text, symbols)
        if all(map(is_statement, statements)):
            return statements
    except (Mistake, _Unsupported):
        pass
    raise Mistake(
        tag.place,
        f"cannot honour the tag {quote(tag.text)}; write a literal, name=value, or assignments "
        f'such as out.city="BOS" and out=rules.city, at most {MAX_NESTING} operators deep',
    )


def _path(target: list[Any]) -> list[str]:
    """The properties that lead from `out` to the target of an assignment."""
    path = []
    while target[0] == "get" and target[2][0] == "const":
        path.append(target[2][1])
        target = target[1]
    if target != ["out"]:
        raise _Unsupported
    return path[::-1]


def _unquote(text: str) -> str:
    def unescape(found: re.Match[str]) -> str:
        code = found[1]
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPES.get(code, code)

    plain = re.sub(r"\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)", unescape, text[1:-1])
    return plain.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # join the pairs
