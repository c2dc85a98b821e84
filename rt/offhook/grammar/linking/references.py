"""Find the rule that a reference names, in its own file, in another, or among the builtins."""

import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

from offhook.errors import GrammarError
from offhook.grammar.builtins.documents import DICTATION, builtin_document
from offhook.grammar.formats.detect import Format, format_of, read_text
from offhook.grammar.formats.files import is_inside, read_source
from offhook.grammar.limits import MAX_FILES, Allowance
from offhook.grammar.rules.written import (
    JSGF,
    RHASSPY_SLOT,
    VOICEXML,
    Definition,
    Document,
    Mistake,
    Place,
    Reference,
)
from offhook.grammar.words import quote

Found = tuple[Document, Definition]
_JSGF_SUFFIXES = (".jsgf", ".gram", ".jsg")
_STOCK_SLOTS = {
    "rhasspy/days": "Monday Tuesday Wednesday Thursday Friday Saturday Sunday",
    "rhasspy/months": "January February March April May June July August September October "
    "November December",
}


class Resolver:
    """Opens each file once, and none outside `root`. Faults in a reference raise Mistake."""

    def __init__(self, main: Document, root: Path | None, symbols: Allowance) -> None:
        self._root = root
        self._symbols = symbols
        self._files = {os.path.realpath(main.path): main} if main.path else {}
        self._known: dict[tuple[Document, str], Document] = {}  # by who asks, and for what
        self._imports: dict[Document, dict[str, list[Found]]] = {}

    def find(self, document: Document, reference: Reference) -> list[Found]:
        """The rule that a reference names, or those at which its grammar starts."""
        name = reference.target.strip()
        if reference.external and not name.startswith("#"):
            return self._by_uri(document, reference)
        if reference.external:
            name = name[1:]
        if name in document.rules:
            return [(document, document.rules[name])]
        if document.media_type == JSGF and (found := self._imported(document, reference)):
            return [found]
        raise Mistake(reference.place, f"rule {quote(name)} is not defined; define or import it")

    def lexicons(self, document: Document) -> Iterator[Path]:
        """SRGS lets a grammar do without a lexicon that cannot be had, so that is a warning."""
        for lexicon in document.lexicons:
            try:
                yield self._locate(document, lexicon.target, lexicon.place)
            except Mistake as mistake:
                left_out = Mistake(lexicon.place, f"a lexicon is left out: {mistake}")
                document.warnings += (str(left_out.in_file(document.name)),)

    def imports(self, document: Document) -> dict[str, list[Found]]:
        """What a JSGF grammar imports, under both `rule` and `grammar.rule`."""
        if document not in self._imports:
            names: dict[str, list[Found]] = {}
            for wanted in document.imports:
                grammar, _, name = wanted.target.rpartition(".")
                other = self._jsgf_grammar(document, grammar, wanted.place)
                everything = [rule for rule in other.rules.values() if rule.public]
                self._symbols.spend(len(other.rules))
                for rule in everything if name == "*" else [_public(other, name, wanted.place)]:
                    for alias in (rule.name, f"{grammar.rpartition('.')[2]}.{rule.name}"):
                        if all(seen is not rule for _, seen in names.setdefault(alias, [])):
                            names[alias].append((other, rule))
            self._imports[document] = names
        return self._imports[document]

    def forget_imports(self) -> None:
        """For when the rules of a file have been rewritten."""
        self._imports.clear()

    def _imported(self, document: Document, reference: Reference) -> Found | None:
        grammar, _, name = reference.target.rpartition(".")
        if grammar and grammar in (document.grammar_name, document.grammar_name.split(".")[-1]):
            return (document, document.rules[name]) if name in document.rules else None
        candidates = self.imports(document).get(reference.target, [])
        if len(candidates) > 1:
            cause = f"rule {quote(reference.target)} is imported from several grammars"
            raise Mistake(reference.place, f"{cause}; put its grammar's full name before it")
        if candidates or not grammar:
            return candidates[0] if candidates else None
        other = self._jsgf_grammar(document, grammar, reference.place)
        return other, _public(other, name, reference.place)

    def _jsgf_grammar(self, document: Document, grammar: str, place: Place) -> Document:
        if (document, grammar) not in self._known:
            folder = _path_of(document, place).parent
            parts = grammar.split(".")
            stems = [folder.joinpath(*parts), folder / grammar, folder / parts[-1]]
            package = tuple(document.grammar_name.split(".")[:-1])
            if package and folder.absolute().parts[-len(package) :] == package:
                stems.insert(0, folder.absolute().parents[len(package) - 1].joinpath(*parts))
            paths = (Path(f"{stem}{suffix}") for stem in stems for suffix in _JSGF_SUFFIXES)
            path = next((path for path in paths if self._may_open(path)), None)
            if path is None:
                remedy = f"put {quote(parts[-1] + '.jsgf')} beside this file"
                raise Mistake(place, f"cannot find the grammar {quote(grammar)}; {remedy}")
            self._known[document, grammar] = self._open(path, place)
        return self._known[document, grammar]

    def _by_uri(self, document: Document, reference: Reference) -> list[Found]:
        uri, _, name = reference.target.strip().partition("#")
        place = reference.place
        if (document, uri) not in self._known:
            self._known[document, uri] = self._fetch(document, uri, reference)
        other = self._known[document, uri]
        is_page = document.media_type == VOICEXML  # which may listen to any grammar
        if other.mode != document.mode and not (other.builtin or is_page):
            cause = f"a {document.mode} grammar cannot use the {other.mode} grammar {quote(uri)}"
            raise Mistake(place, f"{cause}; give both one mode")
        media_type = (reference.media_type or other.media_type).partition(";")[0].strip()
        if media_type != other.media_type and not other.builtin:
            raise Mistake(place, f"{quote(uri)} is {other.media_type}; correct the type")
        name = unquote(name)
        if other.root and other.root.target == name and not other.rules[name].public:
            document.forgive(place, f"the root rule {quote(name)} is private; make it public")
        elif name:
            return [(other, _public(other, name, place))]
        if other.root is None and not is_page:
            raise Mistake(place, f"{quote(uri)} has no root rule; name one of its rules after '#'")
        return [(other, start) for start in other.starts(None)]

    def _fetch(self, document: Document, uri: str, reference: Reference) -> Document:
        place = reference.place
        if uri.startswith("builtin:") or DICTATION.match(uri):
            try:
                builtin = builtin_document(uri, keys_only=document.mode == "dtmf", whole=False)
            except GrammarError as error:
                raise Mistake(place, str(error)) from None
            self._symbols.spend(2 * len(builtin.rules))
            return builtin
        if reference.media_type == RHASSPY_SLOT:
            return self._slot(document, uri, place)
        return self._open(self._locate(document, uri, place), place)

    def _slot(self, document: Document, uri: str, place: Place) -> Document:
        """The slot's own file, which may be a stock one in another language, or else the stock."""

        def has(name: str) -> bool:
            return document.path is not None and self._may_open(document.path.parent / name)

        slot = uri.removeprefix("slots/")
        if has(f"{uri}.txt"):
            uri += ".txt"
        elif not has(uri):
            if has("slot_programs/" + slot.partition(",")[0]):
                cause = f"the slot {quote(slot)} is a program, and those are not run"
                raise Mistake(place, f"{cause}; save what it prints as {quote(uri)}")
            if slot in _STOCK_SLOTS:
                lines = "\n".join(f"{word.lower()}:{word}" for word in _STOCK_SLOTS[slot].split())
                stock = read_text(lines, uri, Format.RHASSPY_SLOT, self._symbols)
                assert isinstance(stock, Document)
                return stock
        return self._open(self._locate(document, uri, place), place, Format.RHASSPY_SLOT)

    def _locate(self, document: Document, uri: str, place: Place) -> Path:
        base = _path_of(document, place).absolute().as_uri()
        try:
            address = urlsplit(urljoin(urljoin(base, document.base or ""), uri))
        except ValueError:
            raise Mistake(place, f"{quote(uri)} is not a URI; give a file's path") from None
        if address.scheme != "file" or address.netloc not in ("", "localhost"):
            raise Mistake(place, f"{quote(uri)} is not fetched; refer to a local copy of it")
        from urllib.request import url2pathname  # slow to import

        path = Path(url2pathname(address.path))
        if not is_inside(path, self._root):
            raise Mistake(place, f"{quote(uri)} is outside the grammar folder; move it inside")
        if not self._may_open(path):
            raise Mistake(place, f"cannot find the file {quote(uri)}; check the path")
        return path

    def _may_open(self, path: Path) -> bool:
        try:
            return is_inside(path, self._root) and path.is_file()
        except OSError:
            return False

    def _open(self, path: Path, place: Place, form: Format | None = None) -> Document:
        identity = os.path.realpath(path)
        if identity not in self._files:
            if len(self._files) >= MAX_FILES:
                raise Mistake(place, f"a grammar may span {MAX_FILES} files; join some")
            text = read_source(path)
            self._symbols.spend(len(text) // 100)  # comments are not free either
            other = read_text(text, str(path), form or format_of(text, path.name), self._symbols)
            if not isinstance(other, Document):
                raise Mistake(place, f"{quote(path.name)} has no rules; refer to JSGF or SRGS")
            self._files[identity], other.path = other, path
        return self._files[identity]


def _path_of(document: Document, place: Place) -> Path:
    if document.path is None:
        raise Mistake(place, "a grammar given as text cannot refer to files; copy the rules in")
    return document.path


def _public(document: Document, name: str, place: Place) -> Definition:
    rule = document.rules.get(name)
    if rule is None or not rule.public:
        cause = f"{document.name} has no public rule {quote(name)}"
        raise Mistake(place, f"{cause}; check the name, and make the rule public")
    return rule
