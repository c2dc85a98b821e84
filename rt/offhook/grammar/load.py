"""The ways to get a Grammar."""

import logging
import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from offhook.errors import GrammarError
from offhook.grammar.collector import collector_paused
from offhook.grammar.formats.detect import format_of, read_text
from offhook.grammar.formats.files import is_inside, read_source
from offhook.grammar.formats.lists import read_phrases
from offhook.grammar.kinds.grammar import Grammar
from offhook.grammar.kinds.phrase_list import LIST_NAME
from offhook.grammar.limits import MAX_FILE_BYTES, MAX_SYMBOLS, Allowance
from offhook.grammar.rules.written import Document
from offhook.storage.textfiles import clean_text

log = logging.getLogger("offhook.grammar")

_OTHER_WARNINGS = 3  # shown beside the first


def load_grammar(
    source: str | os.PathLike[str] | Sequence[str],
    *,
    root: Path | None = None,
    strict: bool = False,
    spot: bool = False,
) -> Grammar:
    """Load a file, a `builtin:` URI or a list of phrases, or raise GrammarError.

    A path may end in `#rule` to start at that public rule. With `root`, neither the file nor
    any that it refers to may lie outside that folder. With `strict`, a loose header is an error
    and not a warning. With `spot`, the file may be a PocketSphinx keyword list.
    """
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, Sequence):
            raise GrammarError("not a grammar; give a path, a builtin: URI or a list of phrases")
        return _linked(read_phrases(source), _symbols(LIST_NAME))
    name = os.fspath(source)
    if name.startswith("builtin:"):
        return _load_builtin(name)
    if "\n" in name and not os.path.exists(name):  # noqa: PTH110
        raise GrammarError("that is a grammar's text, not its path; save it, or use parse_grammar")
    file, _, rule = name.rpartition("#")
    if not os.path.isfile(file) or os.path.exists(name):  # noqa: PTH110, PTH113 (they never raise)
        file, rule = name, ""
    path = Path(file)
    if not is_inside(path, root):
        raise GrammarError(f"{name}: outside the grammar folder; name a file inside it")
    return _from_text(read_source(path), file, path, rule or None, root, strict, spot)


def parse_grammar(
    text: str, name: str = "grammar", *, strict: bool = False, spot: bool = False
) -> Grammar:
    """Read a grammar from its text. It may refer to builtins, but not to files."""
    if len(text) > MAX_FILE_BYTES:
        raise GrammarError(f"{name}: larger than {MAX_FILE_BYTES >> 20} MB; make it smaller")
    return _from_text(clean_text(text), name, None, None, None, strict, spot)


@collector_paused()
def _from_text(
    text: str,
    name: str,
    path: Path | None,
    rule: str | None,
    root: Path | None,
    strict: bool,
    spot: bool,
) -> Grammar:
    form, symbols = format_of(text, name, spot), _symbols(name)
    read = read_text(text, name, form, symbols)
    if isinstance(read, Document):
        read.path = path
    elif rule:
        raise GrammarError(f"{name}: {form.value} has no rules; leave out the '#'")
    grammar = _linked(read, symbols, rule, root, strict)
    if grammar.warnings:
        log.warning("%s", _in_one_line(grammar.warnings, name))
    return grammar


def _linked(
    read: Document | Grammar,
    symbols: Allowance,
    rule: str | None = None,
    root: Path | None = None,
    strict: bool = False,
) -> Grammar:
    if isinstance(read, Grammar):
        return read
    from offhook.grammar.linking.linker import link  # it imports lark

    return link(read, rule, root, symbols, strict)


@lru_cache(maxsize=64)
def _load_builtin(uri: str) -> Grammar:
    from offhook.grammar.builtins.documents import builtin_document

    return _linked(builtin_document(uri, keys_only=False, whole=True), _symbols(uri))


def _in_one_line(warnings: tuple[str, ...], name: str) -> str:
    first, *others = warnings
    shown = [other.replace(f"{name}:", "At ", 1) for other in others[:_OTHER_WARNINGS]]
    if len(others) > len(shown):
        shown.append(f"And {len(others) - len(shown)} more")
    return "warning: " + ". ".join([first, *shown])


def _symbols(name: str) -> Allowance:
    cause = f"{name}: more than {MAX_SYMBOLS:,} words and symbols"
    return Allowance(MAX_SYMBOLS, f"{cause}; shorten it, or use a list of phrases")
