"""A recipe: the corpora, the settings and the stages that make a model."""

import dataclasses
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from offhook.channel.cms import ChannelSettings
from offhook.errors import CorpusError, SettingsError
from offhook.frontend.settings import FrontEndSettings
from offhook.search.settings import SearchSettings
from offhook.settings import read_settings, require_range
from offhook.textfiles import read_text
from offhook_tools.corpus.line_settings import LineSettings
from offhook_tools.corpus.manifest import is_set_aside
from offhook_tools.corpus.utterance import Utterance


@dataclass(frozen=True)
class CorpusSettings:
    path: str
    role: Literal["speech", "noise"] = "speech"
    copies: int = 1  # of each utterance, among the simulated calls
    leave_out: tuple[str, ...] = ()  # speakers, or kinds of noise
    set_aside_by: Literal["speaker", "utterance"] = "speaker"

    def __post_init__(self) -> None:
        require_range("copies", self.copies, 1, 100)

    def sets_aside(self, utterance: Utterance, share: float) -> bool:
        name = utterance.speaker if self.set_aside_by == "speaker" else utterance.id
        return self.role == "speech" and is_set_aside(name, share)


@dataclass(frozen=True)
class LexiconSettings:
    source: str = "cmudict"  # or a file
    language: str = "en"
    letter_to_sound: bool = True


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

    def __post_init__(self) -> None:
        for name in ("cut_at_pause", "cut_between_words", "tight", "pad", "cold_start", "tempo"):
            require_range(name, getattr(self, name), 0, 1)
        require_range("tempo_factor", self.tempo_factor[0], 0.5, 2)
        require_range("tempo_factor", self.tempo_factor[1], self.tempo_factor[0], 2)


@dataclass(frozen=True)
class MixtureSettings:
    method: Literal["segmental-k-means", "forward-backward", "map"] = "segmental-k-means"
    gaussians: int = 16  # the most for a state, reached by splitting
    pause_gaussians: int = 16
    garbage_gaussians: int = 32
    frames_per_gaussian: int = 40
    variance_floor: float = 0.06  # of the global variance
    decorrelate: bool = False  # learn one rotation that suits diagonal Gaussians

    def __post_init__(self) -> None:
        for name in ("gaussians", "pause_gaussians", "garbage_gaussians", "frames_per_gaussian"):
            require_range(name, getattr(self, name), 1, 4096)
        require_range("variance_floor", self.variance_floor, 0.03, 1)


@dataclass(frozen=True)
class NeuralSettings:
    criterion: Literal["cross-entropy", "mmi"] = "cross-entropy"
    stride: int = 3
    stacked: int = 5
    width: int = 320
    bottleneck: int = 96
    dilations: tuple[int, ...] = (1, 1, 1, 1, 2, 3, 4)
    look_ahead: int = 3  # steps
    batch_steps: int = 3072
    learning_rate: tuple[float, float] = (0.003, 0.0)  # at the stage's start and at its end
    weight_decay: float = 0.03
    prior_weight: float = 0.8  # how much of a state's log prior comes off its log posterior

    def __post_init__(self) -> None:
        require_range("stride", self.stride, 1, self.stacked)
        require_range("width", self.width, 16, 512)
        require_range("bottleneck", self.bottleneck, 16, 160)
        if self.width % 16 or self.bottleneck % 16:
            raise SettingsError("width and bottleneck must be multiples of 16")
        require_range("the number of dilations", len(self.dilations), max(1, self.look_ahead))
        require_range("look_ahead", self.look_ahead, 0)
        for block, dilation in enumerate(self.dilations):
            require_range("a dilation", dilation, 1, 1 if block < self.look_ahead else 7)
        require_range("batch_steps", self.batch_steps, 16)
        for rate in self.learning_rate:
            require_range("learning_rate", rate, 0, 1)


