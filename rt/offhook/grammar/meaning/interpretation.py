"""From the parse of a sentence to its meaning."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from offhook.grammar.meaning.statements import Frame, copy_value, evaluate
from offhook.grammar.rules.tree import Rule, Step, Tag


@dataclass(frozen=True)
class Meaning:
    """What a sentence means. Each one is the caller's own, to keep or change."""

    value: Any  # what the tags made, or else the text; always fit for JSON
    slots: dict[str, Any] = field(default_factory=dict)
    rules: dict[str, str] = field(default_factory=dict)  # the words that each rule matched
    grammar: str = ""  # which of those given to `any_of` matched


class _Interpretation:
    def __init__(self) -> None:
        self.words: list[str] = []
        self.open: list[tuple[Rule, Frame]] = []
        self.root = Frame(self.words)
        self.root_has_own_value = False
        self.matches: dict[str, Frame] = {}  # the last use of each rule that is reported
        self.inner_matches: dict[str, Frame] = {}  # the same, without the outermost rule
        self.named: dict[str, Any] = {}  # slots from name=value
        self.by_rule: dict[str, Any] = {}  # slots from literal tags and builtins

    def run(self, tag: Tag) -> None:
        rule, frame = self.open[-1]
        for statement in tag.statements:
            match statement:
                case ["literal", text]:
                    frame.assign([], text)
                    if len(self.open) > 1 and not rule.builtin:
                        self.by_rule[rule.name] = text
                case ["slot", name, value]:
                    self.named[name] = evaluate(value, frame)
                case ["set", path, value]:
                    frame.assign(path, evaluate(value, frame))
                case ["push", path, value]:
                    frame.push(path, evaluate(value, frame))

    def close(self) -> None:
        rule, frame = self.open.pop()
        frame.end = len(self.words)
        self.root_has_own_value = frame.tagged  # the root closes last
        if not frame.tagged and frame.latest:
            _inherit(frame, frame.latest, rule.sisr)
        if not self.open:
            self.root = self.matches[rule.name] = frame
            return
        outer_rule, outer = self.open[-1]
        outer.inner.pop(rule.name, None)  # so that the order is that of last use
        outer.inner[rule.name] = outer.latest = frame
        if frame.end > frame.start and not outer_rule.builtin:
            self.matches[rule.name] = self.inner_matches[rule.name] = frame
            if rule.builtin:
                self.by_rule[rule.name] = frame.value


def _inherit(frame: Frame, latest: Frame, sisr: bool) -> None:
    """Give a rule that ran no tag the value of the rules in it."""
    if sisr:
        frame.assign([], latest.result())
        return
    for inner in frame.inner.values():
        if isinstance(inner.value, dict) and isinstance(frame.value, dict):
            frame.assign([], frame.value | inner.value)
        elif inner.tagged and not isinstance(frame.value, dict):
            frame.assign([], inner.value)


def meaning_of(parse: Iterable[Step], has_tags: bool) -> Meaning:
    """Run the tags of a parse. Raises ValueTooLarge."""
    state = _Interpretation()
    for step in parse:
        if isinstance(step, str):
            state.words.append(step)
        elif isinstance(step, Rule):
            state.open.append((step, Frame(state.words)))
        elif step is None:
            state.close()
        else:
            state.run(step)
    value = state.root.result()
    if not has_tags:
        slots = _texts(state.inner_matches) | state.by_rule
    elif isinstance(value, dict):
        value = slots = state.named | value
    else:
        slots = state.by_rule | state.named
        if state.named and not state.root_has_own_value:
            value = slots
    return Meaning(copy_value(value), copy_value(slots), _texts(state.matches))


def _texts(frames: dict[str, Frame]) -> dict[str, str]:
    return {name: frame.text() for name, frame in frames.items()}
