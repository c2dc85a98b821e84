"""Training mixtures: accumulate over the shards, update, and split."""

import functools
from pathlib import Path

import numpy as np

from offhook.acoustic.units import Units
from offhook.model import Model
from offhook.storage.container import section
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.data.stays import Labeller
from offhook_tools.train.data.transforms import fit_transform, gather_scatter
from offhook_tools.train.learners.accumulate import accumulate
from offhook_tools.train.learners.lattice_free import StateBigram
from offhook_tools.train.learners.learner import (
    FIRST_LEAVING,
    Export,
    Task,
    chance_of_leaving,
    leaving_of,
    pause_states,
)
from offhook_tools.train.learners.mixtures.gaussians import Gaussians
from offhook_tools.train.learners.mixtures.mce import MCE_STEP, error_statistics
from offhook_tools.train.learners.mixtures.mmi import MMI_STEP, count_pairs, mmi_statistics
from offhook_tools.train.recipes.stage import MixtureSettings
from offhook_tools.train.work.workspace import Arrays, load_arrays

_PRIOR_FRAMES = 10
_GROWING_SHARE = 0.7  # of a stage's iterations; the rest let the last splits settle


def _export(gaussians: Gaussians, leaving: np.ndarray, units: Units) -> Export:
    header = {"kind": "mixtures", "pause_states": pause_states(units)}
    return Export(header, gaussians.quantised(), leaving)


def _towards(stored: Arrays, moments: np.ndarray, variance_floor: float, is_first: bool) -> Arrays:
    """Maximum a posteriori: the stage's first Gaussians count as a few frames each."""
    gaussians = Gaussians.of(stored)
    prior = _PRIOR_FRAMES * gaussians.moments() if is_first else stored["prior"]
    adapted = gaussians.updated(moments + prior, variance_floor)
    return stored | {"means": adapted.means, "variances": adapted.variances, "prior": prior}


def _accumulate_shard(
    checkpoint: Path, labeller: Labeller, source: Source, soft: bool, shard: Shard
) -> Arrays:
    stored = load_arrays(checkpoint)
    gaussians, examples = Gaussians.of(stored), source.examples(shard)
    stays, units = labeller.stays(examples), labeller.units
    statistics = accumulate(
        gaussians.linear_form(),
        gaussians.first,
        gaussians.points(examples.features),
        stays,
        stored["leaving"],
        pause_states(units),
        soft,
    )
    return statistics | {"visits": stays.visits(units.state_count)}


class MixtureLearner:
    def __init__(self, task: Task) -> None:
        self._task, self._settings = task, task.stage.mixtures or MixtureSettings()

    @staticmethod
    def untrained(units: Units, dimensions: int) -> Export:
        flat = Gaussians.flat(
            np.zeros((dimensions, dimensions)), np.zeros(dimensions), units.state_count + 1
        )
        return _export(flat, np.full(units.state_count, FIRST_LEAVING), units)

    def begin(self, source: Source) -> Arrays:
        task, states = self._task, self._task.units.state_count
        gather = functools.partial(gather_scatter, source, len(task.units.phones))
        scatter = task.work.total("measuring the features", gather, task.shards)["scatter"]
        flat = Gaussians.flat(*fit_transform(scatter, self._settings.decorrelate), states + 1)
        return flat._asdict() | {
            "leaving": np.full(states, FIRST_LEAVING),
            "is_flat": np.array(True),
        }

    def recover(self, model: Model) -> Arrays:
        gaussians = Gaussians.of_quantised(section("scorer", model.arrays))
        return gaussians._asdict() | {"leaving": leaving_of(model)}

    def improve(self, checkpoint: Path, iteration: int, source: Source) -> Arrays:
        task, settings, stored = self._task, self._settings, load_arrays(checkpoint)
        if settings.is_discriminative:
            return self._discriminate(checkpoint, iteration, source)
        # Flat Gaussians know nothing, so their first estimate must trust the alignment.
        soft = settings.method != "segmental-k-means" and "is_flat" not in stored
        job = functools.partial(_accumulate_shard, checkpoint, task.labeller, source, soft)
        total = task.work.total(f"iteration {iteration}", job, task.shards)
        task.work.say(
            f"  iteration {iteration}: {len(stored['weights']):,} Gaussians, "
            f"log likelihood {total['likelihood'] / total['frames']:.3f} a frame"
        )
        if settings.method == "map":
            return _towards(stored, total["moments"], settings.variance_floor, iteration == 1)
        gaussians = Gaussians.of(stored)
        frames = np.add.reduceat(total["moments"][:, 0], gaussians.first[:-1])
        gaussians = gaussians.updated(total["moments"], settings.variance_floor)
        if iteration < task.stage.iterations:
            rng = np.random.default_rng([task.seed, iteration])
            gaussians = gaussians.split(self._sizes(iteration, frames), rng)
        return gaussians._asdict() | {"leaving": chance_of_leaving(total["visits"], frames[:-1])}

    def _discriminate(self, checkpoint: Path, iteration: int, source: Source) -> Arrays:
        task, settings, stored = self._task, self._settings, load_arrays(checkpoint)
        model, name = task.folder / f"rival-{iteration}.model", f"iteration {iteration}"
        task.assemble(self.export(stored)).save(model)
        count = min(settings.iteration_shards or len(task.shards), len(task.shards))
        first = (iteration - 1) * count
        shards = [task.shards[turn % len(task.shards)] for turn in range(first, first + count)]
        if settings.method == "mce":
            job = functools.partial(error_statistics, model, checkpoint, task.labeller, source)
            total, step = task.work.total(name, job, shards), MCE_STEP
            task.work.say(f"  {name}: MCE loss {total['loss'] / total['examples']:.4f} an example")
        else:
            job = functools.partial(count_pairs, task.labeller, source)
            bigram = StateBigram.of_counts(task.work.total("counting states", job, shards)["pairs"])
            job = functools.partial(
                mmi_statistics, model, checkpoint, bigram, task.labeller, source
            )
            total, step = task.work.total(name, job, shards), MMI_STEP
            task.work.say(f"  {name}: MMI {total['loss'] / total['frames']:.4f} a frame")
        moved = Gaussians.of(stored).moved_apart(total["moments"], settings.variance_floor, step)
        return stored | moved._asdict()

    def _sizes(self, iteration: int, frames: np.ndarray) -> np.ndarray:
        """Grow geometrically to each mixture's most, as far as its data allows."""
        settings = self._settings
        most = np.full(len(frames), settings.gaussians)
        most[: pause_states(self._task.units)] = settings.pause_gaussians
        most[-1] = settings.garbage_gaussians
        progress = min(1, iteration / max(1, int(_GROWING_SHARE * self._task.stage.iterations)))
        return np.minimum(np.rint(most**progress), frames // settings.frames_per_gaussian)

    def export(self, checkpoint: Arrays) -> Export:
        task, gaussians = self._task, Gaussians.of(checkpoint)
        if self._settings.merge_garbage:
            size = self._settings.garbage_gaussians
            gaussians = gaussians.with_merged_garbage(pause_states(task.units), size, task.seed)
        return _export(gaussians, checkpoint["leaving"], task.units)
