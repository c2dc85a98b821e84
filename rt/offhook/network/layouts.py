"""A word graph and its pronunciations to the arrays that the search walks."""

from collections.abc import Mapping, Sequence

from offhook.acoustic.units import NOISE, SILENCE
from offhook.errors import LexiconError
from offhook.grammar.collector import collector_paused
from offhook.grammar.graph import GARBAGE, WordGraph
from offhook.kernels.costs import to_cost
from offhook.model import Model
from offhook.network.expand import Expansion, Filler, StatesOf
from offhook.network.groups import side_by_side
from offhook.network.network import layout_of
from offhook.network.phones import PhoneGraph
from offhook.network.spotting import SpottingExpansion, with_hub
from offhook.network.strings import find_strings, no_strings
from offhook.search.layout import NO_SENSE, Layout

MAX_PHONES = 150  # in one word
_GARBAGE_SECONDS = 0.1  # the least that the garbage word lasts
_STRING_WORD_SECONDS = 0.06  # likewise in a string, or the end of an "oh" would pass for another

Spellings = Mapping[str, Sequence[Sequence[str]]]  # each word's pronunciations, as phone names


@collector_paused()
def compile_layout(
    graph: WordGraph,
    spellings: Spellings,
    model: Model,
    *,
    hesitations: bool = True,
    states_of: StatesOf | None = None,
    senses: Mapping[str, str] | None = None,
    spot: bool = False,
) -> Layout:
    """`states_of` stands in for the model's `Units.states`.

    With the grammar's `senses`, the layout is for calls, and its strings may overrun.
    """
    graph = with_hub(graph) if spot else graph
    strings = no_strings(graph) if spot or senses is None else find_strings(graph)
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
    word_cost = to_cost(search.ngram_word_cost if graph.is_language_model else search.word_cost)
    garbage_steps = max(1, round(_GARBAGE_SECONDS / model.step_seconds))
    garbage = Filler((units.state_count,) * garbage_steps, word_cost)
    phones = PhoneGraph(strings.graph, pronunciations, word_cost, units.words)
    kind, numbered = SpottingExpansion if spot else Expansion, _numbered(graph.words, senses or {})
    least = max(1, round(_STRING_WORD_SECONDS / model.step_seconds)) if strings.inside else 1
    arrays = kind(strings, numbered, phones, units, fillers, garbage, least, states_of).arrays()
    if len(units.groups) > 1:
        arrays |= side_by_side(arrays["nodes"], arrays["arcs"], units)
    return layout_of(arrays, units.state_count, len(graph.words))


def _numbered(words: Sequence[str], senses: Mapping[str, str]) -> list[int]:
    numbers = {word: number for number, word in enumerate(words)} | {"": NO_SENSE}
    return [numbers.setdefault(senses.get(word, word), n) for n, word in enumerate(words)]
