"""How a model wants to be searched. Costs are in nats, after the acoustic weight."""

from dataclasses import dataclass

from offhook.storage.settings import require_range

# Of the word cost, for a word that neither begins a sentence nor may follow itself. Such a word is
# seldom inserted, and at the full cost it is often dropped.
CONSTRAINED_SHARE = 0.5
WIDENING = 3  # the widest beam that `min_active` may make, in usual ones


@dataclass(frozen=True)
class SearchSettings:
    acoustic_weight: float = 0.1  # on the states' log likelihoods and their transitions
    beam: float = 14.0
    max_active: int = 2000  # tokens
    word_cost: float = 0.0
    silence_cost: float = 0.5
    noise_cost: float = 3.0
    hesitation_cost: float = 4.0
    garbage_cost: float = 0.3  # for each step that the garbage word lasts
    cut_cost: float = 1.0  # for each step that a word cut off by the end of the audio lacks
    voice_margin: float = 0.2  # by which speech must beat a pause for a step to count as voiced
    clear_voice: float = 0.0  # what a voice must add up to, over that margin, to be one
    other_speech_cost: float = 0.0  # a voiced step's, above which it may be a bystander's; or 0
    sum_paths: bool = False  # inside a word, add a state's predecessors up, as BYBLOS does
    state_duration_weight: float = 0.0  # on the log likelihood of each stay in a state
    word_duration_cost: float = 0.0  # for each squared log of a word's length over the usual
    rest_db: float = 0.0  # a neural scorer rests in a pause whose energy stays within this
    hesitations: tuple[str, ...] = ()
    min_active: int = 0  # tokens; the beam widens to hold so many, as far as WIDENING allows
    ngram_word_cost: float = 0.0  # in place of `word_cost`, as an n-gram has costs of its own
    pause_cost: float = 0.0  # for each step of a pause, which in loud noise fits speech too well

    def __post_init__(self) -> None:
        require_range("acoustic_weight", self.acoustic_weight, 0.001, 10)
        require_range("beam", self.beam, 0.1, 4000)
        require_range("max_active", self.max_active, 1, 1_000_000)
        require_range("min_active", self.min_active, 0, 1_000_000)
        for name in ("word_cost", "ngram_word_cost"):
            require_range(name, getattr(self, name), -100, 100)
        for name in ("silence", "noise", "hesitation", "garbage", "pause"):
            require_range(f"{name}_cost", getattr(self, f"{name}_cost"), 0, 100)
        require_range("state_duration_weight", self.state_duration_weight, 0, 10)
        require_range("word_duration_cost", self.word_duration_cost, 0, 100)
        require_range("rest_db", self.rest_db, 0, 20)
        require_range("cut_cost", self.cut_cost, 0.1, 4000)
        require_range("clear_voice", self.clear_voice, 0, 1000)
        require_range("other_speech_cost", self.other_speech_cost, 0, 100)
        require_range("voice_margin", self.voice_margin, -100, 100)
