"""Join a document and all that it refers to into one table of rules, with tags compiled."""

from pathlib import Path

from offhook.errors import GrammarError
from offhook.grammar.kinds.rule_grammar import RuleGrammar
from offhook.grammar.limits import Allowance
from offhook.grammar.linking.references import Found, Resolver
from offhook.grammar.linking.tags import SISR, compile_tag, rules_read_by
from offhook.grammar.rules.tree import (
    NULL,
    VOID,
    Call,
    Choice,
    Key,
    Node,
    Rule,
    choice,
    repeat,
    series,
)
from offhook.grammar.rules.written import (
    Alternatives,
    Definition,
    Document,
    Expansion,
    Mistake,
    Reference,
    Repetition,
    TagText,
    Text,
    quote,
)
from offhook.grammar.words import GARBAGE, KEYS, split_words

# Garbage comes second, so that it takes only the words that nothing else will.
_SPECIAL: dict[str, Node] = {"NULL": NULL, "VOID": VOID, "GARBAGE": Choice((NULL, GARBAGE))}
_KEY_NAMES = {"STAR": "*", "POUND": "#"}


def link(main: Document, rule: str | None, root: Path | None, symbols: Allowance) -> RuleGrammar:
    """The grammar that starts at `rule`, or the root rule, or else at any public rule."""
    linker = _Linker(Resolver(main, root, symbols), symbols)
    roots = [linker.number(main, start) for start in _starts(main, rule)]
    rules = linker.link_all()
    if not main.builtin:  # rules that are never used are not kept, but their faults are reported
        for definition in main.rules.values():
            linker.number(main, definition)
        linker.link_all()
    return RuleGrammar(main.name, rules, roots)


def _starts(document: Document, wanted: str | None) -> list[Definition]:
    root = document.root.target if document.root else None
    if root is not None and wanted in (None, root):
        return [document.rules[root]]
    starts = [rule for rule in document.rules.values() if rule.public]
    if wanted is not None:
        starts = [rule for rule in starts if rule.name == wanted]
    if not starts:
        name = f" {quote(wanted)}" if wanted else ""
        raise GrammarError(f"{document.name}: there is no public rule{name}; make a rule public")
    return starts


class _Linker:
    def __init__(self, resolver: Resolver, symbols: Allowance) -> None:
        self._resolver = resolver
        self._symbols = symbols
        self._numbers: dict[tuple[Document, str], int] = {}
        self._found: list[Found] = []
        self._rules: list[Rule] = []
        # Of the rule being linked: the rules that it calls, and those that its tags read.
        self._called: set[str] = set()
        self._read: dict[str, TagText] = {}

    def number(self, document: Document, definition: Definition) -> int:
        """A rule's place in the table. `link_all` will fill it."""
        if (document, definition.name) not in self._numbers:
            self._numbers[document, definition.name] = len(self._found)
            self._found.append((document, definition))
        return self._numbers[document, definition.name]

    def link_all(self) -> list[Rule]:
        while len(self._rules) < len(self._found):
            document, definition = self._found[len(self._rules)]
            try:
                self._rules.append(self._rule(document, definition))
            except Mistake as mistake:
                raise mistake.in_file(document.name) from None
        return list(self._rules)

    def _rule(self, document: Document, definition: Definition) -> Rule:
        self._resolver.imports(document)  # a bad import is a fault even if nothing uses it
        self._called, self._read = set(), {}
        body = self._node(definition.body, document)
        for name, tag in self._read.items():
            if name not in self._called:
                cause = f"this tag reads rule {quote(name)}, which its rule does not refer to"
                raise Mistake(tag.place, f"{cause}; check the name, or use rules.latest()")
        return Rule(definition.name, body, document.tag_format in SISR, document.builtin)

    def _node(self, expansion: Expansion, document: Document) -> Node:
        if isinstance(expansion, Text):
            text = expansion.text
            if document.mode == "dtmf" or (document.builtin and KEYS.issuperset(text)):
                return _keys(expansion)
            return text if text.isalnum() else series(split_words(text))
        match expansion:
            case list():
                return series([self._node(item, document) for item in expansion])
            case Alternatives(options, weights):
                nodes = [self._node(option, document) for option in options]
                if all(weight is None for weight in weights):
                    return choice(nodes)
                return choice(nodes, [1.0 if weight is None else weight for weight in weights])
            case Repetition(item, least, most, probability):
                return repeat(self._node(item, document), least, most, probability)
            case TagText():
                tag = compile_tag(expansion, document.tag_format, self._symbols)
                self._read.update(dict.fromkeys(rules_read_by(tag.statements), expansion))
                return tag
            case Reference():
                return self._call(expansion, document)

    def _call(self, reference: Reference, document: Document) -> Node:
        name = reference.target
        if name in _SPECIAL and not reference.external and name not in document.rules:
            return _SPECIAL[name]
        other, definition = self._resolver.find(document, reference)
        self._called.add(definition.name)
        return Call(self.number(other, definition))


def _keys(text: Text) -> Node:
    keys = "".join(_KEY_NAMES.get(token, token) for token in text.text.upper().split())
    if not KEYS.issuperset(keys):
        raise Mistake(text.place, f"{quote(text.text)} is not a key; use 0 to 9, *, # and A to D")
    return series(map(Key, keys))
