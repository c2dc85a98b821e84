"""Read Rhasspy's `sentences.ini`, the files in its `slots` folder, and its dialect of JSGF."""

import re
from collections.abc import Iterator

from offhook.grammar.limits import MAX_NESTING, Allowance
from offhook.grammar.meaning.vendors import CONVERTERS
from offhook.grammar.rules.tree import Tag
from offhook.grammar.rules.written import (
    RHASSPY_SLOT,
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
)
from offhook.grammar.words import quote
from offhook.lexicon.english_numbers import cardinals

TAG_FORMAT = "rhasspy"  # marks the JSGF that has been adopted

_SLOT_NAME = re.compile(r"[\w:!. -]+")
_SECTION = re.compile(r"\[([^\[\]|()]+)\]")
_LATE_COMMENT = re.compile(r"\s[#;] ?[^\W\d][^()\[\]{}|#;]*$")
_RULE = re.compile(r"([\w.-]+)\s*=(.*)")
_RANGE = re.compile(r"(?:(-?\d{1,9})\.\.|\$rhasspy/number,(-?\d{1,9}),)(-?\d{1,9})(?:,(\d{1,9}))?")
_WORD = r"[^\s()\[\]|<>{}:!]"
_TOKEN = re.compile(
    rf"(?P<gap>\s*)(?:\{{(?P<slot>[^{{}}]*)\}}|<(?P<rule>[^<>]+)>"
    rf"|:(?P<replacement>\([^()]*\)|{_WORD}*)|!(?P<converter>\w+)|(?P<word>{_WORD}+!*(?!\w)|{_WORD}+)"
    r"|(?P<symbol>\S))"
)
_CLOSERS = {"(": ")", "[": "]"}
_INTEGER = re.compile(r"-?[1-9][0-9]{0,8}|0")
_SCALES = {"million": 10**6, "thousand": 1000, "hundred": 100}
_MARK, _NUMERAL = Tag(None, [["mark"]]), Tag(None, [["numeral"]])


def read_sentences(text: str, name: str, symbols: Allowance) -> Document:
    document = Document(name, "text/x-rhasspy")
    intents: dict[str, tuple[Place, list[Expansion]]] = {}
    intent = None
    for place, line in _lines(text, document):
        if section := _SECTION.fullmatch(line):
            intents.setdefault(intent := section[1].strip(), (place, []))
        elif intent is None:
            raise Mistake(place, "a sentence comes before any intent; put an [Intent] above it")
        elif rule := _RULE.fullmatch(line):
            body = _Template(rule[2], intent, place, symbols).read()
            full_name = f"{intent}.{rule[1]}"  # as in any INI file, the last definition holds
            document.rules[full_name] = Definition(full_name, body, False, place)
        else:
            sentence = _Template(line.removeprefix("\\"), intent, place, symbols).read()
            intents[intent][1].append(sentence)
    for intent, (place, sentences) in intents.items():
        if sentences:
            document.define(Definition(intent, _intent(intent, one_of(sentences)), True, place))
    if not any(rule.public for rule in document.rules.values()):
        cause = "this INI file has no sentences, so it is not Rhasspy's"
        raise Mistake(Place(1, 1), f"{cause}; write sentences under each [Intent]")
    return document


def read_slot(text: str, name: str, symbols: Allowance) -> Document:
    """A template on each line."""
    document = Document(name, RHASSPY_SLOT)
    values = [_Template(line, "", place, symbols).read() for place, line in _lines(text, document)]
    document.define_root(one_of(values), Place(1, 1))
    return document


def has_only_slot_tags(document: Document) -> bool:
    leaves = (leaf for rule in document.rules.values() for leaf in leaves_of(rule.body))
    return all(_SLOT_NAME.fullmatch(leaf.text) for leaf in leaves if isinstance(leaf, TagText))


def adopt_jsgf(document: Document, symbols: Allowance) -> None:
    """Read a JSGF grammar's words and tags as Rhasspy does."""

    def adopted(expansion: Expansion) -> Expansion:
        match expansion:
            case Text(text, place):
                return _Template(text, "", place, symbols).read()
            case Alternatives(options, weights):
                return Alternatives(list(map(adopted, options)), weights)
            case Repetition():
                return expansion._replace(item=adopted(expansion.item))
            case list():
                items: list[Expansion] = []
                for item in expansion:
                    if isinstance(item, TagText):
                        _Template(f"{{{item.text}}}", "", item.place, symbols).mark_up(items)
                    elif isinstance(item, Text) and item.text[:1] == ":":
                        _Template(item.text, "", item.place, symbols).mark_up(items)
                    else:
                        items.append(adopted(item))
                return items
        return expansion

    document.tag_format = TAG_FORMAT
    for name, rule in document.rules.items():
        body = adopted(rule.body)
        document.rules[name] = rule._replace(body=_intent(name, body) if rule.public else body)


def _intent(name: str, sentences: Expansion) -> Expansion:
    return [Tag(name, []), _span(sentences, "", None, [])]


def _lines(text: str, document: Document) -> Iterator[tuple[Place, str]]:
    """A rule goes on over the lines that are indented further than it is."""
    lines: list[tuple[Place, str]] = []
    for number, written in enumerate(text.split("\n"), 1):
        line, column = written.strip(), len(written) - len(written.lstrip()) + 1
        if not line or line[0] in "#;":
            continue
        if comment := _LATE_COMMENT.search(line):
            cause = f"{quote(comment[0])} is taken as a comment"
            place = Place(number, column + comment.start() + 1)
            document.forgive(place, f"{cause}; put it on a line of its own")
            line = line[: comment.start()].rstrip()
        if lines and column > lines[-1][0].column and _RULE.match(lines[-1][1]):
            lines[-1] = (lines[-1][0], f"{lines[-1][1]} {line}")
        else:
            lines.append((Place(number, column), line))
    return iter(lines)


