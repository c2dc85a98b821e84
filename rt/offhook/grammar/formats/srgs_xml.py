"""Read the XML form of SRGS 1.0. No DTD is fetched, and no entity may be declared."""

import re
from dataclasses import dataclass, field
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from offhook.grammar.limits import MAX_NESTING, Allowance
from offhook.grammar.rules.written import (
    SPECIAL_RULES,
    XML,
    Alternatives,
    Definition,
    Document,
    Expansion,
    Mistake,
    Place,
    Reference,
    Repetition,
    TagText,
    Text,
    quote,
    read_number,
    read_repeat,
)

_NAMESPACE = "http://www.w3.org/2001/06/grammar"
_SRGS = f"{{{_NAMESPACE}}}"
_XML = "{http://www.w3.org/XML/1998/namespace}"
_TOO_DEEP = f"items nest more than {MAX_NESTING} deep; move a part to a rule"


@dataclass
class _Element:
    name: str  # an element of another namespace keeps it, in braces
    attributes: dict[str, str]
    place: Place
    content: list["_Element | str"] = field(default_factory=list)

    def require(self, attribute: str) -> str:
        if not self.attributes.get(attribute):
            raise Mistake(self.place, f"<{self.name}> has no {attribute} attribute; add one")
        return self.attributes[attribute]

    def elements(self) -> list["_Element"]:
        if any(isinstance(part, str) and part.strip() for part in self.content):
            raise Mistake(self.place, f"<{self.name}> cannot hold words; put them in an <item>")
        return [part for part in self.content if isinstance(part, _Element)]

    def text(self) -> str:
        if any(isinstance(part, _Element) for part in self.content):
            raise Mistake(self.place, f"<{self.name}> can hold only text; move its elements out")
        return "".join(map(str, self.content))


class _TreeReader:
    """Builds a tree in which each element knows its place, which ElementTree's does not."""

    def __init__(self, symbols: Allowance) -> None:
        self._symbols = symbols
        self._open = [_Element("", {}, Place(1, 1))]
        self._text: list[str] = []
        self._parser = DefusedXMLParser(target=self)
        self._expat = self._parser.parser

    def read(self, text: str) -> _Element:
        # Blank lines may not precede an XML declaration, so move it ahead of them.
        text = re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", text)
        try:
            self._parser.feed(text)
            self._parser.close()
        except ParseError as error:
            line, column = error.position
            cause = f"bad XML ({ErrorString(error.code)}); mend the markup here"
            raise Mistake(Place(line, column + 1), cause) from None
        except DefusedXmlException:
            raise Mistake(self._place(), "entities are not allowed; write the text out") from None
        return self._open[0].elements()[0]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._end_text()
        self._symbols.spend()
        if len(self._open) > 2 * MAX_NESTING + 3:  # each level is a <one-of> and an <item>
            raise Mistake(self._place(), _TOO_DEEP)
        name = tag.removeprefix(_SRGS) if tag.startswith("{") else "{}" + tag
        element = _Element(name, attributes, self._place())
        self._open[-1].content.append(element)
        self._open.append(element)

    def end(self, tag: str) -> None:
        self._end_text()
        self._open.pop()

    def data(self, text: str) -> None:
        self._text.append(text)

    def _end_text(self) -> None:
        text = "".join(self._text)
        self._text.clear()
        if text.strip():
            self._symbols.spend(len(text.split()))
            self._open[-1].content.append(text)

    def _place(self) -> Place:
        return Place(self._expat.CurrentLineNumber, self._expat.CurrentColumnNumber + 1)


