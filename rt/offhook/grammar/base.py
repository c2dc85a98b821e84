"""What every kind of grammar offers, and what it answers with."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from offhook.grammar.collector import collector_paused
from offhook.grammar.graph import WordGraph

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Meaning:
    """What a sentence means. Each one is the caller's own, to keep or change."""

    value: Any  # what the tags made, or else the text; always fit for JSON
    slots: dict[str, Any] = field(default_factory=dict)
    rules: dict[str, str] = field(default_factory=dict)  # the words that each rule matched


@dataclass(frozen=True)
class KeyMatch:
    meaning: Meaning | None  # if the keys so far are a whole answer
    can_continue: bool  # whether more keys could make one


class Grammar(ABC):
    """What a caller may say or key, and what it means. Any number of threads may share one."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._graph: WordGraph | None = None

    @property
    def graph(self) -> WordGraph:
        """The spoken sentences. Built on first use, which raises GrammarError past the limits."""
        # Not a cached_property: in Python 3.11 its lock would make all grammars wait for one.
        if self._graph is None:
            with collector_paused():
                self._graph = self._build_graph()
        return self._graph

    @abstractmethod
    def interpret(self, words: Sequence[str]) -> Meaning | None:
        """The meaning of these words, or None if the grammar does not allow them."""

    @abstractmethod
    def match_keys(self, keys: str) -> KeyMatch:
        """Match the keys pressed so far, such as "12#"."""

    def to_json(self) -> str:
        """Everything that `interpret` and `match_keys` need, with references resolved."""
        fields = {"version": FORMAT_VERSION, "name": self.name, **self._stored_fields()}
        return json.dumps(fields, separators=(",", ":"))

    @staticmethod
    def from_json(text: str) -> "Grammar":
        """Restore what `to_json` gave, or raise GrammarError."""
        from offhook.grammar.restore import restore  # it imports this class's subclasses

        return restore(text)

    @abstractmethod
    def _build_graph(self) -> WordGraph: ...

    @abstractmethod
    def _stored_fields(self) -> dict[str, Any]: ...

    def __repr__(self) -> str:
        return f"<Grammar {self.name}>"
