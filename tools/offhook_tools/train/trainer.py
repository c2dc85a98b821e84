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
from offhook.lexicon import Lexicon
from offhook.model import Model, load_model
from offhook.network.units import PAUSE_PHONES, Units
from offhook.search.settings import SearchSettings
from offhook_tools.extras import require_extra
from offhook_tools.train.alignment import align_shard
from offhook_tools.train.calibration import calibrate
from offhook_tools.train.examples import PlainSource, SimulatedSource, Source
from offhook_tools.train.features import Listener, estimate_prior, write_features
from offhook_tools.train.learner import Export, Learner, Task
from offhook_tools.train.lexicon import build_lexicon
from offhook_tools.train.mixture_learner import MixtureLearner
from offhook_tools.train.recipe import Recipe, Stage
from offhook_tools.train.shards import Shard, prepare_corpus
from offhook_tools.train.trees import gather_contexts, merge_contexts, phone_units, triphone_units
from offhook_tools.train.workspace import Arrays, Workspace, fingerprint, load_arrays, remembered


class Trained(NamedTuple):
    """What a stage leaves behind."""

    model: Path
    checkpoint: Path
    front_end: FrontEndSettings
    aligner: Path  # the latest model of mixtures on plain recordings, which may be this one


class Trainer:
    def __init__(self, recipe: Recipe, work: Workspace) -> None:
        self._recipe, self._work = recipe, work
        self._corpus = prepare_corpus(recipe, work)
        self._lexicon = self._prepare_lexicon()
        self._phones = (*PAUSE_PHONES, *self._lexicon.phones)
        # Of the lexicon, only what it says of the corpus's words bears on the stages.
        shards = self._corpus.shards + self._corpus.set_aside
        words = sorted({word for shard in shards for r in shard.recordings for word in r.words})
        found = self._lexicon.pronounce(words)
        work.say(f"{len(words):,} words, {len(found.guessed):,} of them by letter-to-sound")
        self._spelling_key = fingerprint(self._phones, sorted(found.by_word.items()))

    def train(self) -> Model:
        recipe, last = self._recipe, None
        key = fingerprint(
            self._corpus.key, self._spelling_key, recipe.seed, recipe.channel, recipe.line
        )
        for number, stage in enumerate(recipe.stage, 1):
            copies = [corpus.copies for corpus in recipe.corpus]
            key = fingerprint(
                key, stage, recipe.front_end, stage.simulate and (recipe.calls, copies)
            )
            self._work.say(f"stage {number} of {len(recipe.stage)}")
            last = self._train_stage(stage, self._work.folder / f"stage-{number}-{key}", last)
        assert last is not None
        return self._finish(last)

    def _prepare_lexicon(self) -> Lexicon:
        settings = self._recipe.lexicon
        source = Path(settings.source)
        key = fingerprint(settings, source.read_bytes() if source.is_file() else None)

        def build() -> Arrays:
            self._work.say("building the lexicon")
            return dict(build_lexicon(**dataclasses.asdict(settings)).arrays)

        return Lexicon(remembered(self._work.folder / f"lexicon-{key}.npz", build))

    def _train_stage(self, stage: Stage, folder: Path, last: Trained | None) -> Trained:
        continued = last if stage.units == "same" else None
        front_end = continued.front_end if continued else stage.front_end or self._recipe.front_end
        checkpoints = [folder / f"iteration-{n}.npz" for n in range(stage.iterations + 1)]
        model = folder / "trained.model"
        trained = Trained(
            model,
            checkpoints[-1],
            front_end,
            last.aligner if last and (stage.neural or stage.simulate) else model,
        )
        if model.exists():
            return trained
        folder.mkdir(parents=True, exist_ok=True)
        shards = self._corpus.share(stage.share)
        set_aside = self._corpus.set_aside if stage.neural else []
        if last is None:
            alignments = self._flat_start(stage, front_end, folder, shards)
        else:
            alignments = self._align(last.aligner, shards + set_aside)
        source = self._source(stage, front_end, alignments, shards + set_aside)
        if continued:
            units = load_model(continued.model).units
        else:
            units = Units(
                self._phones, remembered(folder / "units.npz", self._tie, stage, source, shards)
            )
        self._work.say(f"  {units.state_count:,} states")
        learner = _learner(
            Task(stage, units, shards, set_aside, self._recipe.seed, folder, self._work)
        )
        if continued:
            checkpoints[0] = continued.checkpoint
        remembered(checkpoints[0], learner.begin, source)

        def save_model(iteration: int, path: Path) -> Path:
            export = learner.export(load_arrays(checkpoints[iteration]))
            self._assemble(front_end, units, export).save(path)
            return path

        for iteration in range(1, stage.iterations + 1):
            if iteration in stage.realign and iteration > 1:
                aligner = save_model(iteration - 1, folder / f"iteration-{iteration - 1}.model")
                source = self._source(stage, front_end, self._align(aligner, shards), shards)
            if not checkpoints[iteration].exists():
                remembered(
                    checkpoints[iteration],
                    learner.improve,
                    checkpoints[iteration - 1],
                    iteration,
                    source,
                )
        save_model(stage.iterations, model)
        return trained

    def _flat_start(
        self, stage: Stage, front_end: FrontEndSettings, folder: Path, shards: list[Shard]
    ) -> Path:
        units = Units(self._phones, phone_units(len(self._phones), stage.states_per_phone))
        export = MixtureLearner.untrained(units, front_end.dimensions)
        self._assemble(front_end, units, export).save(folder / "flat.model")
        return self._align(folder / "flat.model", shards, evenly=True)

    def _tie(self, stage: Stage, source: Source, shards: list[Shard]) -> Arrays:
        phones, places = len(self._phones), stage.states_per_phone
        if stage.units == "phones":
            return phone_units(phones, places)
        gather = functools.partial(gather_contexts, source, places)
        statistics = merge_contexts(self._work.map("gathering contexts", gather, shards))
        return triphone_units(statistics, phones, places, stage.states, stage.frames_per_state)

    def _align(self, model: Path, shards: list[Shard], evenly: bool = False) -> Path:
        folder = model.with_suffix(".alignments")
        features = self._features(load_model(model).front_end, shards)
        job = functools.partial(align_shard, model, features, folder, evenly)
        total = self._work.total("aligning", job, shards)
        self._work.say(
            f"  aligned {total['aligned']:,.0f} of {total['recordings']:,.0f} recordings"
        )
        if not total["aligned"]:
            raise CorpusError(
                "no recording fits its transcript; check the manifest and the lexicon"
            )
        return folder

    def _source(
        self, stage: Stage, front_end: FrontEndSettings, alignments: Path, shards: list[Shard]
    ) -> Source:
        if not stage.simulate:
            return PlainSource(self._features(front_end, shards), alignments)
        recipe = self._recipe
        copies = [corpus.copies for corpus in recipe.corpus]
        cache = alignments / f"calls-{fingerprint(front_end, recipe.calls, copies)}"
        return SimulatedSource(
            alignments,
            self._listener(front_end),
            recipe.calls,
            recipe.line,
            recipe.seed,
            cache=None if stage.neural else cache,
        )

    def _front_end_folder(self, front_end: FrontEndSettings) -> Path:
        recipe = self._recipe
        key = fingerprint(self._corpus.key, front_end, recipe.channel, recipe.line, recipe.seed)
        return self._work.folder / f"features-{key}"

    def _prior(self, front_end: FrontEndSettings) -> np.ndarray:
        job = functools.partial(estimate_prior, front_end, self._recipe.line, self._recipe.seed)
        path = self._front_end_folder(front_end) / "prior.npz"
        sums = remembered(path, self._work.total, "measuring lines", job, self._corpus.shards[:4])
        return np.rint(sums["total"] / max(1, sums["count"])).astype(np.int16)

    def _listener(self, front_end: FrontEndSettings) -> Listener:
        return Listener(front_end, self._recipe.channel, self._prior(front_end))

    def _features(self, front_end: FrontEndSettings, shards: list[Shard]) -> Path:
        folder = self._front_end_folder(front_end)
        job = functools.partial(write_features, self._listener(front_end), folder)
        missing = [shard for shard in shards if not shard.file_in(folder).exists()]
        list(self._work.map("computing features", job, missing))
        return folder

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
            "channel.prior": self._prior(front_end),
            "transitions": to_costs(
                -np.log(np.stack([1 - export.leaving, export.leaving], axis=1))
            ),
            **prefixed("units", units.arrays),
            **prefixed("scorer", export.arrays),
            **prefixed("lexicon", self._lexicon.arrays),
        }
        return Model(header, arrays)

    def _finish(self, last: Trained) -> Model:
        """Give the last stage's model its name, its search settings and its confidence."""
        recipe, trained = self._recipe, load_model(last.model)
        header = {
            **trained.header,
            "name": recipe.name,
            "search": dataclasses.asdict(recipe.search),
        }
        arrays = {name: a for name, a in trained.arrays.items() if not name.startswith("lexicon.")}
        arrays |= prefixed("lexicon", self._lexicon.arrays)
        uncalibrated = last.model.with_name("uncalibrated.model")
        Model(header, arrays).save(uncalibrated)
        shards = self._corpus.set_aside
        if not shards:
            self._work.say("no speaker is set aside, so confidence will be too high")
            shards = self._corpus.shards
        calibration = calibrate(
            uncalibrated, self._align(last.aligner, shards), shards, recipe, self._work
        )
        return Model({**header, "calibration": dataclasses.asdict(calibration)}, arrays)


def _learner(task: Task) -> Learner:
    if not task.stage.neural:
        return MixtureLearner(task)
    with require_extra("neural"):
        from offhook_tools.train.neural_learner import NeuralLearner
    return NeuralLearner(task)
