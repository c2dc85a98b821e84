"""A grammar, a lexicon and a model's units to a network."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from offhook.acoustic.units import NOISE, SILENCE
from offhook.errors import GrammarError, LexiconError
from offhook.grammar import Grammar, load_grammar
from offhook.grammar.collector import collector_paused
from offhook.grammar.graph import GARBAGE, WordGraph
from offhook.kernels.costs import to_cost
from offhook.lexicon import read_lexicon
from offhook.lexicon.dictionary import headword
from offhook.model import Model
from offhook.network.expand import Expansion, Filler, StatesOf
from offhook.network.groups import side_by_side
from offhook.network.network import Network, layout_of, load_network
from offhook.network.phones import PhoneGraph
from offhook.search.layout import Layout
from offhook.storage.container import is_container

log = logging.getLogger("offhook.grammar")

MAX_PHONES = 150  # in one word
_GARBAGE_SECONDS = 0.1  # the least that the garbage word lasts

Spellings = Mapping[str, Sequence[Sequence[str]]]  # each word's pronunciations, as phone names


def compile_grammar(
    source: str | os.PathLike[str] | Sequence[str] | Grammar,
    model: Model,
    *,
    lexicon: str | os.PathLike[str] | Spellings | None = None,
    guess: bool = True,
    strict: bool = False,
) -> Network:
    """Compile a grammar file, a builtin or a list of phrases; or map a saved network.

    `lexicon` gives pronunciations of your own, as a file or a mapping. Without `guess`, a word
    that neither it nor the model's dictionary has is an error. With `strict`, so is a loose header.
    """
    if isinstance(source, str | os.PathLike) and is_container(Path(source)):
        if lexicon is not None:
            raise LexiconError(f"{source}: is compiled already; give the lexicon with its grammar")
        return load_network(source, model)
    grammar = source if isinstance(source, Grammar) else load_grammar(source, strict=strict)
    extra = read_lexicon(lexicon) if isinstance(lexicon, str | os.PathLike) else lexicon
    extra = _with_own_lexicons(grammar, extra or {})
    graph = grammar.graph
    try:
        spoken = [word for word in graph.words if word != GARBAGE]
        found = model.lexicon.pronounce(spoken, extra=extra, guess=guess)
        layout = compile_layout(graph, found.by_word, model)
    except (GrammarError, LexiconError) as error:
        raise type(error)(f"{grammar.name}: {error}") from None
    guessed = {word: tuple(map(" ".join, found.by_word[word])) for word in found.guessed}
    return Network(layout, graph.words, grammar, guessed, model)


def _with_own_lexicons(grammar: Grammar, given: Spellings) -> Spellings:
    """What the caller gives outranks the lexicons that a grammar names, and earlier ones later."""
    spellings = dict(given)
    for path in grammar.lexicons:
        known = set(map(headword, spellings))
        try:
            entries = read_lexicon(path)
        except LexiconError as error:  # SRGS lets a grammar name one for another recogniser
            log.warning("%s: a lexicon is left out: %s", grammar.name, error)
        else:
            spellings |= {
                word: ways for word, ways in entries.items() if headword(word) not in known
            }
    return spellings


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
