"""What the stages draw on, each made once: the lexicon, features, alignments and examples."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from offhook.acoustic.units import PAUSE_PHONES
from offhook.errors import CorpusError
from offhook.frontend.settings import FrontEndSettings
from offhook.lexicon import Lexicon
from offhook.model import Model, load_model
from offhook_tools.corpus.manifest import listing
from offhook_tools.train.data.acoustic_segments import segment_means
from offhook_tools.train.data.alignment import Aligner, align_shard, by_sound, by_transcript
from offhook_tools.train.data.clustering import codebooks_up_to
from offhook_tools.train.data.examples import PlainSource, SimulatedSource, Source
from offhook_tools.train.data.features import Listener, codebooks_of, estimate_prior, write_features
from offhook_tools.train.data.line_codebooks import cluster_samples, sample_frames
from offhook_tools.train.data.shards import Shard, prepare_corpus
from offhook_tools.train.data.transcription import transcribe_words, with_derived_entries
from offhook_tools.train.lexicon.build import (
    build_lexicon,
    lexicon_arrays,
    revised,
    whole_word_entries,
)
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.work.workspace import Arrays, Workspace, fingerprint, remembered

_PRIOR_SHARDS = 4
_CODEBOOK_SHARDS = 8
_CLUSTERED_SHARDS = 16


def cepstra_alone(front_end: FrontEndSettings) -> FrontEndSettings:
    return dataclasses.replace(front_end, derivatives=0, energy=None)


class Materials:
    """The lexicon is that of the first `given` model, and each keeps its prior and codebooks."""

    def __init__(self, recipe: Recipe, work: Workspace, given: Sequence[Model]) -> None:
        self._recipe, self._work = recipe, work
        self._priors = {model.front_end: model.channel.prior for model in reversed(given)}
        self._codebooks = {cepstra_alone(m.front_end): codebooks_of(m) for m in reversed(given)}
        self.corpus = prepare_corpus(recipe, work)
        shards = self.corpus.shards + self.corpus.set_aside
        words = sorted({word for shard in shards for r in shard.recordings for word in r.words})
        self.lexicon = given[0].lexicon if given else self._build_lexicon(words)
        self.phones = (*PAUSE_PHONES, *self.lexicon.phones)
        found = self.lexicon.pronounce(words)
        work.say(f"{len(words):,} words, {len(found.guessed):,} of them by letter-to-sound")
        if found.guessed:
            work.say(f"  unknown words: {listing(found.guessed)}")
        spellings = fingerprint(self.phones, sorted(found.by_word.items()))
        identities = [model.checksum for model in given]
        self.key = fingerprint(
            self.corpus.key, spellings, recipe.seed, recipe.channel, recipe.line, *identities
        )

    def prior(self, front_end: FrontEndSettings) -> np.ndarray:
        if front_end in self._priors:
            return self._priors[front_end]
        job = functools.partial(estimate_prior, front_end, self._recipe.line, self._recipe.seed)
        path, shards = self._folder(front_end) / "prior.npz", self.corpus.shards[:_PRIOR_SHARDS]
        sums = remembered(path, self._work.total, "measuring lines", job, shards)
        return np.rint(sums["total"] / max(1, sums["count"])).astype(np.int16)

    def codebooks(self, front_end: FrontEndSettings) -> Arrays:
        """Return those that the recipe's compensation needs before it can give any features."""
        recipe, cepstra = self._recipe, cepstra_alone(front_end)
        if not recipe.channel.uses_codewords:
            return {}
        if given := self._codebooks.get(cepstra):
            return {name: given[name] for name in ("codewords", "spread")}

        def measure() -> Arrays:
            by_mean = dataclasses.replace(recipe.channel, method="cms")
            job = functools.partial(
                sample_frames, Listener(cepstra, by_mean, self.prior(front_end))
            )
            shards = self.corpus.shards[:_CODEBOOK_SHARDS]
            return cluster_samples(
                list(self._work.map("sampling frames", job, shards)), recipe.seed
            )

        return remembered(self._folder(cepstra) / "codebooks.npz", measure)

    def final_lexicon(self, model: Path) -> Lexicon:
        settings, shards = self._recipe.lexicon, self.corpus.shards
        if not settings.derived:
            return self.lexicon
        if all(len(r.words) != 1 for shard in shards for r in shard.recordings):
            raise CorpusError("lexicon.derived needs recordings of single words; add some")
        features = self._features(load_model(model).front_end, shards)
        job = functools.partial(transcribe_words, model, features)
        return with_derived_entries(
            self.lexicon, settings, self._work.map("deriving entries", job, shards)
        )

    def alignments(self, model: Path, shards: list[Shard], is_flat: bool = False) -> Path:
        size = self._recipe.lexicon.segment_units
        if not size:
            return self._align(model, functools.partial(by_transcript, is_flat=is_flat), shards)
        if not is_flat:
            return self._align(model, by_sound, shards)
        flat = load_model(model)
        job = functools.partial(segment_means, flat.units, self._features(flat.front_end, shards))
        means = np.concatenate(list(self._work.map("segmenting", job, shards[:_CLUSTERED_SHARDS])))
        if len(means) < size:
            raise CorpusError(
                f"the recordings have only {len(means)} segments; lower segment_units"
            )
        codewords = codebooks_up_to(size, means, self._recipe.seed)[size]
        return self._align(model, functools.partial(by_sound, codewords=codewords), shards)

    def word_alignments(self, aligner: Path, final: Path, shards: list[Shard]) -> Path:
        """Acoustic segment units can place words only with the final model's lexicon."""
        return self._align(
            final if self._recipe.lexicon.segment_units else aligner, by_transcript, shards
        )

    def _align(
        self, model: Path, method: Callable[[Model, Shard], Aligner], shards: list[Shard]
    ) -> Path:
        folder = model.with_suffix(".alignments")
        features = self._features(load_model(model).front_end, shards)
        job = functools.partial(align_shard, model, method, features, folder)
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
        copies, line = [corpus.copies for corpus in recipe.corpus], stage.line or recipe.line
        cache = (
            None
            if stage.neural
            else alignments / f"calls-{fingerprint(front_end, recipe.calls, line, copies)}"
        )
        return SimulatedSource(
            alignments, self._listener(front_end), recipe.calls, line, recipe.seed, cache
        )

    def _build_lexicon(self, words: list[str]) -> Lexicon:
        settings = self._recipe.lexicon
        if settings.segment_units:
            units = [f"s{number}" for number in range(settings.segment_units)]
            entries = {word: [(units[0],)] for word in words}
            return Lexicon(lexicon_arrays(entries, settings.language, units))
        if settings.source == "none":
            return Lexicon(lexicon_arrays(whole_word_entries(words), settings.language))
        if unheard := [word for word in settings.whole_words if word.lower() not in words]:
            raise CorpusError(f"no transcript has the whole word {unheard[0]!r}; record or drop it")
        source = Path(settings.source)
        options: dict[str, Any] = {
            "language": settings.language,
            "letter_to_sound": settings.letter_to_sound,
        }
        key = fingerprint(
            settings.source, options, source.read_bytes() if source.is_file() else None
        )

        def build() -> Arrays:
            self._work.say("building the lexicon")
            return dict(build_lexicon(settings.source, **options).arrays)

        listed = Lexicon(remembered(self._work.folder / f"lexicon-{key}.npz", build))
        return (
            revised(listed, whole_word_entries(settings.whole_words))
            if settings.whole_words
            else listed
        )

    def _folder(self, front_end: FrontEndSettings) -> Path:
        recipe, prior = self._recipe, self._priors.get(front_end)
        origin = (recipe.line, recipe.seed) if prior is None else prior.tolist()
        key = fingerprint(self.corpus.key, front_end, recipe.channel, origin)
        if recipe.channel.uses_codewords and (
            given := self._codebooks.get(cepstra_alone(front_end))
        ):
            key = fingerprint(key, given["codewords"].tolist())
        return self._work.folder / f"features-{key}"

    def _listener(self, front_end: FrontEndSettings) -> Listener:
        return Listener(
            front_end, self._recipe.channel, self.prior(front_end), self.codebooks(front_end)
        )

    def _features(self, front_end: FrontEndSettings, shards: list[Shard]) -> Path:
        folder = self._folder(front_end)
        job = functools.partial(write_features, self._listener(front_end), folder)
        missing = [shard for shard in shards if not shard.file_in(folder).exists()]
        list(self._work.map("computing features", job, missing))
        return folder
