"""The one trainer. Each stage aligns, ties states, and then accumulates and updates in a loop."""

import dataclasses
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from offhook.acoustic.units import Units
from offhook.errors import CorpusError
from offhook.frontend.settings import FrontEndSettings
from offhook.kernels.costs import to_costs
from offhook.model import Model, load_model
from offhook.search.confidence import Calibration
from offhook.search.settings import SearchSettings
from offhook.storage.container import prefixed
from offhook_tools.extras import require_extra
from offhook_tools.train import state_profiles
from offhook_tools.train.calibration import calibrate
from offhook_tools.train.data.codebooks import Codebooks, train_codebooks
from offhook_tools.train.data.stays import UNBIASED, Bias, Labeller
from offhook_tools.train.learners.accumulate import log_transitions
from offhook_tools.train.learners.discrete.learner import DiscreteLearner
from offhook_tools.train.learners.learner import Export, Learner, Task
from offhook_tools.train.learners.mixtures.learner import MixtureLearner
from offhook_tools.train.materials import Materials
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.units.inventory import Inventory
from offhook_tools.train.units.tying import Tying
from offhook_tools.train.units.vocabulary import relevant_contexts
from offhook_tools.train.work.workspace import (
    Arrays,
    Workspace,
    fingerprint,
    load_arrays,
    remembered,
)


class Trained(NamedTuple):
    """What a stage leaves behind."""

    model: Path
    checkpoint: Path | None  # none for a model that came from elsewhere
    aligner: Path  # the latest model of mixtures on plain recordings, which may be this one
    aligned_by: Path  # the model whose alignments it was last trained on


