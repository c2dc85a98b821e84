"""What every kind of grammar offers, and what it answers with."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from offhook.errors import GrammarError
from offhook.grammar.collector import collector_paused
from offhook.grammar.graph.automaton import Automaton
from offhook.grammar.graph.word_graph import WordGraph
from offhook.grammar.meaning.builtin_values import CHECKED_KINDS
from offhook.grammar.meaning.interpretation import Meaning

FORMAT_VERSION = 2
_KINDS: dict[str, type["Grammar"]] = {}


@dataclass(frozen=True)
class KeyMatch:
    meaning: Meaning | None  # if the keys so far are a whole answer
    can_continue: bool  # whether more keys could make one
    error: str | None = None  # why a whole answer has no meaning: one of its tags failed


class Parser(NamedTuple):
    """A grammar's sentences, with the steps that make their meanings."""

    automaton: Automaton
    has_tags: bool
    name: str = ""  # among the members of a union


class Grammar(ABC):
    """What a caller may say or key, and what it means. Any number of threads may share one."""

    _kind: ClassVar[str]  # what the saved form calls a subclass

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls._kind, _KINDS[kind] = kind, cls

    def __init__(self, name: str) -> None:
        self.name = name
        self.warnings: tuple[str, ...] = ()  # what loading forgave or left out
        self.lexicons: tuple[Path, ...] = ()  # the pronunciations that its files name
        self._graph: WordGraph | None = None

    @property
    def graph(self) -> WordGraph:
        """The spoken sentences. Built on first use, which raises GrammarError past the limits."""
        # Not a cached_property: in Python 3.11 its lock would make all grammars wait for one.
        if self._graph is None:
            with collector_paused():
                self._graph = self._build_graph()
        return self._graph

    def graph_beside(self, bearing: Set[str]) -> WordGraph:
        """The graph to join with others, in which these folded words bear on the value."""
        return self.graph

    @property
    def senses(self) -> Mapping[str, str]:
        """Words of the graph that may be swapped, or left out, without changing the value.

        Each maps to the word that it stands for, or to "" if it never bears on the value.
        """
        return {}

    @property
    def builtins(self) -> frozenset[str]:
        """The types of those that it holds."""
        return frozenset()

    @property
    def checks_values(self) -> bool:
        """Whether `interpret` refuses sentences of the graph whose value fails a check."""
        return not CHECKED_KINDS.isdisjoint(self.builtins)

    @property
    def has_scripts(self) -> bool:
        """Whether `interpret` may run one, and so take long."""
        return False

    @property
    def builtin_words(self) -> frozenset[str]:
        """The words of the graph that only builtins have."""
        return frozenset()

    def is_decoy(self, words: Sequence[str]) -> bool:
        """Whether the graph holds these words only so that they are not taken for an answer."""
        return False

    @abstractmethod
    def interpret(self, words: Sequence[str]) -> Meaning | None:
        """The meaning of these words, or None if the grammar does not allow them.

        Raises TagError if one of their tags fails.
        """

    @abstractmethod
    def match_keys(self, keys: str) -> KeyMatch:
        """Match the keys pressed so far, such as "12#"."""

    def parsers(self) -> list[Parser]:
        """`interpret` and `match_keys` as data. The first that matches gives the meaning."""
        raise GrammarError(f"{self.name}: only Python can read this kind of grammar")

    def to_json(self) -> str:
        """Everything that `interpret` and `match_keys` need, with references resolved."""
        head = {"version": FORMAT_VERSION, "name": self.name, "kind": self._kind}
        return json.dumps(head | self._stored_fields(), separators=(",", ":"))

    @staticmethod
    def from_json(text: str) -> "Grammar":
        """Restore what `to_json` gave, or raise GrammarError."""
        try:
            with collector_paused():
                return _restore(json.loads(text))
        except (ValueError, RecursionError):
            raise GrammarError("the saved grammar is damaged; compile it again") from None

    @abstractmethod
    def _build_graph(self) -> WordGraph: ...

    @abstractmethod
    def _stored_fields(self) -> dict[str, Any]: ...

    @classmethod
    def _from_fields(cls, name: str, fields: dict[str, Any]) -> "Grammar":
        """Read back `_stored_fields`, trusting none of them. Raises ValueError."""
        raise ValueError

    def __repr__(self) -> str:
        return f"<Grammar {self.name}>"


def _restore(fields: Any) -> Grammar:
    match fields:
        case {"version": int(version)} if version > FORMAT_VERSION:
            raise GrammarError(
                f"the saved grammar has format {version}, and this Offhook reads up to "
                f"{FORMAT_VERSION}; upgrade Offhook, or compile the grammar again"
            )
        case {"version": 1 | 2, "name": str(name), "kind": str(kind)} if kind in _KINDS:
            return _KINDS[kind]._from_fields(name, fields)
    raise ValueError
