"""What a model asks of the front end."""

from dataclasses import dataclass
from typing import Literal

from offhook.errors import SettingsError
from offhook.storage.settings import require_range


@dataclass(frozen=True)
class FrontEndSettings:
    sample_rate: float = 8000.0
    window: int = 200  # samples
    shift: int = 80  # samples
    preemphasis: float = 0.97
    filters: int = 20
    low_hz: float = 200.0
    high_hz: float = 3500.0
    cepstra: int = 13  # the first is replaced by the log energy
    derivatives: int = 2
    analysis: Literal["mel", "warped", "lpc"] = "mel"
    poles: int = 10  # of LPC, which takes one more autocorrelation
    energy: tuple[int, ...] | None = None  # its derivatives, 0 being itself; else as the cepstra

    def __post_init__(self) -> None:
        require_range("sample_rate", self.sample_rate, 4000, 16000)
        require_range("window", self.window, 64, 512)
        if self.window % 2:
            raise SettingsError(f"window must be an even number of samples, not {self.window}")
        require_range("shift", self.shift, 16, self.window)
        require_range("preemphasis", self.preemphasis, 0, 1)
        require_range("filters", self.filters, 4, 48)
        require_range("high_hz", self.high_hz, 1000, self.sample_rate / 2)
        require_range("low_hz", self.low_hz, 0, self.high_hz / 2)
        require_range("cepstra", self.cepstra, 2, self.filters)
        require_range("derivatives", self.derivatives, 0, 2)
        require_range("poles", self.poles, 2, 16)
        for order in self.energy or ():
            require_range("each of energy", order, 0, 2)

    @property
    def columns(self) -> list[tuple[int, int]]:
        """Each feature's derivative and cepstrum, in a frame's order."""
        orders = range(self.derivatives + 1)
        energy = orders if self.energy is None else self.energy
        return [
            (order, k)
            for order in range(3)
            for k in range(self.cepstra)
            if order in (orders if k else energy)
        ]

    @property
    def dimensions(self) -> int:
        return len(self.columns)

    @property
    def look_ahead(self) -> int:
        """How many later frames the derivatives need."""
        return 2 * self.columns[-1][0]

    @property
    def frame_seconds(self) -> float:
        return self.shift / self.sample_rate
