"""The phones of a stage: how many states each has, and which may depend on their context."""

from collections.abc import Sequence

import numpy as np

from offhook.acoustic.units import NO_ROOT, NOISE, Position
from offhook_tools.train.data.shards import GENDERS
from offhook_tools.train.lexicon.build import is_whole_word
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.work.workspace import Arrays


class Inventory:
    """A phone with full stops in its name, as a Mandarin Final has, is several sounds in a row."""

    def __init__(self, phones: Sequence[str], stage: Stage) -> None:
        self.phones = tuple(phones)
        is_word = np.array([is_whole_word(phone) for phone in phones])
        sounds = [[phone] if is_whole_word(phone) else phone.split(".") for phone in phones]
        extra = np.array([len(own) - 1 for own in sounds])
        self.lengths = np.where(is_word, stage.states_per_word, stage.states_per_phone + extra)
        self.lengths[: NOISE + 1] = stage.states_per_pause or stage.states_per_phone
        self.has_context = ~is_word & (np.arange(len(phones)) > NOISE)
        # As its neighbour's context, a phone is only its nearest sound.
        self.first_sounds, self.last_sounds = (
            np.unique([own[end] for own in sounds], return_inverse=True)[1] for end in (0, -1)
        )

    def plain_units(self) -> Arrays:
        """Units with no context."""
        is_state = np.arange(self.lengths.max()) < self.lengths[:, None]
        roots = np.full(is_state.shape, NO_ROOT, np.int32)
        roots[is_state] = ~np.arange(self.lengths.sum())
        return {
            "roots": roots,
            "nodes": np.zeros((0, 4), np.int32),
            "questions": np.zeros((0, max(len(self.phones), len(Position))), np.uint8),
            "owners": np.argwhere(is_state).astype(np.int32),
        }


def by_gender(units: Arrays) -> Arrays:
    """Give each gender its own copy of every state but those of pauses."""
    owners = units["owners"]
    is_speech = owners[:, 0] > NOISE
    groups = np.arange(len(owners)) + np.outer(range(len(GENDERS)), is_speech * is_speech.sum())
    copies = [owners[is_speech]] * (len(GENDERS) - 1)
    return units | {"owners": np.concatenate([owners, *copies]), "groups": groups.astype(np.int32)}
