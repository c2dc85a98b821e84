"""A network that finds a grammar's phrases inside any other speech.

Its first state is a hub that listens to anything. Each phrase leaves it and comes back, and no
phrase expects silence at either end.
"""

from offhook.acoustic.units import PAUSE_PHONES, SILENCE
from offhook.grammar.graph import EPSILON, WordGraph
from offhook.grammar.graph.word_graph import Arc
from offhook.network.expand import ANY, Expansion, Link
from offhook.search.layout import (
    BETWEEN_PHRASES,
    CAN_END,
    END,
    FILLER,
    IN_PAUSE,
    NO_LABEL,
    PHRASE_END,
    SPOTTING,
    START,
)


def with_hub(graph: WordGraph) -> WordGraph:
    """Put a new first state before the others, to which no arc leads and where nothing ends."""
    arcs = [[arc._replace(target=arc.target + 1) for arc in own] for own in graph.arcs]
    first: list[Arc] = []
    reached = [(1, 0.0)]
    for state, paid in reached:
        for word, target, cost in arcs[state - 1]:
            if word == EPSILON:
                reached.append((target, paid + cost))
            else:
                first.append(Arc(word, target, paid + cost))
    finals = {state + 1: cost for state, cost in graph.finals.items()}
    return WordGraph(graph.words, [first, *arcs], finals, graph.is_language_model)


class SpottingExpansion(Expansion):
    """For a graph `with_hub`."""

    _start_flags = BETWEEN_PHRASES

    def _junction_links(self, state: int, left: int, phone: int) -> list[Link]:
        links = super()._junction_links(state, left, phone)
        if state == 0 and phone == ANY:
            lefts = range(len(PAUSE_PHONES), self._phone_count)
            links += [link for a in lefts for b in self._phones[0] for link in self._enter(0, a, b)]
        elif phone != SILENCE:
            links += self._endings(state)
        return list(dict.fromkeys(links))

    def _pause_links(self, state: int) -> list[Link]:
        if state == 0:
            fillers = [(f.states, f.cost) for f in self._fillers if not f.is_hesitation]
            back = [(START, 0, FILLER)]
            paths = [(*filler, back) for filler in [*fillers, (self._garbage.states[:1], 0)]]
            return [(END, 0, NO_LABEL), *self._merge(paths, 0, IN_PAUSE | CAN_END | SPOTTING)]
        return super()._pause_links(state) if self._graph.arcs[state] else self._endings(state)

    def _endings(self, state: int) -> list[Link]:
        """The least cost keeps a phrase that could go on from ending for as long as it pauses."""
        return [(START, cost + 1, PHRASE_END) for _, cost, _ in super()._endings(state)]

    def _pause_flags(self, state: int) -> int:
        return super()._pause_flags(state) | SPOTTING

    def _followers(self, state: int) -> set[int]:
        if self._endings(state):
            return {SILENCE, *range(len(PAUSE_PHONES), self._phone_count)}
        return super()._followers(state)