def read_xml(text: str, name: str, symbols: Allowance) -> Document:
    top = _TreeReader(symbols).read(text)
    if top.name != "grammar":
        raise Mistake(top.place, f'not SRGS; begin with <grammar xmlns="{_NAMESPACE}" ...>')
    if top.attributes.get("version") != "1.0":
        raise Mistake(top.place, 'unknown SRGS version; give <grammar> version="1.0"')
    document = Document(name, XML, mode=top.attributes.get("mode", "voice"))
    document.tag_format = top.attributes.get("tag-format")
    if "root" in top.attributes:
        document.root = Reference(top.attributes["root"], top.place)
    for element in top.elements():
        if element.name == "rule":
            document.define(_definition(element))
        elif element.name == "tag":
            raise Mistake(element.place, "cannot honour a tag outside the rules; move it into one")
        elif element.name == "meta" and element.attributes.get("name") == "base":
            document.base = element.require("content")
        elif element.name not in ("meta", "metadata", "lexicon") and not _is_foreign(element):
            raise _misplaced(element)
    document.base = top.attributes.get(_XML + "base", document.base)
    document.check_srgs_header(top.attributes.get(_XML + "lang"), top.place)
    return document


def _definition(rule: _Element) -> Definition:
    name, body = rule.require("id"), _content(rule, 0)
    scope = rule.attributes.get("scope", "private")
    if scope not in ("public", "private"):
        raise Mistake(rule.place, f"unknown scope {quote(scope)}; write public or private")
    if not body:
        raise Mistake(rule.place, f"rule {quote(name)} is empty; give it words, or an <item/>")
    return Definition(name, body, scope == "public", rule.place)


def _content(parent: _Element, depth: int) -> list[Expansion]:
    if depth > MAX_NESTING:
        raise Mistake(parent.place, _TOO_DEEP)
    items: list[Expansion] = []
    for part in parent.content:
        if isinstance(part, str):
            if part.count('"') % 2:
                raise Mistake(parent.place, "a quotation in this element never ends; close it")
            items.append(Text(part.replace('"', " "), parent.place))
        elif part.name != "example":
            items.append(_expansion(part, depth + 1))
    return items


def _expansion(element: _Element, depth: int) -> Expansion:
    match element.name:
        case "item":
            return _item(element, depth)
        case "one-of":
            return _one_of(element, depth)
        case "ruleref":
            return _reference(element)
        case "token":
            return Text(element.text(), element.place)
        case "tag":
            return TagText(element.text(), element.place)
    if _is_foreign(element):
        # A vendor's markup may or may not stand for speech, so allow both.
        return Repetition(_content(element, depth), 0, 1)
    raise _misplaced(element)


def _item(item: _Element, depth: int) -> Expansion:
    content = _content(item, depth)
    if "repeat" not in item.attributes:
        return content
    probability = item.attributes.get("repeat-prob")
    return read_repeat(content, item.attributes["repeat"], probability, item.place)


def _one_of(one_of: _Element, depth: int) -> Expansion:
    alternatives = Alternatives([], [])
    for item in one_of.elements():
        if item.name != "item":
            raise _misplaced(item)
        weight = item.attributes.get("weight")
        alternatives.options.append(_item(item, depth))
        alternatives.weights.append(read_number(weight, item.place, "weight") if weight else None)
    if not alternatives.options:
        raise Mistake(one_of.place, "<one-of> is empty; give it an <item>")
    return alternatives


def _reference(ruleref: _Element) -> Reference:
    special = ruleref.attributes.get("special")
    if special is None:
        uri = ruleref.require("uri")
        return Reference(uri, ruleref.place, True, ruleref.attributes.get("type"))
    if special not in SPECIAL_RULES or "uri" in ruleref.attributes:
        raise Mistake(ruleref.place, "bad <ruleref>; give a uri, or special NULL, VOID or GARBAGE")
    return Reference(special, ruleref.place)


def _is_foreign(element: _Element) -> bool:
    return element.name.startswith("{") and not element.name.startswith("{}")


def _misplaced(element: _Element) -> Mistake:
    name = quote(element.name.rpartition("}")[2])
    return Mistake(element.place, f"the element {name} does not belong here; check its name")
