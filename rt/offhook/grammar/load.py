"""The ways to get a Grammar."""

import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from offhook.errors import GrammarError
from offhook.grammar.collector import collector_paused
from offhook.grammar.formats.arpa import read_arpa
from offhook.grammar.formats.detect import Format, format_of, read_document
from offhook.grammar.formats.files import is_inside, read_source
from offhook.grammar.formats.lists import read_phrases
from offhook.grammar.kinds.grammar import Grammar
from offhook.grammar.kinds.phrase_list import phrase_list
from offhook.grammar.limits import MAX_FILE_BYTES, MAX_SYMBOLS, Allowance
from offhook.storage.textfiles import clean_text


def load_grammar(
    source: str | os.PathLike[str] | Sequence[str], *, root: Path | None = None
) -> Grammar:
    """Load a file, a `builtin:` URI or a list of phrases, or raise GrammarError.

    A path may end in `#rule` to start at that public rule. With `root`, neither the file nor
    any that it refers to may lie outside that folder.
    """
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, Sequence):
            raise GrammarError("not a grammar; give a path, a builtin: URI or a list of phrases")
        return phrase_list(source)
    name = os.fspath(source)
    if name.startswith("builtin:"):
        return _load_builtin(name)
    file, _, rule = name.rpartition("#")
    if not os.path.isfile(file) or os.path.exists(name):  # noqa: PTH110, PTH113 (they never raise)
        file, rule = name, ""
    path = Path(file)
    if not is_inside(path, root):
        raise GrammarError(f"{name}: outside the grammar folder; name a file inside it")
    return _from_text(read_source(path), file, path, rule or None, root)


def parse_grammar(text: str, name: str = "grammar") -> Grammar:
    """Read a grammar from its text. It may refer to builtins, but not to files."""
    if len(text) > MAX_FILE_BYTES:
        raise GrammarError(f"{name}: larger than {MAX_FILE_BYTES >> 20} MB; make it smaller")
    return _from_text(clean_text(text), name, None, None, None)


@collector_paused()
def _from_text(
    text: str, name: str, path: Path | None, rule: str | None, root: Path | None
) -> Grammar:
    form = format_of(text, name)
    if form in (Format.ARPA, Format.LIST):
        if rule:
            raise GrammarError(f"{name}: {form.value} has no rules; leave out the '#'")
        return read_arpa(text, name) if form is Format.ARPA else read_phrases(text, name)
    from offhook.grammar.linking.linker import link  # it imports lark

    symbols = _symbols(name)
    document = read_document(text, name, form, symbols)
    document.path = path
    return link(document, rule, root, symbols)


@lru_cache(maxsize=64)
def _load_builtin(uri: str) -> Grammar:
    from offhook.grammar.builtins.documents import builtin_document
    from offhook.grammar.linking.linker import link

    return link(builtin_document(uri, keys_only=False), None, None, _symbols(uri))


def _symbols(name: str) -> Allowance:
    cause = f"{name}: more than {MAX_SYMBOLS:,} words and symbols"
    return Allowance(MAX_SYMBOLS, f"{cause}; shorten it, or use a list of phrases")
