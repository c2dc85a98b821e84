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
from offhook_tools.train.confidence.calibration import calibrate
from offhook_tools.train.data.codebooks import Codebooks, train_codebooks
from offhook_tools.train.data.stays import UNBIASED, Bias, Labeller
from offhook_tools.train.learners.accumulate import log_transitions
from offhook_tools.train.learners.discrete.learner import DiscreteLearner
from offhook_tools.train.learners.learner import Export, Learner, Task
from offhook_tools.train.learners.mixtures.learner import MixtureLearner
from offhook_tools.train.materials import Materials, cepstra_alone
from offhook_tools.train.recipes.network_sizes import with_sizes_of
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.requirements import (
    require_alignable,
    require_partners,
    require_start,
    require_teacher,
)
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
    checkpoint: Path | None  # none for a model that came from elsewhere, or is an average
    aligner: Path  # the latest model of mixtures on plain recordings, which may be this one
    aligned_by: Path  # the model whose alignments it was last trained on


class Trainer:
    """Trains from nothing, or goes on from a `base` model that stands for the earlier stages."""

    def __init__(
        self, recipe: Recipe, work: Workspace, base: Model | None = None, first_stage: int = 1
    ) -> None:
        if not 1 <= first_stage <= len(recipe.stage) + 1:
            raise CorpusError(f"{recipe.name}: has only {len(recipe.stage)} stages; lower --stage")
        if first_stage > 1 and base is None:
            raise CorpusError("--stage skips the earlier stages; give their model with --from")
        self._stages = dict(list(enumerate(recipe.stage, 1))[first_stage - 1 :])
        self._aligner = load_model(recipe.aligner) if recipe.aligner else base
        require_start(recipe, self._stages.get(first_stage), base, self._aligner)
        require_partners(recipe, self._stages, base)
        self._recipe, self._work, self._base = recipe, work, base
        self._materials = Materials(recipe, work, [m for m in (base, self._aligner) if m])

    def train(self) -> Model:
        with threadpool_limits(1, "blas"):  # the workers have the other cores
            return self._finish(self._run_stages())

    def _run_stages(self) -> Trained:
        recipe, key, last = self._recipe, self._materials.key, None
        if self._aligner:
            aligner = self._stored(self._aligner)
            last = Trained(self._stored(self._base or self._aligner), None, aligner, aligner)
        lineage = {min(self._stages, default=0) - 1: last.model} if last and self._base else {}
        calls = (recipe.calls, [corpus.copies for corpus in recipe.corpus])
        for number, stage in self._stages.items():
            relevant = np.zeros(0, np.int64)
            if stage.vocabulary and recipe.vocabulary:
                if last is None:
                    raise CorpusError(f"{recipe.name}: the first stage cannot favour a vocabulary")
                relevant = relevant_contexts(recipe.vocabulary, load_model(last.aligner))
            search = bool(stage.mixtures and stage.mixtures.is_discriminative) and recipe.search
            circumstances = (stage.simulate and calls, relevant.tolist(), search)
            for name in filter(None, (stage.units_from, stage.teacher)):
                key = fingerprint(key, load_model(name).checksum)
            key = fingerprint(key, stage, recipe.front_end, *circumstances)
            self._work.say(f"stage {number} of {len(recipe.stage)}")
            folder = self._work.folder / f"stage-{number}-{key}"
            model, earlier = folder / "trained.model", stage.average_with
            if not model.exists():
                partner = None if earlier is None else load_model(lineage[earlier])
                self._train_stage(stage, folder, last, relevant, partner).save(model)
            lineage[number] = model
            aligned_by = last.aligner if last else model
            can_align = stage.scorer == "mixtures" and not stage.simulate and not stage.vocabulary
            final = folder / f"iteration-{stage.iterations}.npz" if earlier is None else None
            last = Trained(model, final, model if can_align else aligned_by, aligned_by)
        assert last is not None
        return last

    def _stored(self, model: Model) -> Path:
        """Put a model where the workers find it. Its alignments are kept under the same name."""
        key = fingerprint(model.checksum, self._materials.corpus.key, self._recipe.channel)
        path = self._work.folder / f"given-{key}.model"
        model.save(path)
        return path

    def _train_stage(
        self,
        stage: Stage,
        folder: Path,
        last: Trained | None,
        relevant: np.ndarray,
        partner: Model | None,
    ) -> Model:
        materials, work, seed = self._materials, self._work, self._recipe.seed
        folder.mkdir(parents=True, exist_ok=True)
        continued = load_model(last.model) if last and stage.units == "same" else None
        if continued and stage.neural:
            stage = dataclasses.replace(stage, neural=with_sizes_of(continued, stage.neural))
        donor = load_model(stage.units_from) if stage.units_from else continued
        if donor and donor.units.phones != materials.phones:
            raise CorpusError(f"units_from: {donor.name} has other phones than this lexicon")
        front_end = continued.front_end if continued else stage.front_end or self._recipe.front_end
        inventory, shards = Inventory(materials.phones, stage), materials.corpus.share(stage.share)
        set_aside = materials.corpus.set_aside if stage.neural else []
        aligner = last.aligner if last else self._flat_model(inventory, front_end, folder)
        if not donor:
            require_alignable(inventory, load_model(aligner).units)
        alignments = materials.alignments(aligner, shards + set_aside, is_flat=last is None)
        source = materials.source(stage, front_end, alignments, shards + set_aside)

        codebooks = None
        if stage.discrete and not continued:
            needs = (stage.discrete, front_end, len(inventory.phones), source, shards, seed, work)
            codebooks = Codebooks.of(remembered(folder / "codebooks.npz", train_codebooks, *needs))
        tying = Tying(stage, source, shards, relevant, work)
        if donor:
            units = donor.units
        else:
            tied = remembered(folder / "units.npz", tying.units, inventory, codebooks)
            units = Units(materials.phones, tied)
        work.say(f"  {units.state_count:,} states")
        if stage.teacher:
            require_teacher(load_model(stage.teacher), units)
        is_biased = "bias" in stage.vocabulary
        bias = Bias(**remembered(folder / "bias.npz", tying.bias)) if is_biased else UNBIASED
        assemble = functools.partial(self._assemble, front_end, units)
        as_shipped = functools.partial(assemble, search=self._recipe.search)
        circumstances = (shards, set_aside, seed, folder, work, as_shipped, front_end)
        prior = materials.prior(front_end)
        task = Task(stage, Labeller(units, bias), *circumstances, prior, partner)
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
        if self._base and not recipe.confidence.trials:
            calibration = self._base.calibration
        elif recipe.confidence.trials:
            if not materials.corpus.set_aside:
                self._work.say("no speaker is set aside, so confidence will be too high")
            shards = materials.corpus.set_aside or materials.corpus.shards
            path = last.model.with_suffix(".uncalibrated")
            Model(header, arrays).save(path)
            alignments = materials.word_alignments(last.aligner, path, shards)
            calibration = calibrate(path, alignments, shards, recipe, self._work)
        return Model({**header, "calibration": dataclasses.asdict(calibration)}, arrays)

    def _profiles(self, last: Trained, trained: Model) -> Arrays:
        recipe, materials = self._recipe, self._materials
        keeps_states = all(stage.units == "same" for stage in self._stages.values())
        if self._base and keeps_states and "channel.codewords" in self._base.arrays:
            return {name: a for name, a in self._base.arrays.items() if name not in trained.arrays}

        def measure() -> Arrays:
            shards = materials.corpus.share(recipe.stage[-1].share)[: state_profiles.SHARDS]
            cepstra = cepstra_alone(trained.front_end)
            alignments = materials.alignments(last.aligned_by, shards)
            source = materials.source(recipe.stage[-1], cepstra, alignments, shards)
            found = state_profiles.profile_states(
                trained.units, source, shards, recipe.seed, self._work
            )
            if trained.scorer.stride > 1:  # its states last a step or two, whatever is said
                del found["durations"]
            # A call must be compensated by the same codewords as the training speech was.
            return found | prefixed("channel", materials.codebooks(trained.front_end))

        return remembered(last.model.with_suffix(".profiles.npz"), measure)


def _learner(task: Task, codebooks: Codebooks | None) -> Learner:
    if task.stage.discrete:
        return DiscreteLearner(task, codebooks)
    if not task.stage.neural:
        return MixtureLearner(task)
    with require_extra("neural"):
        from offhook_tools.train.learners.neural.learner import NeuralLearner
    return NeuralLearner(task)
