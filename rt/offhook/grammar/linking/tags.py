"""Find a document's dialect, and which of its tags are literals, slots, constants or scripts."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from offhook.errors import TagError
from offhook.grammar.limits import Allowance
from offhook.grammar.meaning.outcome import Steps, ValueTooLarge
from offhook.grammar.meaning.scripts.engine import run_scripts, syntax_errors
from offhook.grammar.meaning.scripts.tokens import DECLARERS, Token, tokens_of
from offhook.grammar.rules.tree import Dialect, Tag
from offhook.grammar.rules.written import (
    JSGF,
    Document,
    Mistake,
    Reference,
    TagText,
    leaves_of,
    literal,
)
from offhook.grammar.words import quote

_FORMATS = {
    Dialect.NUANCE: re.compile(r"swi-semantics.*"),
    Dialect.MICROSOFT: re.compile(r"semantics-ms.*"),
    Dialect.SISR: re.compile(r"semantics(?:/1\.0.*)?|lumenvox.*|.*(?:ecma|java)script.*"),
    Dialect.PLAIN: re.compile(r"|properties-ms.*"),
}
_QUOTED = r""""[^"\\\n]*"|'[^'\\\n]*'"""
_ONE_WORD = re.compile(r"[\w-]+(?<!--)")
_STRING_ONLY = re.compile(rf"({_QUOTED});?")
_CONSTANT = rf"\s*+=\s*+({_QUOTED}|-?[1-9][0-9]{{0,14}}|0|true|false)[ \t]*+(?:[;\n]\s*+|$)"
_OUT_CONSTANT = re.compile(r"(?:out|\$)(?:\.([^\W\d]\w*+))?" + _CONSTANT)
_KEY_CONSTANT = re.compile(r"(?!out\b)([^\W\d]\w*+)" + _CONSTANT)
_PATH_CONSTANT = re.compile(r"(?!(?:out|rules|meta)\b)([^\W\d]\w*+(?:\.[^\W\d]\w*+)++)" + _CONSTANT)
_SLOT = re.compile(
    rf"""(?!(?:out|rules|meta)\b)([^\W\d][\w-]*+)\s*+=\s*+(?!(?:rules|meta|out)[.\[])
    ({_QUOTED}|\+?[^=;,+*"'()\[\]{{}}]++)\s*+(?:[;,]\s*|$)""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", "v": "\v"}
_SISR_NAMES = ("out", "rules", "meta", "$", "$$", "$$$")
_KNOWN_NAMES = {
    *("true", "false", "null", "undefined", "parseFloat", "parseInt"),
    *("Array", "Date", "Math", "Number", "Object", "String"),
}
_ACTIONS = frozenset(["=", "+=", "-=", "*=", "/=", "++", "--", "("])


class TagCompiler:
    """Compiles all the tags of a document at once, since each can shed light on the others."""

    def __init__(self, document: Document, symbols: Allowance) -> None:
        self._document = document
        self._format = (document.tag_format or "").strip().lower()
        leaves = [
            leaf for rule in reversed(document.rules.values()) for leaf in leaves_of(rule.body)
        ]
        self._written = {tag.text.strip(): tag for tag in leaves if isinstance(tag, TagText)}
        self._header_tags = [] if "literal" in self._format else document.header  # as SISR says
        self.header = "\n;".join(tag.text for tag in self._header_tags)
        self._tokens = {text: self._split(text, symbols) for text in self._written}
        self._rule_names = document.rules.keys() | {
            leaf.target.partition("#")[2].strip()
            for leaf in leaves
            if isinstance(leaf, Reference) and leaf.external
        }
        self.dialect = self._dialect()
        self._variables = set(_variables(list(tokens_of(self.header)), declared_only=True))
        self._find_variables()
        self._assigned = {
            name
            for tokens in self._tokens.values()
            for name, after in _rule_properties(tokens)
            if after == "="
        }
        self._tags = {text: self._compiled(text) for text in self._written}
        self._check_scripts()

    @property
    def may_be_nuances(self) -> bool:
        """Whether its tags, read as plain ones, do nothing but give constants to keys."""
        is_plain = self.dialect == Dialect.PLAIN and bool(self._written)
        return is_plain and all(_pairs(_KEY_CONSTANT, text) for text in self._written if text)

    def tag(self, written: TagText) -> Tag:
        return self._tags[written.text.strip()]

    def rules_read_by(self, written: TagText) -> Iterator[str]:
        """The names after `rules.` and `meta.`, but for functions and what the tags assign."""
        if self.tag(written).is_script and self.dialect != Dialect.NUANCE:
            tokens = self._tokens[written.text.strip()]
            for name, after in _rule_properties(tokens):
                if after != "(" and name not in self._assigned:
                    yield name

    def _split(self, text: str, symbols: Allowance) -> list[Token]:
        # A directory holds constants by the thousand, and they tell nothing of the dialect.
        is_plain = _ONE_WORD.fullmatch(text) or _OUT_CONSTANT.fullmatch(text)
        if is_plain or "literal" in self._format or self._document.builtin:
            return []
        symbols.spend(len(text) // 20)
        return list(tokens_of(text))

    def _dialect(self) -> Dialect:
        if "literal" in self._format:
            return Dialect.PLAIN
        dialect = next((d for d, form in _FORMATS.items() if form.fullmatch(self._format)), None)
        if dialect is None and self._written:
            cause = f"cannot honour tags of format {quote(self._document.tag_format or '')}"
            place = min(tag.place for tag in self._written.values())
            raise Mistake(place, f"{cause}; declare semantics/1.0 or semantics/1.0-literals")
        if any("$._value" in text for text in self._written):
            return Dialect.MICROSOFT
        all_tokens = self._tokens.values()
        if dialect is Dialect.PLAIN and any(map(self._shows_nuance, all_tokens)):
            return Dialect.NUANCE
        if dialect is Dialect.MICROSOFT and not self._written:
            return Dialect.PLAIN  # its sentences mean their text
        return dialect or Dialect.PLAIN

    def _shows_nuance(self, tokens: list[Token]) -> bool:
        """Nuance's format is its default, so its grammars seldom declare it."""
        if all(token.text not in ("=", "+=") for token in tokens):
            return False
        for before, name, after in zip([tokens[-1], *tokens], tokens, tokens[1:], strict=False):
            if name.kind == "name" and name.text.startswith("SWI_"):
                return True
            is_rule = name.kind == "name" and name.text in self._rule_names
            is_read = before.kind == "symbol" and name is not tokens[0]
            if is_rule and is_read and after.text == "." and name.text not in _SISR_NAMES:
                return self._document.media_type != JSGF
        return False

    def _find_variables(self) -> None:
        """A name that a script declares or reads is its variable, even in `name = 1`."""
        for tokens in self._tokens.values():
            if self.dialect != Dialect.PLAIN or _begins_with_declaration(tokens):
                self._variables.update(_variables(tokens, declared_only=True))
        if self.dialect != Dialect.NUANCE:  # where the undeclared are keys
            others = [tokens for text, tokens in self._tokens.items() if not _pairs(_SLOT, text)]
            for tokens in list(filter(self._reads_as_script, others)):
                self._variables.update(_variables(tokens))

    def _reads_as_script(self, tokens: list[Token]) -> bool:
        """With no format declared, a tag is plain text unless it clearly is a script."""
        if self.dialect != Dialect.PLAIN or _begins_with_declaration(tokens):
            return True
        if all(token.text not in _ACTIONS for token in tokens):
            return False
        names = [token.text for token in tokens[1:] if token.kind == "name"]
        if tokens[1:] and tokens[1].text == "=" and _KNOWN_NAMES.issuperset(names):
            return tokens[0].kind == "name"
        return self._uses_script_names(tokens)

    def _uses_script_names(self, tokens: list[Token]) -> bool:
        for token, after in pairwise([*tokens, Token("symbol", ";")]):
            name = token.text if token.kind == "name" else ""
            if name in _SISR_NAMES[:4] and after.text in _ACTIONS | {".", "["}:
                return True
            is_rule = name[:1] == "$" and name.strip("$") in self._document.rules
            if is_rule or name in _SISR_NAMES[4:] or name in self._variables:
                return True
        return False

    def _compiled(self, text: str) -> Tag:
        if not self._document.builtin:
            return Tag(text, self._actions(text))
        return Tag(None, [["builtin", text[1:]] if text[0] == "=" else ["parts", *text.split()]])

    def _actions(self, text: str) -> list[list[Any]]:
        if "literal" in self._format:
            return [["literal", _unescaped(text)]]
        if not text:
            return []
        if found := _STRING_ONLY.fullmatch(text):
            return [["literal", found[1][1:-1]]]
        if _ONE_WORD.fullmatch(text):
            return [["literal", text]]
        if pairs := _pairs(_OUT_CONSTANT, text):
            return [["set", key, _constant(value)] for key, value in pairs]
        tokens = self._tokens[text]
        if self.dialect == Dialect.NUANCE:
            pairs = _pairs(_KEY_CONSTANT, text)
            if pairs and self._variables.isdisjoint(key for key, _ in pairs):
                return [["set", key, _constant(value)] for key, value in pairs]
        elif (pairs := _pairs(_SLOT, text)) and not self._uses_script_names(tokens):
            return [["slot", name, _unquoted(value)] for name, value in pairs]
        elif (
            self.dialect == Dialect.PLAIN
            and not self._uses_script_names(tokens)
            and (pairs := _pairs(_PATH_CONSTANT, text))
        ):
            calls = [f"__nest({json.dumps(path.split('.'))}, {value})" for path, value in pairs]
            return [["script", "; ".join(calls)]]
        return [["script" if self._reads_as_script(tokens) else "literal", text]]

    def _check_scripts(self) -> None:
        scripts = [text for text, tag in self._tags.items() if tag.is_script]
        written = self._header_tags + [self._written[text] for text in scripts]
        faults = zip(written, syntax_errors([tag.text for tag in written]), strict=True)
        for tag, fault in sorted(faults, key=lambda pair: pair[0].place):
            if not fault:
                continue
            cause = f"the tag {quote(tag.text)} is not JavaScript ({fault})"
            mistake = Mistake(tag.place, f"{cause}; correct it, or put quotes around a literal")
            if self._document.media_type != JSGF:
                raise mistake
            self._document.slips.append(mistake)
            self._tags[tag.text.strip()] = literal(tag.text.strip())
        if self.header and scripts:
            steps: Steps = [["open", "", self.dialect, self.header, 0], ["script", "", 0]]
            try:
                run_scripts([*steps, ["close", 0, False]], [])
            except (TagError, ValueTooLarge) as error:
                cause = str(error) or "a tag makes too large a value; make it smaller"
                raise Mistake(self._header_tags[0].place, f"in the header, {cause}") from None


def _rule_properties(tokens: list[Token]) -> Iterator[tuple[str, str]]:
    """Each name after `rules.` or `meta.`, with the token that follows it."""
    following = [*tokens[3:], Token("symbol", ";")]
    for owner, name, after in zip(tokens, tokens[2:], following, strict=False):
        if owner[:2] in (("name", "rules"), ("name", "meta")) and name.kind == "property":
            yield name.text, after.text


def _begins_with_declaration(tokens: list[Token]) -> bool:
    first, name, following = [token.text for token in tokens[:3]] + [""] * (3 - len(tokens[:3]))
    if first == "function":
        return following == "(" and tokens[-1].text in ("}", ";")
    return name.isidentifier() and first in DECLARERS and following in ("=", ";", ",")


def _variables(tokens: list[Token], declared_only: bool = False) -> Iterator[str]:
    is_declaration = False
    edge = Token("symbol", ";")
    for before, token, after in zip([edge, *tokens], tokens, [*tokens[1:], edge], strict=False):
        is_declaration = token.text in DECLARERS or (is_declaration and token.text != ";")
        if token.kind != "name" or token.text in _KNOWN_NAMES or token.text in _SISR_NAMES:
            continue
        is_key = after.text == ":" and before.text in ("{", ",")
        if (
            before.text in (*DECLARERS, "function")
            or (is_declaration and before.text == ",")
            or not (declared_only or is_key or after.text == "=")
        ):
            yield token.text


def _pairs(pattern: re.Pattern[str], text: str) -> list[tuple[str, str]]:
    """The names and values of "size=large; cups=2", or none if the text is anything else."""
    pairs, position = [], 0
    while found := pattern.match(text, position):
        pairs.append((found[1], found[2]))
        position = found.end()
    return pairs if position == len(text) else []


def _unquoted(text: str) -> str:
    return text[1:-1] if text[0] in "\"'" else text.strip()


def _constant(text: str) -> str | int | bool:
    if text[0] in "\"'":
        return text[1:-1]
    return text == "true" if text.isalpha() else int(text)


def _unescaped(text: str) -> str:
    """SISR reads a literal as the inside of a string."""

    def unescape(found: re.Match[str]) -> str:
        code = found[1]
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPES.get(code, code)

    return _ESCAPE.sub(unescape, text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
