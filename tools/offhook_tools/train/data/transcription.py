"""Speech to the units that fit it best, with no transcript: the source of derived lexicons."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from offhook.acoustic.units import NOISE, SILENCE, Position
from offhook.grammar.graph import Arc, WordGraph
from offhook.kernels.costs import NAT
from offhook.lexicon import Lexicon
from offhook.lexicon.dictionary import Pronunciation
from offhook.model import Model, load_model
from offhook.network.layouts import MAX_PHONES, compile_layout
from offhook.search.decode import decode_features
from offhook.search.layout import Layout
from offhook_tools.train.data.features import load_features
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.lexicon.build import is_whole_word, revised
from offhook_tools.train.recipes.recipe import LexiconSettings

_UNIT_COST = 1.0  # nats, against a string that spells out every accident of one recording


def unit_loop(model: Model, cost: float = _UNIT_COST) -> Layout:
    """Return a network of any units in any order, each labelled by its place among the phones."""
    units = model.units
    usable = [n for n, name in enumerate(units.phones) if n > NOISE and not is_whole_word(name)]
    own_cost = cost - model.search.word_cost
    arcs = [Arc(n, 1, own_cost) for n in usable or range(NOISE + 1, len(units.phones))]

    def inside_one_word(phone: int, left: int, right: int, _: int) -> tuple[int, ...]:
        position = Position.FIRST * (left == SILENCE) | Position.LAST * (right == SILENCE)
        return units.states(phone, left, right, position)

    return compile_layout(
        WordGraph(units.phones, [arcs, arcs], {1: 0.0}),
        {name: [[name]] for name in units.phones},
        model,
        hesitations=False,
        states_of=inside_one_word if len(units.arrays["nodes"]) else None,
    )


def transcribe(
    model: Model, loop: Layout, features: np.ndarray, nbest: int = 1
) -> list[Pronunciation]:
    """Return distinct strings of units, best first."""
    rules = model.rules._replace(nbest=nbest, beam=20 * NAT, max_active=2000)
    endings = decode_features(model.scorer, loop, rules, features)
    strings = (tuple(model.units.phones[n] for n in e.path[:, 0] if n >= 0) for e in endings)
    return [string for string in dict.fromkeys(strings) if len(string) <= MAX_PHONES][:nbest]


def transcribe_words(
    model_path: Path, features: Path, shard: Shard
) -> list[tuple[int, str, Pronunciation]]:
    """Return the place in its corpus, the word and the units of each recording of one word."""
    model = load_model(model_path)
    loop = unit_loop(model)
    return [
        (recording.position, recording.words[0], string)
        for recording, frames in zip(shard.recordings, load_features(features, shard), strict=True)
        if len(recording.words) == 1
        for string in transcribe(model, loop, frames)
    ]


def with_derived_entries(
    lexicon: Lexicon,
    settings: LexiconSettings,
    tokens: Iterable[Sequence[tuple[int, str, Pronunciation]]],
) -> Lexicon:
    """Add the entries of each word's first few recordings: Lee and others' APL or AL."""
    derived: dict[str, list[Pronunciation]] = {}
    for _, word, string in sorted(token for part in tokens for token in part):
        derived.setdefault(word, []).append(string)
    entries: dict[str, list[Pronunciation]] = {}
    listed = lexicon.pronounce(derived).by_word if settings.keep_listed else {}
    if settings.segment_units:  # until now its entries only held the words' places
        entries, listed = {word: [] for word in lexicon.entries()}, {}
    for word, strings in derived.items():
        entries[word] = list(dict.fromkeys([*listed.get(word, ()), *strings[: settings.derived]]))
    return revised(lexicon, entries)
