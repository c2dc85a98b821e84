"""Read back-off n-gram models in the ARPA format, of any order."""

import math
import re
from collections.abc import Iterator

from offhook.errors import GrammarError
from offhook.grammar.graph.word_graph import EPSILON, Arc, WordGraph
from offhook.grammar.kinds.grammar import Grammar
from offhook.grammar.kinds.ngram import NgramGrammar
from offhook.grammar.limits import MAX_NGRAMS
from offhook.grammar.words import is_speakable, quote

_BEGIN, _END, _UNKNOWN = "<s>", "</s>", "<unk>"
_MARKERS = {
    spelling: word for word in (_BEGIN, _END, _UNKNOWN) for spelling in (word, word.upper())
}
_NEVER = -99  # the format's logarithm of zero
_COUNT = re.compile(r"ngram\s+([0-9]{1,3})\s*=\s*([0-9]{1,18})")
_SECTION = re.compile(r"\\([0-9]{1,3})-grams:")

_History = tuple[str, ...]


class _Model:
    """Costs in nats, infinite for what never happens."""

    def __init__(self, text: str, name: str) -> None:
        self.following: dict[_History, dict[str, float]] = {(): {}}
        self.backoffs: dict[_History, float] = {}
        for ngram, cost, backoff in _read_ngrams(text, name):
            self.following.setdefault(ngram[:-1], {})[ngram[-1]] = cost
            if backoff:
                self.backoffs[ngram] = backoff

    def shorten(self, history: _History) -> tuple[_History, float]:
        """The longest end of a history that n-grams continue, and the cost of backing off to it."""
        cost = 0.0
        while history not in self.following:
            cost += self.backoffs.get(history, 0.0)
            history = history[1:]
        return history, cost

    def arcs(self, history: _History) -> Iterator[tuple[str | None, _History, float]]:
        for word, cost in self.following[history].items():
            if word not in _MARKERS and is_speakable(word):
                target, backoff = self.shorten((*history, word))
                yield word, target, cost + backoff
        if history:
            target, backoff = self.shorten(history[1:])
            yield None, target, self.backoffs.get(history, 0.0) + backoff


def read_arpa(text: str, name: str) -> Grammar:
    model = _Model(text, name)
    # A model made from text with no sentence marks has no end, or one at -99.
    ends_anywhere = all(after.get(_END, math.inf) == math.inf for after in model.following.values())
    histories = [model.shorten((_BEGIN,))[0]]
    states = {histories[0]: 0}
    arcs: list[list[tuple[str | None, int, float]]] = []
    finals = {}
    for state, history in enumerate(histories):  # which grows meanwhile
        arcs.append([])
        for word, target, cost in model.arcs(history):
            if cost < math.inf:
                if target not in states:
                    states[target] = len(histories)
                    histories.append(target)
                arcs[state].append((word, states[target], cost))
        ending = 0.0 if ends_anywhere else model.following[history].get(_END, math.inf)
        if ending < math.inf:
            finals[state] = ending
    graph = _trimmed(arcs, finals)
    if not graph.words:
        raise GrammarError(f"{name}: this model allows no sentence; check its probabilities")
    return NgramGrammar(name, graph.words, graph)


def _trimmed(
    arcs: list[list[tuple[str | None, int, float]]], finals: dict[int, float]
) -> WordGraph:
    """The graph without the states from which no sentence ends."""
    sources: list[list[int]] = [[] for _ in arcs]
    for state, own in enumerate(arcs):
        for _, target, _ in own:
            sources[target].append(state)
    live, stack = set(finals), list(finals)
    while stack:
        found = set(sources[stack.pop()]) - live
        live |= found
        stack.extend(found)
    numbers = {state: number for number, state in enumerate(sorted(live))}
    words: dict[str, int] = {}
    kept = [
        [
            Arc(EPSILON if word is None else words.setdefault(word, len(words)), numbers[to], cost)
            for word, to, cost in arcs[state]
            if to in live
        ]
        for state in numbers
    ]
    ends = {numbers[state]: cost for state, cost in finals.items()}
    return WordGraph(list(words), kept, ends, is_language_model=True)


def _read_ngrams(text: str, name: str) -> Iterator[tuple[_History, float, float]]:
    """Each n-gram with its cost and its back-off cost."""
    if text.count("\n") > 2 * MAX_NGRAMS:
        raise GrammarError(f"{name}: more than {MAX_NGRAMS:,} n-grams; prune the model")
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    if not any(line == "\\data\\" for _, line in lines):
        raise GrammarError(f"{name}:1:1: not an ARPA model; it needs a line '\\data\\'")
    unread: dict[int, int] = {}  # how many more n-grams of each order the header promises
    order = highest = number = 0

    def mistake(message: str) -> GrammarError:
        return GrammarError(f"{name}:{number}:1: {message}")

    for number, line in lines:  # noqa: B007 (`mistake` reads it)
        if not line:
            continue
        if line == "\\end\\":
            break
        if line[0] == "\\" and (section := _SECTION.fullmatch(line)):
            order = int(section[1])
            if not order or order not in unread:
                raise mistake(f"the header does not count these n-grams; add 'ngram {order}=...'")
        elif order:
            try:
                ngram, cost, backoff = _read_ngram(line.split(), order)
            except ValueError:
                remedy = f"write a log probability, {order} word(s) and perhaps a back-off weight"
                raise mistake(f"cannot read {quote(line)}; {remedy}") from None
            unread[order] -= 1
            if unread[order] < 0:
                raise mistake(f"more {order}-grams than the header counts; correct the count")
            yield ngram, cost, backoff if order < highest else 0.0
        elif count := _COUNT.fullmatch(line):
            unread[int(count[1])] = int(count[2])
            highest = max(unread)
            if sum(unread.values()) > MAX_NGRAMS:
                raise mistake(f"more than {MAX_NGRAMS:,} n-grams; prune the model")
        else:
            raise mistake(f"cannot read {quote(line)}; write a count such as 'ngram 1=20'")
    else:
        raise mistake("the model stops before '\\end\\'; copy the whole file again")
    for order, missing in unread.items():
        if missing:
            raise mistake(
                f"{missing:,} of the header's {order}-grams are missing; correct the count"
            )


def _read_ngram(fields: list[str], order: int) -> tuple[_History, float, float]:
    if not 1 <= len(fields) - order <= 2:
        raise ValueError
    ngram = tuple([_MARKERS.get(word, word) for word in fields[1 : order + 1]])
    backoff = _cost(fields[-1], most=-_NEVER) if len(fields) > order + 1 else 0.0
    return ngram, max(_cost(fields[0], most=1e-3), 0.0), backoff  # tools round 0 upwards


def _cost(logarithm: str, most: float) -> float:
    value = float(logarithm)
    if not value <= most:
        raise ValueError
    return math.inf if value <= _NEVER else -value * math.log(10)
