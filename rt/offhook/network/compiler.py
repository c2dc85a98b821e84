"""A grammar, a lexicon and a model's units to a network."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from offhook.errors import GrammarError, LexiconError
from offhook.grammar import Grammar, any_of, load_grammar
from offhook.grammar.graph import GARBAGE
from offhook.grammar.kinds.spare_words import RESPELLINGS, spare_words
from offhook.lexicon import read_lexicon
from offhook.lexicon.dictionary import Alias, headword
from offhook.lexicon.lexicon import Pronunciations
from offhook.model import Model
from offhook.network.layouts import Spellings, compile_layout
from offhook.network.network import Network
from offhook.network.pronunciations import spellings_of
from offhook.network.saved import load_network
from offhook.network.sound_alikes import sound_alikes
from offhook.network.strings import repeatable_words
from offhook.storage.container import is_container

log = logging.getLogger("offhook.grammar")

Source = str | os.PathLike[str] | Sequence[str] | Grammar


def compile_grammar(
    source: Source | Mapping[str, Source],
    model: Model,
    *,
    lexicon: str | os.PathLike[str] | Spellings | None = None,
    guess: bool = True,
    strict: bool = False,
    spot: bool = False,
    warn: bool = True,
) -> Network:
    """Compile a grammar file, a builtin or a list of phrases; or map a saved network.

    A dict of those, by name, gives one network that hears them all.
    `lexicon` gives pronunciations of your own, as a file or a mapping. Without `guess`, a word
    that neither it nor the model's dictionary has is an error. With `strict`, so is a loose header.
    With `spot`, the phrases are found inside any other speech. Without `warn`, no time is spent
    looking for entries that sound alike.
    """
    if isinstance(source, str | os.PathLike) and is_container(Path(source)):
        if lexicon is not None:
            raise LexiconError(f"{source}: is compiled already; give the lexicon with its grammar")
        network = load_network(source, model)
        if spot and not network.spots:
            raise GrammarError(f"{source}: was not compiled to spot; compile its grammar with that")
        return network
    grammar, saved = _load(source, model, strict, spot)
    extra = read_lexicon(lexicon) if isinstance(lexicon, str | os.PathLike) else lexicon
    extra = _with_own_lexicons(grammar, {**saved, **(extra or {})})
    graph = grammar.graph
    if spot and graph.is_language_model:
        raise GrammarError(f"{grammar.name}: an n-gram model has no phrases to spot; give a list")
    try:
        found = _pronounce(grammar, model, extra, guess)
        layout = compile_layout(graph, found.by_word, model, senses=grammar.senses, spot=spot)
    except (GrammarError, LexiconError) as error:
        raise type(error)(f"{grammar.name}: {error}") from None
    guessed = {word: tuple(map(" ".join, found.by_word[word])) for word in found.guessed}
    network = Network(layout, graph.words, grammar, guessed, model, repeatable_words(graph))
    network.warnings = tuple(sound_alikes(grammar, found.by_word)) if warn else ()
    for warning in network.warnings:
        log.warning("warning: %s", warning)
    return network


def _load(
    source: Source | Mapping[str, Source], model: Model, strict: bool, spot: bool
) -> tuple[Grammar, Spellings]:
    """With the pronunciations that saved networks among the sources hold."""
    if isinstance(source, Mapping):
        members = {name: _load(each, model, strict, spot) for name, each in source.items()}
        saved = {word: ways for _, own in members.values() for word, ways in own.items()}
        return any_of({name: grammar for name, (grammar, _) in members.items()}), saved
    if isinstance(source, Grammar):
        return source, {}
    if isinstance(source, str | os.PathLike) and is_container(Path(source)):
        network = load_network(source, model)
        return network.grammar, spellings_of(network, model.units)
    return load_grammar(source, strict=strict, spot=spot), {}


def _pronounce(grammar: Grammar, model: Model, extra: Spellings, guess: bool) -> Pronunciations:
    """A builtin's rare words are not the user's to answer for, so none is refused or reported."""
    spare = spare_words(grammar)
    needed = [word for word in grammar.graph.words if word != GARBAGE and word not in spare]
    found = model.lexicon.pronounce(needed, extra=extra, guess=guess)
    if not spare:
        return found
    known = {word: [Alias(way.split()) for way in ways] for word, ways in RESPELLINGS.items()}
    rest = model.lexicon.pronounce(spare, extra={**known, **extra}, guess=guess, strict=False)
    return Pronunciations(found.by_word | rest.by_word, found.guessed)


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
