"""The value of a sentence whose tags only state constants, which needs no script engine."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from offhook.grammar.meaning.outcome import Outcome, Steps
from offhook.grammar.rules.tree import Dialect


@dataclass(slots=True)
class _Use:
    """One use of a rule in the sentence."""

    rule: str
    dialect: str
    start: int
    end: int = 0
    value: Any = None  # None stands for its words
    inner: dict[str, "_Use"] = field(default_factory=dict)  # in the order of last use

    def result(self, words: Sequence[str]) -> Any:
        return " ".join(words[self.start : self.end]) if self.value is None else self.value


def fold_constants(steps: Steps, words: Sequence[str]) -> Outcome:
    top = _Use("", Dialect.PLAIN, 0)
    uses, slots, reported, is_own = [top], {}, {}, False
    for step in steps:
        use = uses[-1]
        match step:
            case ["open", rule, dialect, _, start]:
                uses.append(_Use(rule, dialect, start))
            case ["close", end, is_reported]:
                use.end, is_own = end, use.value is not None
                if use.inner and not is_own:
                    use.value = _inherited(use, words)
                uses.pop()
                uses[-1].inner.pop(use.rule, None)
                uses[-1].inner[use.rule] = use
                if is_reported:
                    reported[use.rule] = use.result(words)
            case ["set", None, value]:
                use.value = value
            case ["set", key, value]:
                use.value = (use.value if isinstance(use.value, dict) else {}) | {key: value}
            case ["slot", name, value]:
                slots[name] = value
    (root,) = top.inner.values()
    return Outcome(root.result(words), is_own, slots, reported)


def _inherited(use: _Use, words: Sequence[str]) -> Any:
    """What a rule that ran no tag takes from the rules in it. `inherit` in driver.js agrees."""
    if use.dialect in (Dialect.SISR, Dialect.MICROSOFT):
        return next(reversed(use.inner.values())).result(words)
    value = None
    for inner in use.inner.values():
        given = inner.value
        if use.dialect == Dialect.NUANCE and isinstance(given, dict):
            given = {"SWI_meaning": given["SWI_meaning"]} if "SWI_meaning" in given else None
        if isinstance(given, dict) and isinstance(value, dict):
            value = value | given
        elif given is not None and not isinstance(value, dict):
            value = given
    return value