class Trainer:
    """Trains from nothing, or goes on from a `base` model."""

    def __init__(self, recipe: Recipe, work: Workspace, base: Model | None = None) -> None:
        if base is None and (recipe.stage[0].units != "phones" or recipe.stage[0].neural):
            raise CorpusError(
                f'{recipe.name}: the first stage must have units = "phones", and not be neural'
            )
        self._recipe, self._work, self._base = recipe, work, base
        self._materials = Materials(recipe, work, base)

    def train(self) -> Model:
        with threadpool_limits(1, "blas"):  # the workers have the other cores
            return self._finish(self._run_stages())

    def _run_stages(self) -> Trained:
        recipe, key, last = self._recipe, self._materials.key, None
        if self._base:
            path = self._work.folder / f"base-{key}.model"
            self._base.save(path)
            last = Trained(path, None, path, path)
        calls = (recipe.calls, [corpus.copies for corpus in recipe.corpus])
        for number, stage in enumerate(recipe.stage, 1):
            relevant = np.zeros(0, np.int64)
            if stage.vocabulary and recipe.vocabulary:
                if last is None:
                    raise CorpusError(f"{recipe.name}: the first stage cannot favour a vocabulary")
                relevant = relevant_contexts(recipe.vocabulary, load_model(last.aligner))
            is_mce = stage.mixtures is not None and stage.mixtures.method == "mce"
            circumstances = (stage.simulate and calls, relevant.tolist(), is_mce and recipe.search)
            key = fingerprint(key, stage, recipe.front_end, *circumstances)
            self._work.say(f"stage {number} of {len(recipe.stage)}")
            folder = self._work.folder / f"stage-{number}-{key}"
            model = folder / "trained.model"
            if not model.exists():
                self._train_stage(stage, folder, last, relevant).save(model)
            aligned_by = last.aligner if last else model
            can_align = stage.scorer == "mixtures" and not stage.simulate and not stage.vocabulary
            checkpoint = folder / f"iteration-{stage.iterations}.npz"
            last = Trained(model, checkpoint, model if can_align else aligned_by, aligned_by)
        assert last is not None
        return last

    def _train_stage(
        self, stage: Stage, folder: Path, last: Trained | None, relevant: np.ndarray
    ) -> Model:
        materials, work, seed = self._materials, self._work, self._recipe.seed
        folder.mkdir(parents=True, exist_ok=True)
        continued = load_model(last.model) if last and stage.units == "same" else None
        front_end = continued.front_end if continued else stage.front_end or self._recipe.front_end
        inventory, shards = Inventory(materials.phones, stage), materials.corpus.share(stage.share)
        set_aside = materials.corpus.set_aside if stage.neural else []
        aligner = last.aligner if last else self._flat_model(inventory, front_end, folder)
        if not continued:
            _require_alignable(inventory, load_model(aligner).units)
        alignments = materials.alignments(aligner, shards + set_aside, is_flat=last is None)
        source = materials.source(stage, front_end, alignments, shards + set_aside)

        codebooks = None
        if stage.discrete and not continued:
            needs = (stage.discrete, front_end, len(inventory.phones), source, shards, seed, work)
            codebooks = Codebooks.of(remembered(folder / "codebooks.npz", train_codebooks, *needs))
        tying = Tying(stage, source, shards, relevant, work)
        if continued:
            units = continued.units
        else:
            tied = remembered(folder / "units.npz", tying.units, inventory, codebooks)
            units = Units(materials.phones, tied)
        work.say(f"  {units.state_count:,} states")
        is_biased = "bias" in stage.vocabulary
        bias = Bias(**remembered(folder / "bias.npz", tying.bias)) if is_biased else UNBIASED
        assemble = functools.partial(self._assemble, front_end, units)
        as_shipped = functools.partial(assemble, search=self._recipe.search)
        task = Task(stage, Labeller(units, bias), shards, set_aside, seed, folder, work, as_shipped)
        learner = _learner(task, codebooks)

        checkpoint = folder / "iteration-0.npz"
        if not continued:
            remembered(checkpoint, learner.begin, source)
        elif last and last.checkpoint:
            checkpoint = last.checkpoint
        else:
            remembered(checkpoint, learner.recover, continued)
        for iteration in range(1, stage.iterations + 1):
            if iteration in stage.realign and iteration > 1:
                aligner = checkpoint.with_suffix(".model")
                assemble(learner.export(load_arrays(checkpoint))).save(aligner)
                source = materials.source(
                    stage, front_end, materials.alignments(aligner, shards), shards
                )
            previous, checkpoint = checkpoint, folder / f"iteration-{iteration}.npz"
            remembered(checkpoint, learner.improve, previous, iteration, source)
        return assemble(learner.export(load_arrays(checkpoint)))

    def _flat_model(self, inventory: Inventory, front_end: FrontEndSettings, folder: Path) -> Path:
        units, path = Units(inventory.phones, inventory.plain_units()), folder / "flat.model"
        export = MixtureLearner.untrained(units, front_end.dimensions)
        self._assemble(front_end, units, export).save(path)
        return path

    def _assemble(
        self,
        front_end: FrontEndSettings,
        units: Units,
        export: Export,
        search: SearchSettings | None = None,
    ) -> Model:
        """Without `search`, the model gets the settings that suit alignment."""
        untimed = {
            "state_duration_weight": 0.0,
            "word_duration_cost": 0.0,
        }  # it has no durations yet
        header = {
            "name": "unfinished",
            "front_end": dataclasses.asdict(front_end),
            "channel": dataclasses.asdict(self._recipe.channel),
            "search": dataclasses.asdict(search or SearchSettings()) | untimed,
            "calibration": dataclasses.asdict(Calibration()),
            "scorer": export.header,
        }
        arrays = {
            "channel.prior": self._materials.prior(front_end),
            "transitions": to_costs(-log_transitions(export.leaving)),
            **prefixed("units", units.arrays),
            **prefixed("scorer", export.arrays),
            **prefixed("lexicon", self._materials.lexicon.arrays),
        }
        return Model(header, arrays)

    def _finish(self, last: Trained) -> Model:
        """Give the last stage's model all that a call needs besides its scorer."""
        recipe, materials, trained = self._recipe, self._materials, load_model(last.model)
        arrays = {
            **trained.arrays,
            **self._profiles(last, trained),
            **prefixed("lexicon", materials.final_lexicon(last.model).arrays),
        }
        header = {
            **trained.header,
            "name": recipe.name,
            "channel": dataclasses.asdict(recipe.channel),
            "search": dataclasses.asdict(recipe.search),
        }
        calibration = Calibration(threshold=recipe.confidence.threshold)
        if self._base:  # a site's few calls would fit it worse than the base's many did
            calibration = self._base.calibration
        elif recipe.confidence.trials:
            if not materials.corpus.set_aside:
                self._work.say("no speaker is set aside, so confidence will be too high")
            shards = materials.corpus.set_aside or materials.corpus.shards
            path = last.model.with_stem("uncalibrated")
            Model(header, arrays).save(path)
            alignments = materials.word_alignments(last.aligner, path, shards)
            calibration = calibrate(path, alignments, shards, recipe, self._work)
        return Model({**header, "calibration": dataclasses.asdict(calibration)}, arrays)

    def _profiles(self, last: Trained, trained: Model) -> Arrays:
        recipe, materials = self._recipe, self._materials
        if self._base and all(stage.units == "same" for stage in recipe.stage):
            return {name: a for name, a in self._base.arrays.items() if name not in trained.arrays}

        def measure() -> Arrays:
            shards = materials.corpus.share(recipe.stage[-1].share)[: state_profiles.SHARDS]
            cepstra = dataclasses.replace(trained.front_end, derivatives=0, energy=None)
            alignments = materials.alignments(last.aligned_by, shards)
            source = materials.source(recipe.stage[-1], cepstra, alignments, shards)
            found = state_profiles.profile_states(
                trained.units, source, shards, recipe.seed, self._work
            )
            if trained.scorer.stride > 1:  # its states last a step or two, whatever is said
                del found["durations"]
            return found

        return remembered(last.model.with_name("profiles.npz"), measure)


def _require_alignable(inventory: Inventory, aligner: Units) -> None:
    for phone, length in enumerate(inventory.lengths):
        if length > aligner.length(phone):
            raise CorpusError(
                f"a stage gives {inventory.phones[phone]} {length} states, but the stage that "
                f"aligns for it has {aligner.length(phone)}; give that one as many"
            )


def _learner(task: Task, codebooks: Codebooks | None) -> Learner:
    if task.stage.discrete:
        return DiscreteLearner(task, codebooks)
    if not task.stage.neural:
        return MixtureLearner(task)
    with require_extra("neural"):
        from offhook_tools.train.learners.neural.learner import NeuralLearner
    return NeuralLearner(task)
