"""A recipe: the corpora, the settings and the stages that make a model."""

import itertools
import tomllib
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from offhook.channel.settings import ChannelSettings
from offhook.errors import CorpusError, SettingsError
from offhook.frontend.settings import FrontEndSettings
from offhook.search.settings import SearchSettings
from offhook.storage.settings import read_settings, require_range
from offhook.storage.textfiles import read_text
from offhook_models import shipped_models
from offhook_tools.corpus.line_settings import LineSettings
from offhook_tools.corpus.manifest import is_set_aside
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.recipes.stage import Stage

BUILT_IN_LEXICONS = ("cmudict", "pinyin", "initials-finals", "none", *shipped_models())


@dataclass(frozen=True)
class CorpusSettings:
    path: str
    role: Literal["speech", "noise"] = "speech"
    copies: int = 1  # of each utterance, among the simulated calls
    leave_out: tuple[str, ...] = ()  # speakers, or kinds of noise
    set_aside_by: Literal["speaker", "utterance"] = "speaker"
    set_aside: float | None = None  # in place of the recipe's share

    def __post_init__(self) -> None:
        require_range("set_aside", self.set_aside or 0, 0, 0.5)
        require_range("copies", self.copies, 1, 100)

    def sets_aside(self, utterance: Utterance, share: float) -> bool:
        name = utterance.speaker if self.set_aside_by == "speaker" else utterance.id
        share = share if self.set_aside is None else self.set_aside
        return self.role == "speech" and is_set_aside(name, share)


@dataclass(frozen=True)
class LexiconSettings:
    source: str = "cmudict"  # one of BUILT_IN_LEXICONS, or a file
    language: str = "en"
    letter_to_sound: bool = True
    whole_words: tuple[str, ...] = ()  # each is one unit; with no source, all words are
    segment_units: int = 0  # how many acoustic segment units take the place of phones
    derived: int = 0  # the most entries to add for a word, each decoded from a recording of it
    keep_listed: bool = True  # the source's entries, for a word that has derived ones

    def __post_init__(self) -> None:
        require_range("segment_units", self.segment_units, 0, 1024)
        require_range("derived", self.derived, 0, 16)
        if self.segment_units and (self.source != "none" or self.whole_words or not self.derived):
            raise SettingsError('segment_units need source = "none", derived, and no whole_words')


@dataclass(frozen=True)
class CallSettings:
    """How recordings are reshaped into callers' answers. All but the ranges are probabilities."""

    cut_at_pause: float = 0.5
    cut_between_words: float = 0.04
    tight: float = 0.3  # an edge keeps no pause, and may lose a little of its word
    pad: float = 0.3  # or it gains a pause
    cold_start: float = 0.6  # a new line, of which nothing is known; else the last one goes on
    tempo: float = 0.6
    tempo_factor: tuple[float, float] = (0.85, 1.35)
    repeat: float = 0.0  # a short word is said twice
    bump: float = 0.0  # a brief, loud sound comes beside the words

    def __post_init__(self) -> None:
        for chance in (own.name for own in fields(self) if own.type is float):
            require_range(chance, getattr(self, chance), 0, 1)
        require_range("tempo_factor", self.tempo_factor[0], 0.5, 2)
        require_range("tempo_factor", self.tempo_factor[1], self.tempo_factor[0], 2)


@dataclass(frozen=True)
class ConfidenceSettings:
    trials: int = 6000
    threshold: float = 0.5
    word_doubt: float = 0.0  # off the log odds of a single word; a tenth of it for ten words
    string_doubt: float = 0.0  # off the log odds of a string of digits or letters

    def __post_init__(self) -> None:
        if self.trials:  # with none, every confidence is one half
            require_range("trials", self.trials, 20)
        require_range("threshold", self.threshold, 0, 1)
        require_range("word_doubt", self.word_doubt, 0, 10)
        require_range("string_doubt", self.string_doubt, 0, 10)


