"""A word graph and its pronunciations to the arrays that the search walks."""

from collections.abc import Mapping, Sequence

from offhook.acoustic.units import NOISE, SILENCE
from offhook.errors import LexiconError
from offhook.grammar import EPSILON
from offhook.grammar.collector import collector_paused
from offhook.grammar.graph import GARBAGE, WordGraph
from offhook.kernels.costs import to_cost
from offhook.model import Model
from offhook.network.expand import Expansion, Filler, StatesOf
from offhook.network.groups import side_by_side
from offhook.network.network import layout_of
from offhook.network.phones import PhoneGraph
from offhook.search.layout import Layout

MAX_PHONES = 150  # in one word
_GARBAGE_SECONDS = 0.1  # the least that the garbage word lasts

Spellings = Mapping[str, Sequence[Sequence[str]]]  # each word's pronunciations, as phone names


@collector_paused()
def compile_layout(
    graph: WordGraph,
    spellings: Spellings,
    model: Model,
    *,
    hesitations: bool = True,
    states_of: StatesOf | None = None,
) -> Layout:
    """`states_of` stands in for the model's `Units.states`."""
    units, search = model.units, model.search
    index = {name: number for number, name in enumerate(units.phones)}
    pronunciations = [
        [] if word == GARBAGE else [tuple([index[p] for p in said]) for said in spellings[word]]
        for word in graph.words
    ]
    for word, variants in zip(graph.words, pronunciations, strict=True):
        if any(len(phones) > MAX_PHONES for phones in variants):
            raise LexiconError(f"{word[:40]!r} has over {MAX_PHONES} phones; split it into words")
    fillers = [
        Filler(units.states(SILENCE), to_cost(search.silence_cost)),
        Filler(units.states(NOISE), to_cost(search.noise_cost)),
    ]
    if hesitations:
        fillers += [
            Filler(units.isolated([index[p] for p in said]), to_cost(search.hesitation_cost), True)
            for variants in model.lexicon.pronounce(search.hesitations).by_word.values()
            for said in variants
        ]
    # A language model's own probabilities already hold insertions back.
    word_cost = 0 if graph.is_language_model else to_cost(search.word_cost)
    garbage_steps = max(1, round(_GARBAGE_SECONDS / model.step_seconds))
    garbage = Filler((units.state_count,) * garbage_steps, word_cost)
    phones = PhoneGraph(graph, pronunciations, word_cost, units.words)
    has_context = bool(states_of or len(units.arrays["nodes"]))
    expansion = Expansion(graph, phones, states_of or units.states, fillers, garbage, has_context)
    arrays = expansion.arrays()
    if len(units.groups) > 1:
        arrays = side_by_side(arrays["nodes"], arrays["arcs"], units)
    return layout_of(arrays, units.state_count, len(graph.words))


def repeatable_words(graph: WordGraph) -> set[str]:
    """Return the words that may follow themselves, as those of a string of digits do."""
    leaving = [{arc.word for arc in arcs} for arcs in graph.arcs]
    found = {word for arcs in graph.arcs for word, target, _ in arcs if word in leaving[target]}
    return {graph.words[word] for word in found - {EPSILON}}
