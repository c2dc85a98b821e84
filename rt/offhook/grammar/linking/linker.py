"""Join a document and all that it refers to into one table of rules, with tags compiled."""

import re
from functools import cache
from pathlib import Path

from offhook.errors import GrammarError
from offhook.grammar.builtins.documents import DECOYS, builtin_document
from offhook.grammar.kinds.rule_grammar import RuleGrammar
from offhook.grammar.limits import Allowance
from offhook.grammar.linking.dialects import share_dialect
from offhook.grammar.linking.references import Found, Resolver
from offhook.grammar.linking.tags import TagCompiler
from offhook.grammar.linking.whole_answers import redirect_whole_calls
from offhook.grammar.rules.tree import (
    NULL,
    VOID,
    Call,
    Choice,
    Dialect,
    Key,
    Node,
    Rule,
    Tag,
    choice,
    repeat,
    series,
)
from offhook.grammar.rules.written import (
    VOICEXML,
    Alternatives,
    Definition,
    Document,
    Embedded,
    Expansion,
    Keys,
    Mistake,
    Reference,
    Repetition,
    TagText,
    Text,
    Unreadable,
)
from offhook.grammar.words import GARBAGE, KEYS, quote, split_words

# Garbage comes second, so that it takes only the words that nothing else will.
_SPECIAL: dict[str, Node] = {"NULL": NULL, "VOID": VOID, "GARBAGE": Choice((NULL, GARBAGE))}
_KEY_NAMES = {"STAR": "*", "POUND": "#"}
_ONLY_A_COPY = re.compile(r"\s*[\w.]+\s*=\s*(?:rules|meta)\.[\w.]+[\s;]*")


def link(
    main: Document, rule: str | None, root: Path | None, symbols: Allowance, strict: bool
) -> RuleGrammar:
    """The grammar that starts at `rule`, or the root rule, or else at any public rule."""
    resolver = Resolver(main, root, symbols)
    while True:
        linker = _Linker(resolver, symbols)
        roots = [linker.number(main, start) for start in main.starts(rule)]
        linker.link_all()
        if not share_dialect(linker.tags, symbols):
            break
        resolver.forget_imports()
    roots += linker.complete_builtins()
    rules = linker.link_all()
    # Unused rules are not kept, but their faults are reported. A page's questions stand alone.
    if not main.builtin and main.media_type != VOICEXML:
        for definition in main.rules.values():
            linker.number(main, definition)
        linker.link_all()
    documents = list(linker.tags)
    found = (str(slip.in_file(each.name)) for each in documents for slip in each.slips)
    slips = list(dict.fromkeys(found))  # a second linking finds them again
    if strict and slips:
        raise GrammarError(slips[0])
    grammar = RuleGrammar(main.name, rules, roots)
    grammar.lexicons = tuple(path for each in documents for path in resolver.lexicons(each))
    grammar.warnings = (*(warning for each in documents for warning in each.warnings), *slips)
    if rule is None and main.if_no_rule_is_chosen:
        grammar.warnings = (str(main.if_no_rule_is_chosen.in_file(main.name)), *grammar.warnings)
    return grammar


class _Linker:
    def __init__(self, resolver: Resolver, symbols: Allowance) -> None:
        self.tags: dict[Document, TagCompiler] = {}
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

    def complete_builtins(self) -> list[int]:
        """Let each builtin that is a whole answer take a lead-in, a tail and a restart.

        Returns the rules of the decoys. As the last roots, they yield to the grammar's own words.
        """
        spoken = [each for each in self.tags if each.builtin and DECOYS in each.rules]

        @cache
        def as_whole(call: Call) -> Call:
            document, _ = self._found[call.rule]
            if document not in spoken:
                return call
            whole = builtin_document(document.name, keys_only=False, whole=True)
            return Call(self.number(whole, *whole.starts(None)))

        if spoken:
            self._rules = redirect_whole_calls(self._rules, as_whole)
        return [self.number(document, document.rules[DECOYS]) for document in spoken]

    def _rule(self, document: Document, definition: Definition) -> Rule:
        self._resolver.imports(document)  # a bad import is a fault even if nothing uses it
        if document not in self.tags:
            self.tags[document] = TagCompiler(document, self._symbols)
        tags = self.tags[document]
        self._called, self._read = set(), {}
        body = self._node(definition.body, document)
        for name, tag in self._read.items():
            if name not in self._called:
                cause = f"this tag reads rule {quote(name)}, which its rule does not refer to"
                mistake = Mistake(tag.place, f"{cause}; check the name, or use rules.latest()")
                # A copy of no rule at all is a typo. Any other tag may allow for the absence.
                if name not in document.rules and _ONLY_A_COPY.fullmatch(tag.text):
                    raise mistake
                document.slips.append(mistake)
        # A field's value is that of the grammar which matched.
        dialect = Dialect.SISR if document.media_type == VOICEXML else tags.dialect
        return Rule(
            definition.name, body, dialect, document.builtin, definition.hidden, tags.header
        )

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
                tags = self.tags[document]
                self._read.update(dict.fromkeys(tags.rules_read_by(expansion), expansion))
                return tags.tag(expansion)
            case Tag():
                return expansion
            case Keys():
                return _keys(expansion)
            case Unreadable(error):
                raise error
            case Embedded(inner):
                inner.path = document.path
                return self._calls([(inner, start) for start in inner.starts(None)])
            case Reference(name, _, external):
                if name in _SPECIAL and not external and name not in document.rules:
                    return _SPECIAL[name]
                return self._calls(self._resolver.find(document, expansion))

    def _calls(self, rules: list[Found]) -> Node:
        self._called.update(definition.name for _, definition in rules)
        return choice([Call(self.number(*rule)) for rule in rules])


def _keys(text: Text | Keys) -> Node:
    keys = "".join(_KEY_NAMES.get(token, token) for token in text.text.upper().split())
    if not KEYS.issuperset(keys):
        raise Mistake(text.place, f"{quote(text.text)} is not a key; use 0 to 9, *, # and A to D")
    return series(map(Key, keys))
