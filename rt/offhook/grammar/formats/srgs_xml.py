"""Read the XML form of SRGS 1.0."""

from dataclasses import replace

from offhook.grammar.formats.xml_tree import SRGS_NAMESPACE, TOO_DEEP, Element
from offhook.grammar.limits import MAX_NESTING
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
    leaves_of,
    one_of,
    read_number,
    read_repeat,
)
from offhook.grammar.words import quote

_XML = "{http://www.w3.org/XML/1998/namespace}"
_HESITATION = "@hes@"  # a word of Nuance's
_DECLARATIONS = ("meta", "metadata", "lexicon")


def read_srgs(top: Element, name: str, in_page: bool) -> Document:
    """Inside a VoiceXML page, a grammar has the page's namespace and language."""
    attributes = top.attributes
    document = Document(name, XML, mode=attributes.get("mode", "voice"))
    if top.namespace != SRGS_NAMESPACE and not in_page:
        document.forgive(top.place, f'no SRGS namespace; add xmlns="{SRGS_NAMESPACE}"')
    if attributes.get("version") != "1.0" and not in_page:
        document.forgive(top.place, 'unknown SRGS version; give <grammar> version="1.0"')
    document.tag_format = attributes.get("tag-format")
    if "root" in attributes:
        document.root = Reference(attributes["root"], top.place)
    _mend_choices(top, document)
    if top.children("rule") or not top.content:
        _read_rules(top, document)
    else:
        document.forgive(top.place, "this grammar has no <rule>; put its items in one")
        items = [p for p in top.content if isinstance(p, str) or p.name not in _DECLARATIONS]
        document.define_root(_content(replace(top, content=items), 0), top.place)
    _warn_of_operators(document)
    for lexicon in top.children("lexicon"):
        document.lexicons.append(Reference(lexicon.attributes.get("uri", ""), lexicon.place))
    document.base = attributes.get(_XML + "base", document.base)
    document.check_srgs_header("page" if in_page else attributes.get(_XML + "lang"), top.place)
    return document


def _mend_choices(element: Element, document: Document) -> None:
    """Put into items what a <one-of> holds loose, where it is plain what was meant."""
    for place, child in enumerate(element.content):
        if not isinstance(child, Element):
            continue
        _mend_choices(child, document)
        loose = [part for part in child.children() if part.name in ("ruleref", "token", "tag")]
        if child.name != "one-of" or not loose:
            continue
        parts = child.elements()
        tags = [number for number, part in enumerate(parts) if part.name == "tag"]
        if tags == [len(parts) - 1] and len(parts) > 2:  # one tag for them all
            element.content[place] = Element("item", "", {}, child.place, [child, parts.pop()])
        elif tags and tags != list(range(1, len(parts) + 1, 2)):  # nor one for each
            continue
        document.forgive(loose[0].place, f"<one-of> holds a <{loose[0].name}>; put it in an <item>")
        items: list[Element] = []
        for part in parts:
            if part.name == "tag":
                items[-1].content.append(part)
            else:
                items.append(Element("item", "", {}, part.place, [part]) if part in loose else part)
        child.content = list(items)


def _read_rules(top: Element, document: Document) -> None:
    for element in top.elements():
        if element.name == "rule":
            document.define(_definition(element))
        elif element.name == "tag":
            document.header.append(TagText(element.text(), element.place))
        elif element.name == "meta" and element.attributes.get("name") == "base":
            document.base = element.require("content")
        elif element.name not in _DECLARATIONS and not _is_foreign(element):
            raise _misplaced(element)


def _warn_of_operators(document: Document) -> None:
    for rule in document.rules.values():
        for leaf in leaves_of(rule.body):
            if isinstance(leaf, Text) and "|" in leaf.text:
                cause = f"in XML, the '|' of {quote(leaf.text)} is no choice"
                warning = Mistake(leaf.place, f"{cause}; use <one-of>").in_file(document.name)
                document.warnings += (str(warning),)


def _definition(rule: Element) -> Definition:
    name, body = rule.require("id"), _content(rule, 0)
    scope = rule.attributes.get("scope", "private")
    if scope not in ("public", "private"):
        raise Mistake(rule.place, f"unknown scope {quote(scope)}; write public or private")
    if not body:
        raise Mistake(rule.place, f"rule {quote(name)} is empty; give it words, or an <item/>")
    return Definition(name, body, scope == "public", rule.place)


def _content(parent: Element, depth: int) -> list[Expansion]:
    if depth > MAX_NESTING:
        raise Mistake(parent.place, TOO_DEEP)
    items: list[Expansion] = []
    for part in parent.content:
        if isinstance(part, str):
            if part.count('"') % 2:
                raise Mistake(parent.place, "a quotation in this element never ends; close it")
            items += _words(part.replace('"', " "), parent.place)
        elif part.name != "example":
            items.append(_expansion(part, depth + 1))
    return items


def _words(text: str, place: Place) -> list[Expansion]:
    first, *others = text.split(_HESITATION)
    items: list[Expansion] = [Text(first, place)]
    for other in others:
        items += [one_of([Text("uh", place), Text("um", place)]), Text(other, place)]
    return items


def _expansion(element: Element, depth: int) -> Expansion:
    match element.name:
        case "item":
            return _item(element, depth)
        case "count":
            return _count(element, depth)
        case "one-of":
            return [_one_of(element, depth), *_tag_attribute(element)]
        case "ruleref":
            return [_reference(element), *_tag_attribute(element)]
        case "token":
            return [Text(element.text(), element.place), *_tag_attribute(element)]
        case "tag":
            return TagText(element.text(), element.place)
    if _is_foreign(element):
        # A vendor's markup may or may not stand for speech, so allow both.
        return Repetition(_content(element, depth), 0, 1)
    raise _misplaced(element)


def _item(item: Element, depth: int) -> Expansion:
    content = _content(item, depth) + _tag_attribute(item)
    if "repeat" not in item.attributes:
        return content
    probability = item.attributes.get("repeat-prob")
    return read_repeat(content, item.attributes["repeat"], probability, item.place)


def _count(count: Element, depth: int) -> Expansion:
    """What SRGS's drafts had in place of `repeat`."""
    number = count.require("number").strip()
    counts = "0-1" if number in ("optional", "?") else number.replace("+", "-")
    return [read_repeat(_content(count, depth), counts, None, count.place), *_tag_attribute(count)]


def _tag_attribute(element: Element) -> list[Expansion]:
    """SRGS's drafts put a tag in an attribute. It runs at the element's end."""
    text = element.attributes.get("tag")
    return [TagText(text, element.place)] if text else []


def _one_of(one_of: Element, depth: int) -> Expansion:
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


def _reference(ruleref: Element) -> Reference:
    special = ruleref.attributes.get("special")
    if special is None:
        uri = ruleref.require("uri")
        return Reference(uri, ruleref.place, True, ruleref.attributes.get("type"))
    if special not in SPECIAL_RULES or "uri" in ruleref.attributes:
        raise Mistake(ruleref.place, "bad <ruleref>; give a uri, or special NULL, VOID or GARBAGE")
    return Reference(special, ruleref.place)


def _is_foreign(element: Element) -> bool:
    return element.name.startswith("{")


def _misplaced(element: Element) -> Mistake:
    name = quote(element.name.rpartition("}")[2])
    return Mistake(element.place, f"the element {name} does not belong here; check its name")
