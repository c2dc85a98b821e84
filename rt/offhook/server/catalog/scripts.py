"""Which grammars run scripts, whose answers may therefore take long to judge."""

import json
from typing import Any
from weakref import WeakKeyDictionary

from offhook.grammar import Grammar
from offhook.grammar.kinds.ngram import NgramGrammar
from offhook.grammar.kinds.phrase_list import PhraseList

_known: WeakKeyDictionary[Grammar, bool] = WeakKeyDictionary()


def has_scripts(grammar: Grammar) -> bool:
    if isinstance(grammar, PhraseList | NgramGrammar):
        return False
    if grammar not in _known:
        _known[grammar] = _is_scripted(grammar.to_json())
    return _known[grammar]


def _is_scripted(saved: str) -> bool:
    return "script" in saved and _holds_script(json.loads(saved))


def _holds_script(part: Any) -> bool:
    match part:
        case {"kind": "union", "members": members}:
            return any(map(_is_scripted, members.values()))
        case ["tag", [_, *actions]] if any(map(_is_script, actions)):
            return True
        case dict():
            return any(map(_holds_script, part.values()))
    return isinstance(part, list) and any(map(_holds_script, part))


def _is_script(action: Any) -> bool:
    return isinstance(action, list) and action[:1] == ["script"]
