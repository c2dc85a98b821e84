"""The search's complete paths, read as words with the evidence for them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from offhook.grammar.graph import GARBAGE
from offhook.kernels.costs import MAX_COST
from offhook.network.network import Network
from offhook.search.confidence import Evidence, Stretch, gather_evidence
from offhook.search.decode import Ending
from offhook.search.layout import OVERRUN, PHRASE_END


class Hypothesis(NamedTuple):
    cost: int  # over the best path, complete or not
    margin: int  # its least lead over a path with other words that merged into it
    senses: int  # a hash
    labels: list[str]  # as the grammar must see them, with the garbage word
    spans: list[tuple[str, int, int]]  # each other word, with its first step and its end
    words: list[Stretch]
    pauses: list[Stretch]
    overruns: bool

    def evidence(
        self, network: Network, shortfall: int, margin: int, lead: int, voiced: float
    ) -> Evidence:
        """See `gather_evidence`."""
        in_string = sum([word in network.repeatable for word, _, _ in self.spans]) / len(self.spans)
        return gather_evidence(self.words, self.pauses, shortfall, margin, lead, voiced, in_string)

    def spotted_evidence(self, network: Network) -> Evidence:
        seconds = sum([word.seconds for word in self.words])
        return self.evidence(network, 0, self.margin, MAX_COST, seconds)


def _read(
    records: Iterable[Sequence[int]],
    start: int,
    head: tuple[int, int, int],
    network: Network,
    step: float,
) -> Hypothesis:
    labels, spans, words, pauses, overruns = [], [], [], [], False
    for label, _, end, *fit, _ in records:
        stretch = Stretch(max(1, end - start) * step, *fit)
        if label == OVERRUN:
            overruns = True
        elif label < 0:
            pauses.append(stretch)
        else:
            labels.append(network.words[label])
            if labels[-1] != GARBAGE:
                words.append(stretch)
                spans.append((labels[-1], start, end))
        start = end
    return Hypothesis(*head, labels, spans, words, pauses, overruns)


def read_hypotheses(endings: list[Ending], network: Network, step: float) -> Iterator[Hypothesis]:
    """Yield the paths that have words, best first, and each text once."""
    seen: set[tuple[str, ...]] = set()
    for cost, senses, margin, path in endings:
        hypothesis = _read(path.tolist(), 0, (cost, margin, senses), network, step)
        text = tuple([word for word, _, _ in hypothesis.spans])
        if not text and not seen:  # garbage or nothing fits best
            return
        if text and text not in seen:
            seen.add(text)
            yield hypothesis


def read_phrases(endings: list[Ending], network: Network, step: float) -> Iterator[Hypothesis]:
    """Yield each phrase that the best path spotted, without the speech around it."""
    if not endings:
        return
    records, first, start = endings[0].path.tolist(), 0, 0
    for place, (label, _, end, *_, margin) in enumerate(records):
        if label == PHRASE_END:
            said = [n for n in range(first, place) if records[n][0] >= 0]
            phrase = _read(records[first : said[-1] + 1], start, (0, margin, 0), network, step)
            if phrase.spans:
                yield phrase
        if label == PHRASE_END or (label < 0 and place == first):
            first, start = place + 1, end