@dataclass(frozen=True)
class Recipe:
    name: str
    corpus: tuple[CorpusSettings, ...]
    stage: tuple[Stage, ...]
    corpus_folder: str = "."
    set_aside: float = 0.06  # the share of speakers kept for confidence and tuning
    seed: int = 0
    vocabulary: str | None = None  # a grammar, for the stages that favour one
    lexicon: LexiconSettings = field(default_factory=LexiconSettings)
    front_end: FrontEndSettings = field(default_factory=FrontEndSettings)
    channel: ChannelSettings = field(default_factory=ChannelSettings)
    calls: CallSettings = field(default_factory=CallSettings)
    line: LineSettings = field(default_factory=LineSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    confidence: ConfidenceSettings = field(default_factory=ConfidenceSettings)
    aligner: str | None = None  # a model that aligns, in place of the first stages

    def __post_init__(self) -> None:
        require_range("set_aside", self.set_aside, 0, 0.5)
        require_range("seed", self.seed, 0)
        if not any(corpus.role == "speech" for corpus in self.corpus):
            raise SettingsError("needs a [[corpus]] of speech")
        if not self.stage:
            raise SettingsError("needs a [[stage]]")
        for last, stage in zip(self.stage, self.stage[1:], strict=False):
            if stage.units == "same" and (last.scorer != stage.scorer or stage.front_end):
                raise SettingsError('units = "same" keeps the kind of scorer and the front end')
        for stage in self.stage:
            if stage.front_end and stage.front_end.frame_seconds != self.front_end.frame_seconds:
                raise SettingsError("a stage's front end must keep the recipe's frame rate")
            if stage.vocabulary and not self.vocabulary:
                raise SettingsError(
                    "a stage favours a vocabulary; name its grammar in `vocabulary`"
                )
            if stage.simulate and self.lexicon.segment_units:
                raise SettingsError("segment_units train on plain recordings; drop `simulate`")
            if stage.units != "same":
                _require_features(stage, stage.front_end or self.front_end)
        _require_trainable(self.channel)


def _require_features(stage: Stage, front_end: FrontEndSettings) -> None:
    if stage.discrete:
        stage.discrete.columns(front_end)
    if stage.neural and front_end.dimensions % 2:
        raise SettingsError(
            f"a network takes an even number of features, not {front_end.dimensions}; give its "
            "stage a front_end such as { filters = 24, cepstra = 24, derivatives = 0 }"
        )


def _require_trainable(channel: ChannelSettings) -> None:
    if channel.method.endswith("sm"):
        first = channel.method.removesuffix("sm").rstrip("+") or "cms"
        raise SettingsError(
            f"channel.method {channel.method} follows a search by the finished model, so it cannot "
            f"give that model its features; train with {first}, and choose this for a call"
        )
    if channel.method == "sbr" and channel.codebook == "phones":
        raise SettingsError(
            "channel.codebook phones is measured on the finished model's alignments, so it cannot "
            "give that model its features; train with hierarchy or ad-hoc"
        )


def read_recipe(path: Path, corpus_folder: Path | None = None) -> Recipe:
    """Read a recipe, and make its paths absolute."""
    table = _read_table(path, ())
    if corpus_folder is not None:
        table["corpus_folder"] = str(corpus_folder.resolve())
    try:
        return read_settings(Recipe, {"name": path.stem, **table}, "recipe")
    except SettingsError as error:
        raise CorpusError(f"{path}: {error}") from None


def _tables(listed: object) -> list[dict[str, Any]]:
    return [item for item in listed if isinstance(item, dict)] if isinstance(listed, list) else []


def _read_table(path: Path, extended_by: tuple[Path, ...]) -> dict[str, Any]:
    """A recipe that `extends` another adds to its stages and replaces its other settings."""
    if path.resolve() in extended_by:
        raise CorpusError(f"{path}: extends itself; remove the loop")
    try:
        table = tomllib.loads(read_text(path, CorpusError))
    except tomllib.TOMLDecodeError as error:
        raise CorpusError(f"{path}: not valid TOML: {error}") from None
    if "corpus" in table or "corpus_folder" in table:
        table["corpus_folder"] = str((path.parent / str(table.get("corpus_folder", "."))).resolve())
    lexicon = table.get("lexicon")
    if isinstance(lexicon, dict) and lexicon.get("source", "cmudict") not in BUILT_IN_LEXICONS:
        lexicon["source"] = str((path.parent / str(lexicon["source"])).resolve())
    if isinstance(grammar := table.get("vocabulary"), str) and not grammar.startswith("builtin:"):
        table["vocabulary"] = str((path.parent / grammar).resolve())
    own_stages = _tables(table.get("stage"))
    models = [(table, "aligner"), *itertools.product(own_stages, ("units_from", "teacher"))]
    for own, name in models:
        if isinstance(own.get(name), str) and own[name] not in shipped_models():
            own[name] = str((path.parent / own[name]).resolve())
    if "extends" not in table:
        return table
    base = _read_table(path.parent / str(table.pop("extends")), (*extended_by, path.resolve()))
    base.pop("name", None)
    stages = [base.get("stage", []), table.get("stage", [])]
    if not all(isinstance(listed, list) for listed in stages):
        raise CorpusError(f"{path}: write each stage under [[stage]]")
    return base | table | {"stage": stages[0] + stages[1]}
