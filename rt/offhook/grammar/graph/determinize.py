"""From an automaton to an acceptor of words with no empty moves, deterministic if it can be."""

from heapq import heapify, heappop, heappush

from offhook.errors import GrammarError
from offhook.grammar.graph.automaton import FINAL, START, Automaton, is_voiced, live_states
from offhook.grammar.graph.minimize import Acceptor
from offhook.grammar.limits import MAX_GRAPH_WORK, Allowance

_Subset = tuple[tuple[int, int], ...]  # (cost still owed, state), sorted


def spoken_acceptor(automaton: Automaton, name: str) -> Acceptor:
    live = live_states(automaton, is_voiced)
    if START not in live:
        return Acceptor([[]], {})
    words: list[list[tuple[str, int, int]]] = [[] for _ in automaton]
    skips: list[list[tuple[int, int]]] = [[] for _ in automaton]
    for state in live:
        for word, key, target, cost, _ in automaton[state]:
            if word and target in live:
                words[state].append((word, target, cost))
            elif word is None and key is None and target in live:
                skips[state].append((target, cost))
    refusal = f"{name}: too many ways lead from word to word; make fewer parts optional"
    # Determinising may grow the graph exponentially, or with weights never end.
    fair_work = min(150_000 + 10 * sum(map(len, automaton)), MAX_GRAPH_WORK)
    try:
        return _Subsets(words, skips, Allowance(fair_work, refusal)).build(merge=True)
    except GrammarError:
        return _Subsets(words, skips, Allowance(MAX_GRAPH_WORK, refusal)).build(merge=False)


class _Subsets:
    """The weighted subset construction. Without `merge` it only removes empty moves."""

    def __init__(
        self,
        words: list[list[tuple[str, int, int]]],
        skips: list[list[tuple[int, int]]],
        work: Allowance,
    ) -> None:
        self._words = words
        self._skips = skips
        self._work = work
        self._subsets: list[_Subset] = []
        self._numbers: dict[_Subset, int] = {}
        self._closures: dict[_Subset, tuple[int, int]] = {}

    def build(self, merge: bool) -> Acceptor:
        acceptor = Acceptor([], {})
        self._arrive([(0, START)])
        for number, subset in enumerate(self._subsets):  # which grows meanwhile
            arrivals: dict[str, list[tuple[int, int]]] = {}
            for owed, state in subset:
                if state == FINAL:
                    acceptor.finals[number] = owed
                self._work.spend(len(self._words[state]))
                for word, target, cost in self._words[state]:
                    arrivals.setdefault(word, []).append((owed + cost, target))
            acceptor.arcs.append(
                [
                    (word, *self._arrive(group))
                    for word, ends in arrivals.items()
                    for group in ([ends] if merge else [[end] for end in ends])
                ]
            )
        return acceptor

    def _arrive(self, ends: list[tuple[int, int]]) -> tuple[int, int]:
        """The subset that these (cost, state) pairs lead to, and the cost of the arc to it."""
        least = min(ends)[0]
        seed = tuple([(cost - least, state) for cost, state in ends] if least else ends)
        if seed not in self._closures:
            self._closures[seed] = self._close(seed)
        number, cost = self._closures[seed]
        return number, least + cost

    def _close(self, seed: _Subset) -> tuple[int, int]:
        heap = list(seed)
        heapify(heap)
        seen = set()
        reached = []
        while heap:
            cost, state = heappop(heap)
            if state in seen:
                continue
            seen.add(state)
            if self._words[state] or state == FINAL:
                reached.append((cost, state))
            self._work.spend(2 + len(self._skips[state]))
            for target, more in self._skips[state]:
                heappush(heap, (cost + more, target))
        least = reached[0][0]
        subset = tuple(sorted((cost - least, state) for cost, state in reached))
        if subset not in self._numbers:
            self._numbers[subset] = len(self._subsets)
            self._subsets.append(subset)
        return self._numbers[subset], least
