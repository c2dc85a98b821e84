"""The word graph: what every kind of grammar becomes, and all that the network compiler sees."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

EPSILON = -1


class Arc(NamedTuple):
    word: int  # an index into `WordGraph.words`, or EPSILON
    target: int
    cost: float  # minus the natural logarithm of a probability


@dataclass(frozen=True)
class WordGraph:
    """A weighted acceptor of words. State 0 starts, and EPSILON arcs form no cycle."""

    words: Sequence[str]  # spelled as results show them
    arcs: Sequence[Sequence[Arc]]  # by the state that they leave
    finals: dict[int, float]  # the cost of ending in each final state
    is_language_model: bool = False  # its costs are whole probabilities, and not relative ones

    @classmethod
    def of_sentence(cls, words: Sequence[str]) -> "WordGraph":
        """Accept these words in this order, and nothing else."""
        index = {word: number for number, word in enumerate(dict.fromkeys(words))}
        arcs = [[Arc(index[word], place + 1, 0.0)] for place, word in enumerate(words)]
        return cls(list(index), [*arcs, []], {len(words): 0.0})
