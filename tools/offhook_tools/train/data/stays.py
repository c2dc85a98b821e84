"""Examples as the learners see them: stays in the states of the units being trained."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from offhook.acoustic.units import Units
from offhook_tools.train.data.examples import Examples
from offhook_tools.train.data.segments import context_keys, states_of


class Stays(NamedTuple):
    states: np.ndarray
    frames: np.ndarray
    weights: np.ndarray  # how much each counts
    ends: np.ndarray  # of each example, among the stays
    segments: np.ndarray  # the first segment of each

    def examples(self) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Yield each example's frames, its stays, and which of those each frame is in."""
        frame = 0
        for start, end in zip([0, *self.ends[:-1]], self.ends, strict=False):
            aligned = np.repeat(np.arange(end - start), self.frames[start:end])
            yield slice(frame, frame := frame + len(aligned)), slice(start, end), aligned

    def visits(self, states: int) -> np.ndarray:
        return np.bincount(self.states, self.weights, states)


class Bias(NamedTuple):
    """Weights for some phones in context. All others count once."""

    keys: np.ndarray  # sorted; see `context_keys`
    weights: np.ndarray

    def of(self, segments: np.ndarray) -> np.ndarray:
        keys = context_keys(segments)
        places = np.searchsorted(self.keys, keys)
        return np.where(
            np.append(self.keys, -1)[places] == keys, np.append(self.weights, 1)[places], 1.0
        )


UNBIASED = Bias(np.zeros(0, np.int64), np.zeros(0))


class Labeller(NamedTuple):
    units: Units
    bias: Bias = UNBIASED

    def stays(self, examples: Examples) -> Stays:
        """Join the segments that the aligner told apart and these units do not."""
        segments, ends, groups = examples.segments, examples.ends, self.units.groups
        states = states_of(segments, self.units)
        # Speakers of unknown gender take turns in each group.
        own = np.where(examples.genders < 0, np.arange(len(ends)), examples.genders) % len(groups)
        states = groups[np.repeat(own, np.diff(ends, prepend=0)), states].astype(np.int32)
        is_new = (np.diff(states, prepend=-1) != 0) | (np.diff(segments["place"], prepend=0) <= 0)
        is_new[ends[:-1]] = True
        firsts = np.flatnonzero(is_new)
        frames = np.add.reduceat(segments["frames"], firsts) if len(firsts) else firsts
        heads = segments[firsts]
        return Stays(
            states[firsts], frames, self.bias.of(heads), np.searchsorted(firsts, ends), heads
        )
