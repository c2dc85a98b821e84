"""The one trainer. Each stage aligns, ties states, and then accumulates and updates in a loop."""

import dataclasses
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from offhook.confidence import Calibration
from offhook.container import prefixed
from offhook.costs import to_costs
from offhook.errors import CorpusError
from offhook.frontend.settings import FrontEndSettings
from offhook.model import Model, load_model
from offhook.network.units import Units
from offhook.search.settings import SearchSettings
from offhook_tools.extras import require_extra
from offhook_tools.train.calibration import calibrate
from offhook_tools.train.examples import Source
from offhook_tools.train.learner import Export, Learner, Task
from offhook_tools.train.materials import Materials
from offhook_tools.train.mixture_learner import MixtureLearner
from offhook_tools.train.recipe import Recipe, Stage
from offhook_tools.train.shards import Shard
from offhook_tools.train.trees import gather_contexts, merge_contexts, phone_units, triphone_units
from offhook_tools.train.workspace import Arrays, Workspace, fingerprint, load_arrays, remembered


class Trained(NamedTuple):
    """What a stage leaves behind."""

    model: Path
    checkpoint: Path | None  # none for a model that came from elsewhere
    aligner: Path  # the latest model of mixtures on plain recordings, which may be this one


class Trainer:
    """Trains from nothing, or goes on from a `base` model."""

    def __init__(self, recipe: Recipe, work: Workspace, base: Model | None = None) -> None:
        if base is None and (recipe.stage[0].units != "phones" or recipe.stage[0].neural):
            raise CorpusError(
                f'{recipe.name}: the first stage must train mixtures with units = "phones"'
            )
        self._recipe, self._work, self._base = recipe, work, base
        self._materials = Materials(recipe, work, base)

    def train(self) -> Model:
        recipe, key, last = self._recipe, self._materials.key, None
        if self._base:
            path = self._work.folder / f"base-{key}.model"
            self._base.save(path)
            last = Trained(path, None, path)
        calls = (recipe.calls, [corpus.copies for corpus in recipe.corpus])
        for number, stage in enumerate(recipe.stage, 1):
            key = fingerprint(key, stage, recipe.front_end, stage.simulate and calls)
            self._work.say(f"stage {number} of {len(recipe.stage)}")
            folder = self._work.folder / f"stage-{number}-{key}"
            model = folder / "trained.model"
            if not model.exists():
                self._train_stage(stage, folder, last).save(model)
            aligner = last.aligner if last and (stage.neural or stage.simulate) else model
            last = Trained(model, folder / f"iteration-{stage.iterations}.npz", aligner)
        assert last is not None
        return self._finish(last)

    def _train_stage(self, stage: Stage, folder: Path, last: Trained | None) -> Model:
        materials, work = self._materials, self._work
        folder.mkdir(parents=True, exist_ok=True)
        continued = load_model(last.model) if last and stage.units == "same" else None
        front_end = continued.front_end if continued else stage.front_end or self._recipe.front_end
        shards = materials.corpus.share(stage.share)
        set_aside = materials.corpus.set_aside if stage.neural else []
        aligner = last.aligner if last else self._flat_model(stage, front_end, folder)
        alignments = materials.alignments(aligner, shards + set_aside, evenly=last is None)
        source = materials.source(stage, front_end, alignments, shards + set_aside)
        if continued:
            units = continued.units
        else:
            units = Units(
                materials.phones, remembered(folder / "units.npz", self._tie, stage, source, shards)
            )
        work.say(f"  {units.state_count:,} states")
        learner = _learner(Task(stage, units, shards, set_aside, self._recipe.seed, folder, work))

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
                self._assemble(front_end, units, learner.export(load_arrays(checkpoint))).save(
                    aligner
                )
                source = materials.source(
                    stage, front_end, materials.alignments(aligner, shards), shards
                )
            previous, checkpoint = checkpoint, folder / f"iteration-{iteration}.npz"
            remembered(checkpoint, learner.improve, previous, iteration, source)
        return self._assemble(front_end, units, learner.export(load_arrays(checkpoint)))

    def _flat_model(self, stage: Stage, front_end: FrontEndSettings, folder: Path) -> Path:
        phones, path = self._materials.phones, folder / "flat.model"
        units = Units(phones, phone_units(len(phones), stage.states_per_phone))
        self._assemble(
            front_end, units, MixtureLearner.untrained(units, front_end.dimensions)
        ).save(path)
        return path

    def _tie(self, stage: Stage, source: Source, shards: list[Shard]) -> Arrays:
        phones, places = len(self._materials.phones), stage.states_per_phone
        if stage.units == "phones":
            return phone_units(phones, places)
        gather = functools.partial(gather_contexts, source, places)
        statistics = merge_contexts(self._work.map("gathering contexts", gather, shards))
        return triphone_units(statistics, phones, places, stage.states, stage.frames_per_state)

    def _assemble(self, front_end: FrontEndSettings, units: Units, export: Export) -> Model:
        """Make a model with the search settings that suit alignment."""
        header = {
            "name": "unfinished",
            "front_end": dataclasses.asdict(front_end),
            "channel": dataclasses.asdict(self._recipe.channel),
            "search": dataclasses.asdict(SearchSettings()),
            "calibration": dataclasses.asdict(Calibration()),
            "scorer": export.header,
        }
        arrays = {
            "channel.prior": self._materials.prior(front_end),
            "transitions": to_costs(-np.log(np.column_stack([1 - export.leaving, export.leaving]))),
            **prefixed("units", units.arrays),
            **prefixed("scorer", export.arrays),
            **prefixed("lexicon", self._materials.lexicon.arrays),
        }
        return Model(header, arrays)

    def _finish(self, last: Trained) -> Model:
        """Give the last stage's model its name, its search settings and its confidence."""
        recipe, corpus, trained = self._recipe, self._materials.corpus, load_model(last.model)
        header = {
            **trained.header,
            "name": recipe.name,
            "search": dataclasses.asdict(recipe.search),
        }
        arrays = {**trained.arrays, **prefixed("lexicon", self._materials.lexicon.arrays)}
        if self._base:  # a site's few calls would fit it worse than the base's many did
            calibration = self._base.calibration
        else:
            if not corpus.set_aside:
                self._work.say("no speaker is set aside, so confidence will be too high")
            shards, path = corpus.set_aside or corpus.shards, last.model.with_stem("uncalibrated")
            Model(header, arrays).save(path)
            alignments = self._materials.alignments(last.aligner, shards)
            calibration = calibrate(path, alignments, shards, recipe, self._work)
        return Model({**header, "calibration": dataclasses.asdict(calibration)}, arrays)


def _learner(task: Task) -> Learner:
    if not task.stage.neural:
        return MixtureLearner(task)
    with require_extra("neural"):
        from offhook_tools.train.neural_learner import NeuralLearner
    return NeuralLearner(task)
