"""Read a list of phrases."""

import re

from offhook.errors import GrammarError
from offhook.grammar.kinds.grammar import Grammar
from offhook.grammar.kinds.phrase_list import check_size, phrase_list
from offhook.grammar.limits import MAX_LIST_WORDS

_COMMENT = re.compile(r"#+\s*[^\W\d]")  # but "#1 combo" is a phrase
_RULE_SYNTAX = re.compile(r"[|<>{}]")


def read_phrases(text: str, name: str) -> Grammar:
    """A phrase on each line."""
    check_size(text, name, MAX_LIST_WORDS)
    phrases = []
    for number, line in enumerate(text.split("\n"), 1):
        phrase = line.strip()
        if not phrase or _COMMENT.match(phrase):
            continue
        if found := _RULE_SYNTAX.search(line):
            raise GrammarError(
                f"{name}:{number}:{found.start() + 1}: a phrase cannot hold '{found[0]}'; "
                "put one phrase on each line, or begin a grammar with '#JSGF V1.0;'"
            )
        if phrase[0] == phrase[-1] == '"':  # as a spreadsheet saves a cell with a comma
            phrase = phrase[1:-1].replace('""', '"')
        phrases.append(phrase)
    return phrase_list(phrases, name)
