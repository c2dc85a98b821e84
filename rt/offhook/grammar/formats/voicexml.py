"""Read XML: a grammar, or the grammars, options and choices of a VoiceXML page."""

import re
from collections.abc import Iterator

from offhook.errors import GrammarError
from offhook.grammar.formats.abnf import read_abnf
from offhook.grammar.formats.foreign import gsl_refusal, refuse_foreign
from offhook.grammar.formats.jsgf import read_jsgf
from offhook.grammar.formats.lists import is_one_expansion
from offhook.grammar.formats.srgs_xml import read_srgs
from offhook.grammar.formats.xml_tree import Element, read_tree
from offhook.grammar.limits import Allowance
from offhook.grammar.rules.written import (
    VOICEXML,
    Definition,
    Document,
    Embedded,
    Expansion,
    Keys,
    Mistake,
    Reference,
    Text,
    Unreadable,
    literal,
    one_of,
)
from offhook.grammar.words import quote

# What was cut out of its surroundings gets them back.
_PARENTS = {"option": "field", "choice": "menu", "rule": "grammar", "one-of": "grammar"}
_PAGES = ("vxml", "form", "field", "menu", "link")
_LISTENERS = ("form", "field", "menu", "link", "initial", "record", "transfer")
_KNOWN_TYPE = re.compile(r"^$|jsgf|srgs|abnf|xml")
_NOT_GRAMMARS = {
    "lexicon": "a PLS lexicon; give it as the lexicon, beside a grammar",
    "GRAMMAR": "a Microsoft SAPI 5 grammar, which Offhook does not read; rewrite it in SRGS",
    "speak": "SSML, which is a prompt; give a grammar",
    "html": "an HTML page; save the grammar itself, and not a page that shows it",
}


def read_markup(text: str, name: str, symbols: Allowance) -> Document:
    if (first := re.match(r"\s*<([\w-]+)", text)) and (parent := _PARENTS.get(first[1])):
        text = f"<{parent}>{text}</{parent}>"
    top, slips = read_tree(text, symbols)
    if top.name == "grammar" and "src" not in top.attributes:
        document = _inline(top, name, symbols, in_page=False)
    elif top.name in _PAGES or top.name == "grammar":
        document = _Page(name, symbols).read(top)
    else:
        other = f"XML that begins with {quote(top.name)}; give SRGS's <grammar> or VoiceXML"
        raise Mistake(top.place, f"not SRGS but {_NOT_GRAMMARS.get(top.name, other)}")
    document.slips[:0] = slips
    return document


def _inline(grammar: Element, name: str, symbols: Allowance, in_page: bool) -> Document:
    """A <grammar> holds SRGS's elements, or the text of a grammar in another form."""
    media_type = grammar.attributes.get("type", "").lower()
    if "gsl" in media_type or "nuance" in media_type:
        raise gsl_refusal(f"{name}:{grammar.place.line}:{grammar.place.column}")
    if grammar.children() or not grammar.content:
        return read_srgs(grammar, name, in_page)
    text = "\n" * (grammar.place.line - 1) + grammar.text()
    if text.lstrip().upper().startswith("#ABNF") or ("$" in text and "jsgf" not in media_type):
        return read_abnf(text, name, symbols)
    if "|" not in text and "jsgf" not in media_type:
        refuse_foreign(text, name)
        if re.fullmatch(r"\[(?:[^\[\]]*|\s*[\[(](?s:.*))\]", text.strip()):
            raise gsl_refusal(name)
        if not _KNOWN_TYPE.search(media_type) and not re.fullmatch(r"[\w' ]+", text.strip()):
            cause = f"Offhook does not read grammars of the type {quote(media_type)}"
            raise Mistake(grammar.place, f"{cause}; write its phrases with '|' between them")
    if in_page and not re.search("[=;]", text) and not is_one_expansion(text):
        cause = "these lines have no '|' between them"
        if "jsgf" not in media_type:
            raise Mistake(grammar.place, f"{cause}; add one if each is a phrase, or else join them")
        document = read_jsgf(f"({text}\n)", name, symbols)
        warning = Mistake(grammar.place, f"{cause}, so they are one phrase; check that")
        document.warnings += (str(warning.in_file(name)),)
    else:
        document = read_jsgf(text, name, symbols)
    document.mode = "dtmf" if grammar.attributes.get("mode") == "dtmf" else "voice"
    if in_page:  # VoiceXML allows a bare expansion
        document.slips.clear()
    return document


