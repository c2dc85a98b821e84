"""Results as NLSML. Whatever a grammar or a caller supplies is text, and never markup."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

_NAME = re.compile(r"(?!(?i:xml))[A-Za-z_][\w.-]*", re.ASCII)
_OUT = re.compile(r"\bout\s*[-+*/]?=")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Reading(NamedTuple):
    grammar: str  # its URI
    confidence: float
    text: str
    value: Any
    slots: dict[str, Any]
    tags: Sequence[str] = ()

    @property
    def instance(self) -> Any:
        """The slots say more than a plain value, unless SISR's `out` has said what to give."""
        is_given = isinstance(self.value, dict) or any(map(_OUT.search, self.tags))
        return self.value if is_given or not self.slots else self.slots


def nlsml(readings: Iterable[Reading], mode: str | None) -> str:
    """There is no namespace, since UniMRCP would show it as a prefix on each slot."""
    result = Element("result")
    for reading in readings:
        attributes = {"grammar": _text(reading.grammar), "confidence": f"{reading.confidence:.3f}"}
        interpretation = SubElement(result, "interpretation", attributes)
        _fill(SubElement(interpretation, "instance"), reading.instance)
        _add_input(interpretation, reading.text, mode)
    return _document(result)


def uninterpreted(text: str, mode: str | None) -> str:
    """For words that fitted the grammar, and whose tags failed."""
    interpretation = SubElement(result := Element("result"), "interpretation")
    SubElement(interpretation, "instance")
    _add_input(interpretation, text, mode)
    return _document(result)


def _add_input(interpretation: Element, text: str, mode: str | None) -> None:
    SubElement(interpretation, "input", {"mode": mode} if mode else {}).text = _text(text)


def _document(result: Element) -> str:
    return f'<?xml version="1.0" encoding="UTF-8"?>{tostring(result, encoding="unicode")}'


def _fill(element: Element, value: Any) -> None:
    """As SISR, section 7, has it. A name that XML does not allow becomes an attribute."""
    if isinstance(value, dict):
        for name, item in value.items():
            is_plain = _NAME.fullmatch(name)
            child = Element(name) if is_plain else Element("slot", name=_text(name))
            element.append(child)
            _fill(child, item)
    elif isinstance(value, list):
        element.set("length", str(len(value)))
        for index, item in enumerate(value):
            _fill(SubElement(element, "item", index=str(index)), item)
    else:
        element.text = _text(value if isinstance(value, str) else json.dumps(value))


def _text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
