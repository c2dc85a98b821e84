"""A word graph to a phone graph, in which words share their prefixes and their tails."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from offhook.acoustic.units import WORD_SHIFT, Position
from offhook.grammar.graph import EPSILON, WordGraph
from offhook.kernels.costs import to_cost
from offhook.search.layout import NO_LABEL
from offhook.search.settings import CONSTRAINED_SHARE

Pronunciation = tuple[int, ...]


class PhoneArc(NamedTuple):
    position: int
    target: int
    cost: int
    label: int  # the word, on its last phone


class _Entry(NamedTuple):
    phones: Pronunciation
    cost: int
    word: int
    target: int
    mark: int  # for the positions of a word that has units of its own


class PhoneGraph:
    """`arcs[node][phone]` lists the arcs. The first nodes are the word graph's own states.

    A word's cost is paid as early as the shared prefixes allow, so that the beam sees it.
    """

    def __init__(
        self,
        graph: WordGraph,
        pronunciations: Sequence[Sequence[Pronunciation]],
        word_cost: int,
        numbered: Mapping[Pronunciation, int],
    ) -> None:
        self.arcs: list[dict[int, list[PhoneArc]]] = [{} for _ in graph.arcs]
        self._known: dict[tuple[_Entry, ...], int] = {}
        lesser_cost = word_cost if graph.is_language_model else round(word_cost * CONSTRAINED_SHARE)
        leaving = [{arc.word for arc in arcs} for arcs in graph.arcs]
        for state, arcs in enumerate(graph.arcs):
            entries = [
                _Entry(
                    phones,
                    to_cost(cost)
                    + (word_cost if state == 0 or word in leaving[target] else lesser_cost),
                    word,
                    target,
                    numbered.get(phones, 0) << WORD_SHIFT,
                )
                for word, target, cost in arcs
                if word != EPSILON
                for phones in pronunciations[word]
            ]
            self.arcs[state] = self._branch(entries, Position.FIRST)

    def _branch(self, entries: Sequence[_Entry], position: int) -> dict[int, list[PhoneArc]]:
        arcs: dict[int, list[PhoneArc]] = {}
        longer: dict[tuple[int, int], list[_Entry]] = {}
        for entry in entries:
            phones, cost, word, target, mark = entry
            if len(phones) == 1:
                last = PhoneArc(position | Position.LAST | mark, target, cost, word)
                arcs.setdefault(phones[0], []).append(last)
            else:
                longer.setdefault((phones[0], mark), []).append(entry)
        for (phone, mark), group in longer.items():
            least = min([entry.cost for entry in group])
            rests = [_Entry(phones[1:], cost - least, *rest) for phones, cost, *rest in group]
            arc = PhoneArc(position | mark, self._node(tuple(rests)), least, NO_LABEL)
            arcs.setdefault(phone, []).append(arc)
        return arcs

    def _node(self, entries: tuple[_Entry, ...]) -> int:
        node = self._known.get(entries)
        if node is None:
            arcs = self._branch(entries, Position.INSIDE)
            node = self._known[entries] = len(self.arcs)
            self.arcs.append(arcs)
        return node
