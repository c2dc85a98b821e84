"""From the parse of a sentence to its meaning."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from offhook.grammar.meaning.builtin_values import builtin_value
from offhook.grammar.meaning.constants import fold_constants
from offhook.grammar.meaning.outcome import Outcome, Steps, copy_value
from offhook.grammar.meaning.scripts.engine import run_scripts
from offhook.grammar.meaning.vendors import converted, nuance_keys, without_wrappers
from offhook.grammar.rules.tree import Dialect, Rule, Step, Tag


@dataclass(frozen=True)
class Meaning:
    """What a sentence means. Each one is the caller's own, to keep or change."""

    value: Any  # what the tags made, or else the text; always fit for JSON
    slots: dict[str, Any] = field(default_factory=dict)
    rules: dict[str, str] = field(default_factory=dict)  # the words that each rule matched
    grammar: str = ""  # which of those given to `any_of` matched
    tags: list[str] = field(default_factory=list, compare=False)  # as written, in order

    def copy(self) -> "Meaning":
        value, slots = _unshared(self.value), _unshared(self.slots)
        return Meaning(value, slots, dict(self.rules), self.grammar, list(self.tags))


def _unshared(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _unshared(item) for name, item in value.items()}
    return [_unshared(item) for item in value] if isinstance(value, list) else value


class Interpretation:
    """Reads a parse into its words, its tags and the steps that make its value.

    Raises what `builtin_value` does.
    """

    def __init__(self, parse: Iterable[Step]) -> None:
        self.has_script = False
        self._steps: Steps = []
        self._words: list[str] = []
        self._tags: list[str] = []
        self._dialects: set[Dialect] = set()
        self._open: list[tuple[Rule, int]] = []  # with the place of its first word
        self._matches: dict[str, slice] = {}  # the last use of each rule that is reported
        self._inner_matches: dict[str, slice] = {}  # the same, without the outermost rule
        self._literals: dict[str, Any] = {}  # by rule
        self._parts: list[str] = []  # of the builtin that is open
        self._shown: list[Any] = []  # the words, as spans have replaced them
        self._marks: list[int] = []  # where in those each open span began
        for step in parse:
            if isinstance(step, str):
                self._word(step)
            elif isinstance(step, Rule):
                self._begin(step)
            elif step is None:
                self._end()
            else:
                self._tag(step)

    def meaning(self, has_tags: bool) -> Meaning | None:
        """None if the tags disallow the sentence. Raises TagError or ValueTooLarge."""
        outcome: Outcome = (run_scripts if self.has_script else fold_constants)(
            self._steps, self._words
        )
        value, by_rule = outcome.value, self._literals | outcome.reported
        if Dialect.MICROSOFT in self._dialects:
            value = without_wrappers(value)
        if not has_tags:
            slots = self._texts(self._inner_matches) | by_rule
        elif not isinstance(value, dict):
            slots = by_rule | outcome.slots
            if outcome.slots and not outcome.is_own:
                value = slots
        elif Dialect.NUANCE not in self._dialects:
            value = slots = outcome.slots | value
        elif value.get("SWI_disallow") in (1, "1", "true"):
            return None
        else:
            slots = outcome.slots | nuance_keys(value)
            value = value.get("SWI_meaning", slots or " ".join(self._words))
        value, slots = copy_value(value), copy_value(slots)
        return Meaning(value, slots, self._texts(self._matches), tags=list(self._tags))

    def _word(self, word: str) -> None:
        self._words.append(word)
        self._shown.append(word)
        if word.isdigit() and self._open[-1][0].builtin:
            self._parts += [word, ","]

    def _begin(self, rule: Rule) -> None:
        self._open.append((rule, len(self._words)))
        self._dialects.add(rule.dialect)
        self._steps.append(["open", rule.name, rule.dialect, rule.header, len(self._words)])

    def _end(self) -> None:
        rule, start = self._open.pop()
        span = slice(start, len(self._words))
        is_inner = bool(self._open) and span.stop > start and not self._open[-1][0].builtin
        if not rule.hidden and (is_inner or not self._open):
            self._matches[rule.name] = span
            if is_inner:
                self._inner_matches[rule.name] = span
        self._steps.append(["close", span.stop, is_inner and rule.builtin])

    def _tag(self, tag: Tag) -> None:
        rule = self._open[-1][0]
        if tag.text is not None:
            self._tags.append(tag.text)
        for action in tag.actions:
            match action:
                case ["parts", *parts]:
                    self._parts += parts
                case ["builtin", kind]:
                    self._steps.append(["set", None, builtin_value(kind, self._parts)])
                    self._parts = []
                case ["literal", text]:
                    self._steps.append(["set", None, text])
                    if len(self._open) > 1 and not (rule.builtin or rule.hidden):
                        self._literals[rule.name] = text
                case ["script", source]:
                    self._steps.append(["script", source, len(self._words)])
                    self.has_script = True
                case ["mark"]:
                    self._marks.append(len(self._shown))
                case ["numeral"]:
                    number, self._parts = builtin_value("number", self._parts), []
                    self._end_span(None, str(number), ["int"])
                case ["span", slot, replacement, converters]:
                    self._end_span(slot, replacement, converters)
                case _:
                    self._steps.append(action)

    def _end_span(self, slot: str | None, replacement: str | None, converters: list[str]) -> None:
        start = self._marks.pop() if self._marks else 0
        shown = self._shown[start:] if replacement is None else replacement.split()
        self._shown[start:] = shown = [converted(word, converters) for word in shown]
        text = " ".join(map(str, shown))
        if slot and shown:
            self._steps.append(["slot", slot, shown[0] if len(shown) == 1 else text])
        elif slot == "" and all(step[0] != "slot" for step in self._steps):
            self._steps.append(["set", None, text])

    def _texts(self, spans: dict[str, slice]) -> dict[str, str]:
        return {name: " ".join(self._words[span]) for name, span in spans.items()}