class _Page:
    """Each element that listens becomes a public rule, under its name."""

    def __init__(self, name: str, symbols: Allowance) -> None:
        self._document = Document(name, VOICEXML)
        self._symbols = symbols
        self._questions: list[str] = []
        self._forms: list[Definition] = []  # that listen only through their fields

    def read(self, top: Element) -> Document:
        self._visit(Element("vxml", "", {}, top.place, [top]), [])
        document = self._document
        document.rules |= {f.name: f for f in self._forms if f.name not in document.rules}
        if not document.rules:
            cause = "this VoiceXML page has no grammar, option or choice"
            raise Mistake(top.place, f"{cause}; give the grammar that it loads")
        if len(self._questions) > 1:
            names = ", ".join(self._questions[:10])
            cause = f"the answers to all of this page's questions are accepted ({names})"
            document.if_no_rule_is_chosen = Mistake(top.place, f"{cause}; add #name to choose one")
        return document

    def _visit(self, element: Element, outer: list[Expansion]) -> None:
        """`outer` refers to the links and grammars that are active all through this element."""
        own = list(self._answers(element))
        for link in element.children("link"):
            own += self._answers(link)
        if element.attributes.get("modal") == "true":
            outer = []
        if own:
            name = element.attributes.get("name") or element.attributes.get("id") or element.name
            if name in self._document.rules:
                name += f"-{len(self._document.rules) + 1}"
            self._document.define(Definition(name, one_of(own + outer), True, element.place))
            outer = [Reference(name, element.place)]
            if element.name in ("field", "menu"):
                self._questions.append(name)
        first = len(self._questions)
        for child in element.children():
            if child.name != "link" and child.name in (*_LISTENERS, "vxml"):
                self._visit(child, outer)
        if not own and "id" in element.attributes and (fields := self._questions[first:]):
            body = one_of([Reference(field, element.place) for field in fields])
            self._forms.append(Definition(element.attributes["id"], body, True, element.place))

    def _answers(self, element: Element) -> Iterator[Expansion]:
        attributes, place = element.attributes, element.place
        unused_keys = iter("123456789" if attributes.get("dtmf") == "true" else "")
        if element.name == "link" and "dtmf" in attributes:
            yield Keys(attributes["dtmf"], place)
        for child in element.children():
            if child.name in ("grammar", "dtmf"):
                yield self._grammar(child)
            elif child.name in ("option", "choice"):
                if "accept" in attributes:
                    child.attributes.setdefault("accept", attributes["accept"])
                yield from self._option(
                    child, child.attributes.get("dtmf") or next(unused_keys, "")
                )
        if element.name == "field" and attributes.get("type"):
            yield Reference("builtin:" + attributes["type"].removeprefix("builtin:"), place, True)

    def _grammar(self, element: Element) -> Expansion:
        try:
            return self._readable_grammar(element)
        except Mistake as mistake:
            return Unreadable(mistake.in_file(self._document.name))
        except GrammarError as error:
            return Unreadable(error)

    def _readable_grammar(self, element: Element) -> Expansion:
        if element.attributes.keys() & {"srcexpr", "expr"}:
            raise Mistake(element.place, "a srcexpr or expr needs the running page; give a src")
        if source := element.attributes.get("src"):
            return Reference(source, element.place, external=True)
        if element.name == "dtmf":
            element.attributes["mode"] = "dtmf"
        return Embedded(_inline(element, self._document.name, self._symbols, in_page=True))

    def _option(self, element: Element, keys: str) -> Iterator[Expansion]:
        """Its value is the attribute, or else its words, or else its keys."""
        words, grammars = element.all_text(without="grammar"), element.children("grammar")
        value = element.attributes.get("value", words or keys)
        tag: list[Expansion] = [literal(value)] if value else []
        if keys:
            yield [Keys(keys, element.place), *tag]
        for grammar in grammars:
            yield [self._grammar(grammar), *tag]
        if words and not grammars:
            is_loose = element.attributes.get("accept") == "approximate"
            for phrase in _runs(words.split(), self._symbols) if is_loose else [words]:
                yield [Text(phrase, element.place), *tag]


def _runs(words: list[str], symbols: Allowance) -> Iterator[str]:
    """Any words that follow each other."""
    for start in range(len(words)):
        for end in range(len(words), start, -1):
            symbols.spend(end - start)
            yield " ".join(words[start:end])
