"""What the stages draw on, each made once: the lexicon, features, alignments and examples."""

import dataclasses
import functools
from pathlib import Path

import numpy as np

from offhook.errors import CorpusError
from offhook.frontend.settings import FrontEndSettings
from offhook.lexicon import Lexicon
from offhook.model import Model, load_model
from offhook.network.units import PAUSE_PHONES
from offhook_tools.train.alignment import align_shard
from offhook_tools.train.examples import PlainSource, SimulatedSource, Source
from offhook_tools.train.features import Listener, estimate_prior, write_features
from offhook_tools.train.lexicon import build_lexicon
from offhook_tools.train.recipe import Recipe, Stage
from offhook_tools.train.shards import Shard, prepare_corpus
from offhook_tools.train.workspace import Arrays, Workspace, fingerprint, remembered

_PRIOR_SHARDS = 4


class Materials:
    """With a `base` model to adapt, the lexicon and the line's prior are that model's."""

    def __init__(self, recipe: Recipe, work: Workspace, base: Model | None) -> None:
        self._recipe, self._work, self._base = recipe, work, base
        self.corpus = prepare_corpus(recipe, work)
        self.lexicon = base.lexicon if base else self._build_lexicon()
        self.phones = (*PAUSE_PHONES, *self.lexicon.phones)
        shards = self.corpus.shards + self.corpus.set_aside
        words = sorted({word for shard in shards for r in shard.recordings for word in r.words})
        found = self.lexicon.pronounce(words)
        work.say(f"{len(words):,} words, {len(found.guessed):,} of them by letter-to-sound")
        spellings = fingerprint(self.phones, sorted(found.by_word.items()))
        self._identity = (base.checksum,) if base else ()
        self.key = fingerprint(
            self.corpus.key, spellings, recipe.seed, recipe.channel, recipe.line, *self._identity
        )

    def prior(self, front_end: FrontEndSettings) -> np.ndarray:
        if self._base:
            return self._base.channel.prior
        job = functools.partial(estimate_prior, front_end, self._recipe.line, self._recipe.seed)
        path, shards = self._folder(front_end) / "prior.npz", self.corpus.shards[:_PRIOR_SHARDS]
        sums = remembered(path, self._work.total, "measuring lines", job, shards)
        return np.rint(sums["total"] / max(1, sums["count"])).astype(np.int16)

    def alignments(self, model: Path, shards: list[Shard], evenly: bool = False) -> Path:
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

    def source(
        self, stage: Stage, front_end: FrontEndSettings, alignments: Path, shards: list[Shard]
    ) -> Source:
        if not stage.simulate:
            return PlainSource(self._features(front_end, shards), alignments)
        recipe = self._recipe
        copies = [corpus.copies for corpus in recipe.corpus]
        cache = (
            None
            if stage.neural
            else alignments / f"calls-{fingerprint(front_end, recipe.calls, copies)}"
        )
        return SimulatedSource(
            alignments, self._listener(front_end), recipe.calls, recipe.line, recipe.seed, cache
        )

    def _build_lexicon(self) -> Lexicon:
        settings = self._recipe.lexicon
        source = Path(settings.source)
        key = fingerprint(settings, source.read_bytes() if source.is_file() else None)

        def build() -> Arrays:
            self._work.say("building the lexicon")
            return dict(build_lexicon(**dataclasses.asdict(settings)).arrays)

        return Lexicon(remembered(self._work.folder / f"lexicon-{key}.npz", build))

    def _folder(self, front_end: FrontEndSettings) -> Path:
        recipe = self._recipe
        key = fingerprint(
            self.corpus.key, front_end, recipe.channel, recipe.line, recipe.seed, *self._identity
        )
        return self._work.folder / f"features-{key}"

    def _listener(self, front_end: FrontEndSettings) -> Listener:
        return Listener(front_end, self._recipe.channel, self.prior(front_end))

    def _features(self, front_end: FrontEndSettings, shards: list[Shard]) -> Path:
        folder = self._folder(front_end)
        job = functools.partial(write_features, self._listener(front_end), folder)
        missing = [shard for shard in shards if not shard.file_in(folder).exists()]
        list(self._work.map("computing features", job, missing))
        return folder