@dataclass(frozen=True)
class Stage:
    """One round of training, aligned by the last stage of mixtures on plain recordings."""

    iterations: int
    units: Literal["phones", "triphones", "same"] = "triphones"  # "same" trains the last stage on
    states: int = 2000  # the most that triphones are tied into
    states_per_phone: int = 3
    frames_per_state: int = 200  # the fewest that a tied state may have
    share: float = 1.0  # of the corpus
    realign: tuple[int, ...] = ()  # before these iterations, counted from 1
    simulate: bool = False  # train on simulated calls, and not on the recordings as they are
    front_end: FrontEndSettings | None = None
    mixtures: MixtureSettings | None = None
    neural: NeuralSettings | None = None

    def __post_init__(self) -> None:
        require_range("iterations", self.iterations, 1, 10_000)
        require_range("states", self.states, 1, 50_000)
        require_range("states_per_phone", self.states_per_phone, 1, 16)
        require_range("frames_per_state", self.frames_per_state, 1)
        require_range("share", self.share, 0.001, 1)
        if self.mixtures and self.neural:
            raise SettingsError("a stage trains either mixtures or a neural network")
        if self.realign and (self.simulate or self.neural):
            raise SettingsError("only mixtures on plain recordings can realign; drop `realign`")


@dataclass(frozen=True)
class ConfidenceSettings:
    trials: int = 6000
    threshold: float = 0.5

    def __post_init__(self) -> None:
        require_range("trials", self.trials, 20)
        require_range("threshold", self.threshold, 0, 1)


@dataclass(frozen=True)
class Recipe:
    name: str
    corpus: tuple[CorpusSettings, ...]
    stage: tuple[Stage, ...]
    corpus_folder: str = "."
    set_aside: float = 0.06  # the share of speakers kept for confidence and tuning
    seed: int = 0
    lexicon: LexiconSettings = field(default_factory=LexiconSettings)
    front_end: FrontEndSettings = field(default_factory=FrontEndSettings)
    channel: ChannelSettings = field(default_factory=ChannelSettings)
    calls: CallSettings = field(default_factory=CallSettings)
    line: LineSettings = field(default_factory=LineSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    confidence: ConfidenceSettings = field(default_factory=ConfidenceSettings)

    def __post_init__(self) -> None:
        require_range("set_aside", self.set_aside, 0, 0.5)
        require_range("seed", self.seed, 0)
        if not any(corpus.role == "speech" for corpus in self.corpus):
            raise SettingsError("needs a [[corpus]] of speech")
        if not self.stage:
            raise SettingsError("needs a [[stage]]")
        for last, stage in zip(self.stage, self.stage[1:], strict=False):
            if stage.units == "same" and (
                bool(last.neural) != bool(stage.neural) or stage.front_end
            ):
                raise SettingsError('units = "same" keeps the kind of scorer and the front end')
        for stage in self.stage:
            if stage.front_end and stage.front_end.frame_seconds != self.front_end.frame_seconds:
                raise SettingsError("a stage's front end must keep the recipe's frame rate")


def read_recipe(path: Path, corpus_folder: Path | None = None) -> Recipe:
    """Read a recipe, and make its paths absolute."""
    table = _read_table(path, ())
    if corpus_folder is not None:
        table["corpus_folder"] = str(corpus_folder.resolve())
    try:
        line = table.pop("line", {})
        if not isinstance(line, dict):
            raise SettingsError("recipe.line must be a table of settings")
        recipe = read_settings(Recipe, {"name": path.stem, **table}, "recipe")
        return dataclasses.replace(recipe, line=LineSettings.from_table(line))
    except SettingsError as error:
        raise CorpusError(f"{path}: {error}") from None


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
    if isinstance(lexicon, dict) and lexicon.get("source", "cmudict") != "cmudict":
        lexicon["source"] = str((path.parent / str(lexicon["source"])).resolve())
    if "extends" not in table:
        return table
    base = _read_table(path.parent / str(table.pop("extends")), (*extended_by, path.resolve()))
    base.pop("name", None)
    stages = [base.get("stage", []), table.get("stage", [])]
    if not all(isinstance(listed, list) for listed in stages):
        raise CorpusError(f"{path}: write each stage under [[stage]]")
    return base | table | {"stage": stages[0] + stages[1]}
