"""Read a PocketSphinx keyword list: a phrase on each line, and perhaps its `/1e-20/`."""

import re

from offhook.grammar.formats.lists import read_list
from offhook.grammar.kinds.grammar import Grammar
from offhook.grammar.rules.written import Document

_THRESHOLD = re.compile(r"(?<![\d/])/ *[0-9.]+(?:[eE][-+]?[0-9]+)? */ *$", re.MULTILINE)
_ANY_THRESHOLD = re.compile(r"/[ \t]*[0-9.]+(?:[eE][-+]?[0-9]+)?[ \t]*/[ \t]*$", re.MULTILINE)


def is_keyword_list(text: str) -> bool:
    return _THRESHOLD.search(text) is not None


def read_keywords(text: str, name: str) -> Document | Grammar:
    """A threshold mostly makes up for a phrase's length, which a confidence allows for."""
    read = read_list(_ANY_THRESHOLD.sub("", text), name)
    cause = "the /thresholds/ are on PocketSphinx's scale, so they are ignored"
    read.warnings += (f"{name}: {cause}; set the recogniser's threshold instead",)
    return read
