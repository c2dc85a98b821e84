"""The search's complete paths, read as words with times, confidences and a meaning."""

from collections.abc import Iterator, Sequence
from math import exp
from typing import NamedTuple

from offhook.engine.frame_loop import Utterance
from offhook.errors import TagError
from offhook.grammar.graph import GARBAGE
from offhook.kernels.costs import NAT
from offhook.model import Model
from offhook.network.network import Network
from offhook.results import Alternative, Word
from offhook.search.confidence import Evidence, Stretch, gather_evidence, logistic
from offhook.search.settings import CONSTRAINED_SHARE


class Hypothesis(NamedTuple):
    cost: int
    labels: list[str]  # as the grammar must see them, with the garbage word
    spans: list[tuple[str, int, int]]  # each other word, with its first step and its end
    evidence: Evidence
    ceiling: float  # on its confidence


def read_hypotheses(utterance: Utterance, model: Model, network: Network) -> Iterator[Hypothesis]:
    """Yield the paths that have words, best first, and each text once."""
    endings, wordless = (
        sorted(utterance.endings, key=lambda ending: ending.cost),
        utterance.wordless,
    )
    seen: set[tuple[str, ...]] = set()
    for ending in endings:
        labels, spans, words, pauses, start = [], [], [], [], 0
        for label, _, end, *fit in ending.path.tolist():
            stretch = Stretch(max(1, end - start) * model.step_seconds, *fit)
            if label < 0:
                pauses.append(stretch)
            else:
                labels.append(network.words[label])
                if labels[-1] != GARBAGE:
                    words.append(stretch)
                    spans.append((labels[-1], start, end))
            start = end
        text = tuple([word for word, _, _ in spans])
        if not text and not seen:  # garbage or nothing fits best
            return
        if text and text not in seen:
            seen.add(text)
            rivals = [other.cost - ending.cost for other in endings if other.text != ending.text]
            margin = min([ending.margin, *rivals])
            lead, voiced = wordless - ending.cost, utterance.voiced * model.step_seconds
            in_string = sum([word in network.repeatable for word in text]) / len(text)
            evidence = gather_evidence(words, pauses, ending.cost, margin, lead, voiced, in_string)
            # Words that fit worse than the silence in their place were made up to suit the grammar.
            support = model.search.word_cost * CONSTRAINED_SHARE - ending.cost / NAT
            ceiling = logistic(support) if utterance.stops_short else 1.0
            yield Hypothesis(ending.cost, labels, spans, evidence, ceiling)


def as_alternatives(
    hypotheses: Sequence[Hypothesis], origin: float, limit: float, model: Model, network: Network
) -> tuple[tuple[Alternative, ...], str | None]:
    """The alternatives, and why the best has no meaning, if it has none.

    `origin` is the time of the utterance's first step, and `limit` the end of the audio.
    """
    calibration, step, best = model.calibration, model.step_seconds, hypotheses[0]
    confidence = min(calibration.of_result(best.evidence.result), best.ceiling)
    alternatives: list[Alternative] = []
    for cost, labels, spans, evidence, _ in hypotheses:
        words = [
            Word(
                word,
                round(min(origin + start * step, limit), 3),
                round(min(origin + end * step, limit), 3),
                round(calibration.of_word(cues), 3),
            )
            for (word, start, end), cues in zip(spans, evidence.words, strict=True)
        ]
        text = " ".join([word.word for word in words])
        # Only the best is calibrated; the others follow it by their likelihood ratios.
        share = round(confidence * exp((best.cost - cost) / NAT), 3)
        try:
            meaning = network.grammar.interpret(labels)
        except TagError as error:
            if alternatives:
                break  # each further one might take as long to fail
            return (Alternative(text, share, tuple(words), {}, None, {}),), str(error)
        if meaning:
            given = (meaning.slots, meaning.value, meaning.rules, meaning.grammar, meaning.tags)
            alternatives.append(Alternative(text, share, tuple(words), *given))
        elif not alternatives:
            cause = "its tags disallow these words, or make too large a value"
            refused = Alternative(text, share, tuple(words), {}, None, {})
            return (refused,), f"{network.grammar.name}: {cause}"
    return tuple(alternatives), None
