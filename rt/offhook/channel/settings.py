"""How a model compensates for the line."""

from dataclasses import dataclass
from typing import Literal, get_args

from offhook.errors import SettingsError
from offhook.storage.settings import require_range

Method = Literal["none", "cms", "sbr", "sm", "cms+sm", "sbr+sm", "cdcn", "isdcn"]
METHODS: tuple[str, ...] = get_args(Method)
CODEBOOK_SIZES = (16, 32, 64)


@dataclass(frozen=True)
class ChannelSettings:
    """Weights are in frames of speech."""

    prior_weight: int = 80  # one word's mean says more about the word than about the line
    level_prior_weight: int = 2  # but a line's level can be 20 dB from the prior's
    carried_weight: int = 300  # the most that earlier sentences count for
    memory: int = 800  # beyond this the mean forgets exponentially
    method: Method = "cms"
    codebook: Literal["ad-hoc", "hierarchy", "phones"] = "hierarchy"  # of SBR
    codewords: int = 64  # of an ad hoc codebook
    nearest: int = 4  # codewords that share a frame in SBR; 1 is the hard decision

    @property
    def uses_codewords(self) -> bool:
        return self.method.startswith(("sbr", "cdcn", "isdcn"))

    def __post_init__(self) -> None:
        require_range("memory", self.memory, 1, 30_000)
        for name in ("prior_weight", "level_prior_weight", "carried_weight"):
            require_range(name, getattr(self, name), 1, self.memory)
        require_range("nearest", self.nearest, 1, 16)
        if self.codewords not in CODEBOOK_SIZES:
            raise SettingsError(f"codewords must be 16, 32 or 64, not {self.codewords!r}")
