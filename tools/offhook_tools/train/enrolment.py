"""Lexicon entries for a word in any language, from a few recordings of it."""

from collections.abc import Mapping

import numpy as np

from offhook.channel.state import SPEECH_MEAN
from offhook.errors import AudioError
from offhook.grammar.graph import Arc, WordGraph
from offhook.kernels.costs import NAT
from offhook.lexicon.dictionary import Pronunciation
from offhook.model import Model
from offhook.network.layouts import compile_layout
from offhook.search.decode import decode_features
from offhook_tools.train.data.features import Listener
from offhook_tools.train.data.shards import RATE
from offhook_tools.train.data.transcription import transcribe, unit_loop

_CANDIDATES = 10  # from each recording
_UNIT_COST = 2.0
_BEAM = 200 * NAT
_LONGEST_SECONDS = 10


class Enroller:
    def __init__(self, model: Model) -> None:
        self._model, self._loop = model, unit_loop(model, _UNIT_COST)

    def entries(self, recordings: Mapping[str, np.ndarray]) -> list[Pronunciation]:
        """Return the string of units that suits all the 8 kHz recordings, and then each one's."""
        takes = [self._features(name, samples) for name, samples in recordings.items()]
        found = [transcribe(self._model, self._loop, take, _CANDIDATES) for take in takes]
        for name, strings in zip(recordings, found, strict=True):
            if not strings:
                raise AudioError(f"{name}: no word fits it; record the name alone")
        candidates = list(dict.fromkeys(string for strings in found for string in strings))
        totals = sum(self._costs(candidates, take) for take in takes)
        shared = candidates[int(np.argmin(totals))]
        return list(dict.fromkeys([shared, *(strings[0] for strings in found)]))

    def _features(self, name: str, samples: np.ndarray) -> np.ndarray:
        if len(samples) > _LONGEST_SECONDS * RATE:
            raise AudioError(f"{name}: lasts over {_LONGEST_SECONDS} s; record the name alone")
        listener = Listener.of(self._model)
        unheard = self._model.channel.level_prior_weight
        for _ in range(2):  # a take that starts loud shows its background only at its end
            features = listener.hear(samples)
            if listener.line.means["weight"][SPEECH_MEAN, 0] > unheard:
                return features
        raise AudioError(f"{name}: holds no speech; record the name again")

    def _costs(self, candidates: list[Pronunciation], features: np.ndarray) -> np.ndarray:
        """Score every candidate in one search, so that their costs can be compared."""
        model, names = self._model, [" ".join(string) for string in candidates]
        arcs = [Arc(word, 1, _UNIT_COST * len(string)) for word, string in enumerate(candidates)]
        spellings = {name: [string] for name, string in zip(names, candidates, strict=True)}
        layout = compile_layout(
            WordGraph(names, [arcs, []], {1: 0.0}), spellings, model, hesitations=False
        )
        rules = model.rules._replace(nbest=len(names), beam=_BEAM)
        costs = np.full(len(names), 2 * _BEAM)
        for ending in decode_features(model.scorer, layout, rules, features):
            word = ending.path[:, 0].max()
            costs[word] = min(costs[word], ending.cost)
        return costs