def _span(
    item: Expansion, slot: str | None, replacement: str | None, converters: list[str]
) -> Expansion:
    end = Tag(slot or None, [["span", slot, replacement, converters]])
    return [_MARK, *(item if isinstance(item, list) else [item]), end]


def _blocks(low: int, high: int, scale: int) -> Iterator[tuple[int, int, range]]:
    """Split a range into runs of whole hundreds, say, each with the remainders that it allows."""
    while low <= high:
        first, start = divmod(low, scale)
        last = first if start else max(first, (high + 1) // scale - 1)
        yield first, last, range(start, min(scale, high + 1 - last * scale))
        low = (last + 1) * scale


class _Template:
    def __init__(self, text: str, intent: str, place: Place, symbols: Allowance) -> None:
        self._tokens = _TOKEN.finditer(text)
        self._intent, self._place, self._symbols = intent, place, symbols

    def read(self, opener: str = "", depth: int = 0) -> Expansion:
        if depth > MAX_NESTING:
            raise self._mistake(
                f"brackets nest more than {MAX_NESTING} deep; move a part to a rule"
            )
        options: list[Expansion] = []
        items: list[Expansion] = []
        for token in self._tokens:
            self._symbols.spend()
            symbol = token["symbol"]
            if symbol is None:
                self._add(token, items)
            elif symbol in _CLOSERS:
                items.append(self.read(symbol, depth + 1))
            elif symbol == "|":
                options.append(items)
                items = []
            elif symbol == _CLOSERS.get(opener):
                break
            else:
                raise self._mistake(f"unexpected {quote(symbol)}; check the brackets")
        else:
            if opener:
                raise self._mistake(f"a {quote(opener)} never ends; close it")
        group = one_of([*options, items])
        return Repetition(group, 0, 1) if opener == "[" else group

    def mark_up(self, items: list[Expansion]) -> None:
        """Apply a text that is only a tag or a substitution to the last of these items."""
        for token in self._tokens:
            if token["symbol"]:
                raise self._mistake(f"unexpected {quote(token[0])}; check the brackets")
            self._add(token, items)

    def _add(self, token: re.Match[str], items: list[Expansion]) -> None:
        if word := token["word"]:
            items.append(self._word(word))
        elif rule := token["rule"]:
            items.append(Reference(rule if "." in rule else f"{self._intent}.{rule}", self._place))
        elif token["replacement"] is not None:
            # After a space it is said as nothing, and only adds to the text.
            item = items.pop() if items and not token["gap"] else []
            items.append(_span(item, None, token["replacement"].strip("()"), []))
        elif not items:
            raise self._mistake(f"nothing comes before {quote(token[0])}; put it after its words")
        elif token["converter"]:
            items.append(_span(items.pop(), None, None, self._known([token["converter"]])))
        else:
            slot, *converters = token["slot"].split("!")
            slot, colon, given = (part.strip() for part in slot.partition(":"))
            replacement = given.strip("()") if colon else None
            items.append(_span(items.pop(), slot or None, replacement, self._known(converters)))

    def _word(self, word: str) -> Expansion:
        if found := _RANGE.fullmatch(word):
            return self._range(int(found[1] or found[2]), int(found[3]), int(found[4] or 1))
        if _INTEGER.fullmatch(word):
            return _span(Text(word, self._place), None, None, ["int"])
        if word.partition(",")[0] == "$rhasspy/number":
            raise self._mistake(f"{quote(word)} has no range; write one as in 0..100")
        if word[0] == "$":
            return Reference(f"slots/{word[1:]}", self._place, True, RHASSPY_SLOT)
        return Text(word, self._place)

    def _range(self, first: int, last: int, step: int) -> Expansion:
        """Numbers in words, whose tags spell them as the builtins' do."""
        numbers = range(first, last + 1, step or 1)
        self._symbols.spend(len(numbers) if step > 1 else 0)
        ways: list[Expansion] = []
        for least, most in [(n, n) for n in numbers] if step > 1 else [(first, last)]:
            if most >= 0:
                ways.append(self._between(max(least, 0), most))
            if least < 0:
                below = self._between(max(-most, 1), -least)
                ways.append([self._said("minus", "minus:", "whole:"), below])
        return [_MARK, Tag(None, [["parts", "whole:"]]), one_of(ways), _NUMERAL]

    def _between(self, least: int, most: int) -> Expansion:
        small = range(least, min(most, 99) + 1)
        self._symbols.spend(len(small))
        ways = [self._said(cardinals(str(number))[0], str(number)) for number in small]
        for word, scale in _SCALES.items():
            low, high = max(least, scale), min(most, (10 if scale == 100 else 1000) * scale - 1)
            for first, last, rest in _blocks(low, high, scale):
                heads = [self._between(first, last), *([self._said("a", "1")] * (first == 1))]
                tails: list[Expansion] = [[]] * (0 in rest)
                if rest[-1]:
                    link = Repetition(Text("and", self._place), 0, 1)
                    tails.append([link, self._between(max(rest[0], 1), rest[-1])])
                ways.append([one_of(heads), self._said(word, f"x{scale}"), one_of(tails)])
        return one_of(ways)

    def _said(self, words: str, *parts: str) -> Expansion:
        return [Text(words, self._place), Tag(None, [["parts", *parts]])]

    def _known(self, converters: list[str]) -> list[str]:
        for name in converters:
            if name not in CONVERTERS:
                cause = f"the converter {quote(name)} is a program of Rhasspy's"
                raise self._mistake(f"{cause}; use one of {', '.join(CONVERTERS)}")
        return converters

    def _mistake(self, message: str) -> Mistake:
        return Mistake(self._place, message)
