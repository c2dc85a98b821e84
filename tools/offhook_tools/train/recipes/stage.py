"""The settings of one stage of a recipe: its units, and the kind of scorer that it trains."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from offhook.acoustic import transformer
from offhook.acoustic.attention import HEAD
from offhook.acoustic.discrete import MAX_CODEBOOKS, MAX_CODEWORDS
from offhook.errors import SettingsError
from offhook.frontend.settings import FrontEndSettings
from offhook.storage.settings import require_range
from offhook_tools.corpus.line_settings import LineSettings

UnitKind = Literal[
    "phones",
    "triphones",
    "counted-triphones",
    "left-biphones",
    "right-biphones",
    "demiphones",
    "same",
]
TRANSFORMER_BLOCK = 64  # steps of a batch that attend together
_SIZES = (
    "architecture",
    "stride",
    "stacked",
    "width",
    "bottleneck",
    "dilations",
    "layers",
    "look_ahead",
)
_CODEBOOK = re.compile(r"(energy|cepstra|slopes|curves)(?: (\d+)-(\d+))?")
_ORDERS = {"cepstra": 0, "slopes": 1, "curves": 2}


@dataclass(frozen=True)
class MixtureSettings:
    method: Literal["segmental-k-means", "forward-backward", "map", "mce", "mmi"] = (
        "segmental-k-means"
    )
    gaussians: int = 16  # the most for a state, reached by splitting
    pause_gaussians: int = 16
    garbage_gaussians: int = 32
    frames_per_gaussian: int = 40
    variance_floor: float = 0.06  # of the global variance
    decorrelate: bool = False  # learn one rotation that suits diagonal Gaussians
    merge_garbage: bool = False  # make its Gaussians from the states', and not from frames
    iteration_shards: int | None = None  # of a discriminative method; else it takes all

    def __post_init__(self) -> None:
        for name in ("gaussians", "pause_gaussians", "garbage_gaussians", "frames_per_gaussian"):
            require_range(name, getattr(self, name), 1, 4096)
        require_range("variance_floor", self.variance_floor, 0.03, 1)
        if self.iteration_shards is not None:
            require_range("iteration_shards", self.iteration_shards, 1)
            if not self.is_discriminative:
                raise SettingsError("iteration_shards needs the method mce or mmi")

    @property
    def is_discriminative(self) -> bool:
        return self.method in ("mce", "mmi")


@dataclass(frozen=True)
class NeuralSettings:
    criterion: Literal["cross-entropy", "mmi"] = "cross-entropy"
    stride: int = 3
    stacked: int = 5
    width: int = 320
    bottleneck: int = 96
    dilations: tuple[int, ...] = (1, 1, 1, 1, 2, 3, 4)
    look_ahead: int = 3  # blocks that see one step ahead, or layers that see one chunk
    batch_steps: int = 3072
    learning_rate: tuple[float, float] = (0.003, 0.0)  # at the stage's start and at its end
    weight_decay: float = 0.03
    start_from: str | None = None  # a model of these sizes in any language, or Whisper
    prior_weight: float = 0.8  # how much of a state's log prior comes off its log posterior
    architecture: Literal["tdnn", "transformer"] = "tdnn"
    layers: int = 4  # of a transformer
    iteration_shards: int | None = None  # else an iteration is an epoch
    repeats: int = 1  # how often each batch is used, since a teacher's are dear to make
    teacher_share: float = 0.7  # of the target; the transcript has the rest
    boost: float = 0.0  # nats for each step, by which MMI wants the right phone to win

    def __post_init__(self) -> None:
        require_range("batch_steps", self.batch_steps, 16)
        require_range("repeats", self.repeats, 1, 16)
        require_range("teacher_share", self.teacher_share, 0, 1)
        require_range("boost", self.boost, 0, 10)
        if self.boost and self.criterion != "mmi":
            raise SettingsError('boost needs criterion = "mmi"')
        for rate in self.learning_rate:
            require_range("learning_rate", rate, 0, 1)
        if self.iteration_shards is not None:
            require_range("iteration_shards", self.iteration_shards, 1)
        if self.architecture == "tdnn":
            self._check_tdnn()
        else:
            self._check_transformer()

    @property
    def sizes(self) -> dict[str, Any]:
        """The settings that a network keeps for as long as it trains."""
        return {name: getattr(self, name) for name in _SIZES}

    def _check_transformer(self) -> None:
        object.__setattr__(self, "stride", transformer.STRIDE)
        object.__setattr__(self, "stacked", transformer.STACKED)
        require_range("width", self.width, HEAD, transformer.MAX_WIDTH)
        if self.width % HEAD or self.batch_steps % TRANSFORMER_BLOCK:
            raise SettingsError("a transformer's width and batch_steps must be multiples of 64")
        require_range("layers", self.layers, 1, transformer.MAX_LAYERS)
        require_range("look_ahead", self.look_ahead, 0, self.layers)

    def _check_tdnn(self) -> None:
        require_range("stride", self.stride, 1, self.stacked)
        require_range("width", self.width, 16, 512)
        require_range("bottleneck", self.bottleneck, 16, 160)
        if self.width % 16 or self.bottleneck % 16:
            raise SettingsError("width and bottleneck must be multiples of 16")
        require_range("the number of dilations", len(self.dilations), max(1, self.look_ahead))
        require_range("look_ahead", self.look_ahead, 0)
        for block, dilation in enumerate(self.dilations):
            require_range("a dilation", dilation, 1, 1 if block < self.look_ahead else 7)


@dataclass(frozen=True)
class DiscreteSettings:
    method: Literal["forward-backward", "map", "codebooks"] = "forward-backward"
    # Each takes "energy", "cepstra", "slopes" or "curves"; a part, as "slopes 1-6"; or a sum.
    codebooks: tuple[str, ...] = ("cepstra", "slopes", "energy")
    codewords: int = 256
    interpolate: bool = True  # with the models of less context
    smooth: bool = False  # by the codewords' co-occurrence

    def __post_init__(self) -> None:
        require_range("the number of codebooks", len(self.codebooks), 1, MAX_CODEBOOKS)
        require_range("codewords", self.codewords, 16, MAX_CODEWORDS)
        if self.codewords % 16:
            raise SettingsError(f"codewords must be a multiple of 16, not {self.codewords}")

    def columns(self, front_end: FrontEndSettings) -> list[list[int]]:
        """Return the features that each codebook quantises."""
        return [
            [column for part in name.split("+") for column in _columns(part.strip(), front_end)]
            for name in self.codebooks
        ]


def _columns(name: str, front_end: FrontEndSettings) -> list[int]:
    match = _CODEBOOK.fullmatch(name)
    if not match:
        raise SettingsError(f"no codebook is called {name!r}; use energy, {', '.join(_ORDERS)}")
    kind, first, last = match[1], int(match[2] or 1), int(match[3] or front_end.cepstra)
    columns = [
        column
        for column, (order, k) in enumerate(front_end.columns)
        if (k == 0 if kind == "energy" else order == _ORDERS[kind] and first <= k <= last)
    ]
    if not columns:
        raise SettingsError(f"the front end has nothing for the codebook {name!r}")
    return columns


@dataclass(frozen=True)
class Stage:
    """One round of training, aligned by the last stage of mixtures on plain recordings."""

    iterations: int
    units: UnitKind = "triphones"  # "same" trains the last stage on
    states: int = 2000  # the most that triphones are tied into
    states_per_phone: int = 3
    states_per_word: int = 8  # of a whole-word unit
    states_per_pause: int | None = None  # else as for a phone
    frames_per_state: int = 200  # the fewest that a tied state may have
    least_tokens: int = 30  # that a counted unit needs
    word_tokens: int | None = None  # a word said so often gets counted units of its own
    across_words: bool = True  # counted units see the neighbouring words' phones
    by_position: bool = True  # units may depend on the place in the word
    by_gender: bool = False
    vocabulary: tuple[Literal["trees", "bias"], ...] = ()  # how to favour the recipe's
    share: float = 1.0  # of the corpus
    realign: tuple[int, ...] = ()  # before these iterations, counted from 1
    simulate: bool = False  # train on simulated calls, and not on the recordings as they are
    line: LineSettings | None = None  # in place of the recipe's, for those calls
    front_end: FrontEndSettings | None = None
    mixtures: MixtureSettings | None = None
    discrete: DiscreteSettings | None = None
    neural: NeuralSettings | None = None
    units_from: str | None = None  # a model whose tied states to take
    average_with: int | None = None  # an earlier stage, whose network this one's is averaged with
    teacher: str | None = None  # a network with these tied states, from which this one learns
    average_share: float = 0.5  # of the earlier network, in the mean of `average_with`

    def __post_init__(self) -> None:
        require_range("iterations", self.iterations, 1, 10_000)
        require_range("states", self.states, 1, 50_000)
        for name in ("states_per_phone", "states_per_word", "states_per_pause"):
            if getattr(self, name) is not None:
                require_range(name, getattr(self, name), 1, 16)
        require_range("least_tokens", self.least_tokens, 1)
        require_range("frames_per_state", self.frames_per_state, 1)
        require_range("share", self.share, 0.001, 1)
        if sum(map(bool, (self.mixtures, self.discrete, self.neural))) > 1:
            raise SettingsError("a stage takes only one of mixtures, discrete and neural")
        if self.realign and (self.simulate or self.neural):
            raise SettingsError(
                "a stage that simulates or is neural cannot realign; drop `realign`"
            )
        if self.line and not self.simulate:
            raise SettingsError("a stage's `line` needs simulate = true")
        if not self.is_counted and (self.word_tokens is not None or not self.across_words):
            raise SettingsError(
                "word_tokens and across_words need biphones, demiphones or counted-triphones"
            )
        if self.units_from and (self.units != "triphones" or self.vocabulary or self.by_gender):
            raise SettingsError("units_from takes the place of units, vocabulary and by_gender")
        if "trees" in self.vocabulary and self.units != "triphones":
            raise SettingsError('only units = "triphones" have trees to suit a vocabulary')
        require_range("average_share", self.average_share, 0, 1)
        if self.average_with is not None and not (self.neural and self.units == "same"):
            raise SettingsError('average_with needs a neural stage with units = "same"')
        if self.teacher and not (self.simulate and self.neural and self.neural.criterion == "mmi"):
            raise SettingsError('a teacher needs simulate = true and a neural criterion of "mmi"')
        learner = self.mixtures or self.discrete
        if (
            learner
            and learner.method in ("map", "mce", "mmi", "codebooks")
            and self.units != "same"
        ):
            raise SettingsError(f'the method {learner.method} refines a model; add units = "same"')

    @property
    def is_counted(self) -> bool:
        """Whether a context's count of tokens decides if it gets a unit."""
        return self.units not in ("phones", "triphones", "same")

    @property
    def scorer(self) -> str:
        return "neural" if self.neural else "discrete" if self.discrete else "mixtures"
