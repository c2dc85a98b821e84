"""A model's search settings, as the integers and tables that the search reads."""

import numpy as np

from offhook.kernels.costs import MAX_COST, NAT, to_cost
from offhook.kernels.decorators import read_only
from offhook.search.settings import SearchSettings
from offhook.search.state import Rules
from offhook.storage.container import Arrays, checked, require

_SUMMED_NATS = 8  # beyond this gap the likelier path is all of the sum


def search_rules(settings: SearchSettings, arrays: Arrays, states: int, pauses: int) -> Rules:
    weight = settings.acoustic_weight
    transitions = checked(arrays, "transitions", np.int32, (states, 2), (0, MAX_COST))
    weighted = transitions * weight
    weighted[:pauses] += to_cost(settings.pause_cost)
    gaps = np.arange(round(_SUMMED_NATS * NAT * weight) if settings.sum_paths else 0)
    return Rules(
        transitions=_with_garbage(weighted),
        beam=to_cost(settings.beam),
        max_active=settings.max_active,
        min_active=settings.min_active,
        garbage_cost=to_cost(settings.garbage_cost),
        cut_cost=to_cost(settings.cut_cost),
        voice_margin=to_cost(settings.voice_margin),
        other_speech_cost=to_cost(settings.other_speech_cost),
        pause_states=pauses,
        sum_gains=read_only(
            np.rint(np.log1p(np.exp(-gaps / NAT / weight)) * NAT * weight), np.int32
        ),
        durations=_durations(settings, arrays, states),
        word_duration_cost=to_cost(settings.word_duration_cost),
        nbest=1,
        trace_states=False,
    )


def _with_garbage(by_state: np.ndarray) -> np.ndarray:
    return read_only(np.pad(np.rint(by_state), ((0, 1), (0, 0))), np.int32)


def _durations(settings: SearchSettings, arrays: Arrays, states: int) -> np.ndarray:
    is_used = settings.state_duration_weight or settings.word_duration_cost
    require("durations" in arrays or not is_used, "this model has no durations to score")
    if "durations" in arrays:
        stored = checked(arrays, "durations", np.int32, (states, 3), (0, 1 << 16))
        if is_used:
            return _with_garbage(stored * [1, settings.state_duration_weight, 1])
    return read_only(np.zeros((0, 3), np.int32))
