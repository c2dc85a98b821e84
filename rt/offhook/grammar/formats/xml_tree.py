"""XML as a tree whose elements know their place. No DTD is fetched, and no entity declared."""

import re
from dataclasses import dataclass, field
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from offhook.grammar.limits import MAX_NESTING, Allowance
from offhook.grammar.rules.written import Mistake, Place

SRGS_NAMESPACE = "http://www.w3.org/2001/06/grammar"
TOO_DEEP = f"items nest more than {MAX_NESTING} deep; move a part to a rule"
_LATE_DECLARATION = re.compile(r"((?:\s|<!--.*?-->)++)(<\?xml[^>]*>)", re.DOTALL)
_COMMENT = re.compile(r"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--(.*?)(?:-->|\Z)", re.DOTALL)


@dataclass(eq=False)
class Element:
    name: str  # a vendor's element keeps its namespace, in braces
    namespace: str
    attributes: dict[str, str]
    place: Place
    content: list["Element | str"] = field(default_factory=list)

    def require(self, attribute: str) -> str:
        if not self.attributes.get(attribute):
            raise Mistake(self.place, f"<{self.name}> has no {attribute} attribute; add one")
        return self.attributes[attribute]

    def elements(self) -> list["Element"]:
        if any(isinstance(part, str) and part.strip() for part in self.content):
            raise Mistake(self.place, f"<{self.name}> cannot hold words; put them in an <item>")
        return self.children()

    def children(self, name: str | None = None) -> list["Element"]:
        return [p for p in self.content if isinstance(p, Element) and name in (None, p.name)]

    def all_text(self, without: str) -> str:
        """Its words and those of the elements in it, but for one kind."""
        parts = (
            part if isinstance(part, str) else part.all_text(without)
            for part in self.content
            if isinstance(part, str) or part.name != without
        )
        return " ".join(" ".join(parts).split())

    def text(self) -> str:
        if any(isinstance(part, Element) for part in self.content):
            raise Mistake(self.place, f"<{self.name}> can hold only text; move its elements out")
        return "".join(map(str, self.content))


class _TreeReader:
    """Builds a tree in which each element knows its place, which ElementTree's does not."""

    def __init__(self, symbols: Allowance) -> None:
        self._symbols = symbols
        self._open = [Element("", "", {}, Place(1, 1))]
        self._text: list[str] = []
        self._parser = DefusedXMLParser(target=self)
        self._expat = self._parser.parser

    def read(self, text: str) -> Element:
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
            raise Mistake(self._place(), TOO_DEEP)
        namespace, _, name = tag.removeprefix("{").rpartition("}")
        top = self._open[1].namespace if len(self._open) > 1 else namespace
        name = name if namespace in (top, SRGS_NAMESPACE, "") else tag
        element = Element(name, namespace, attributes, self._place())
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


def read_tree(text: str, symbols: Allowance) -> tuple[Element, list[Mistake]]:
    """The top element, and what had to be forgiven."""
    slips = []
    if late := _LATE_DECLARATION.match(text):
        text = late[2] + late[1] + text[late.end() :]
        if late[1].strip():
            slips.append(Mistake(Place(1, 1), "a comment precedes <?xml ...?>; move it after"))
    mended = _COMMENT.sub(_without_dashes, text)
    if mended != text:
        slips.append(Mistake(Place(1, 1), "a comment holds '--', which XML forbids; remove it"))
    return _TreeReader(symbols).read(mended), slips


def _without_dashes(found: re.Match[str]) -> str:
    inside = found[1] or ""
    if "--" not in inside and not inside.endswith("-"):
        return found[0]
    return "<!--" + inside.replace("-", " ") + found[0][4 + len(inside) :]
