"""What the trainer's loop needs from each kind of scorer."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from offhook.acoustic.units import NOISE, Units
from offhook.frontend.settings import FrontEndSettings
from offhook.kernels.costs import NAT
from offhook.model import Model
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.data.stays import Labeller
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.work.workspace import Arrays, Workspace

FIRST_LEAVING = 0.3


class Task(NamedTuple):
    """One stage's circumstances."""

    stage: Stage
    labeller: Labeller
    shards: list[Shard]
    set_aside: list[Shard]
    seed: int
    folder: Path
    work: Workspace
    assemble: Callable[["Export"], Model]
    front_end: FrontEndSettings
    prior: np.ndarray  # the mean cepstra of a line that has not been heard yet
    partner: Model | None = None  # see `Stage.average_with`

    @property
    def units(self) -> Units:
        return self.labeller.units


class Export(NamedTuple):
    """A scorer as the model file holds it."""

    header: dict[str, Any]
    arrays: Arrays
    leaving: np.ndarray  # each state's chance of being left, at each step


class Learner(Protocol):
    """A checkpoint is arrays, so that the loop can store it after every iteration."""

    def begin(self, source: Source) -> Arrays: ...

    def recover(self, model: Model) -> Arrays:
        """Undo `export`, as far as quantisation allows."""

    def improve(self, checkpoint: Path, iteration: int, source: Source) -> Arrays: ...

    def export(self, checkpoint: Arrays) -> Export: ...


def phones_of_states(units: Units) -> np.ndarray:
    """Silence and noise count as one phone, since to confuse them is no error."""
    return np.maximum(units.owners[:, 0], NOISE)


def pause_states(units: Units) -> int:
    return int(np.count_nonzero(units.owners[:, 0] <= NOISE))


def leaving_of(model: Model) -> np.ndarray:
    return np.exp(-model.arrays["transitions"][:, 1] / NAT)


def chance_of_leaving(visits: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return np.clip((visits + 1) / (steps + 2), 0.01, 0.9)
