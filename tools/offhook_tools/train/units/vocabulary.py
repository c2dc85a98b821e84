"""The phones in context that a grammar needs, which Hon and Lee call its relevant allophones."""

from collections.abc import Mapping

import numpy as np

from offhook.acoustic.units import Position
from offhook.grammar import GARBAGE, load_grammar
from offhook.model import Model
from offhook.network.layouts import compile_layout
from offhook_tools.train.data.segments import SEGMENT, context_keys
from offhook_tools.train.data.stays import Bias


def relevant_contexts(grammar: str, model: Model) -> np.ndarray:
    """Return the sorted keys of all that compiling the grammar asks the units for."""
    graph, asked = load_grammar(grammar).graph, set()

    def states_of(phone: int, left: int, right: int, position: int) -> tuple[int, ...]:
        asked.add((phone, left, right, position & Position.ALONE, 0, 0, 0))
        return model.units.states(phone, left, right, position)

    spellings = model.lexicon.pronounce(word for word in graph.words if word != GARBAGE).by_word
    compile_layout(graph, spellings, model, states_of=states_of)
    return np.unique(context_keys(np.array(sorted(asked), SEGMENT)))


def vocabulary_bias(relevant: np.ndarray, tokens: Mapping[int, int], enough: int) -> Bias:
    """A relevant context counts 1 + log(its tokens) times, to the base of what is `enough`."""
    counts = np.array([max(1, tokens.get(key, 0)) for key in relevant.tolist()])
    return Bias(relevant, 1 + np.log(counts) / np.log(max(2, enough)))
