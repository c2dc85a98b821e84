"""The settings of the line simulator: how often each effect occurs, and how strongly."""

import dataclasses
import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

from offhook.errors import SettingsError

Range = tuple[float, float]

NOISE_KINDS = ("recorded", "coloured", "hum", "babble")

_LIMITS = {
    "speed_factor": (0.5, 2),
    "tempo_factor": (0.5, 2),
    "reverberation_seconds": (0.02, 2),
    "direct_db": (-10, 60),
    "snr_db": (-20, 100),
    "bystander_db": (0, 60),
    "gain_control_db": (0, 40),
    "opus_kbits": (6, 64),
    "tilt_db": (-24, 24),
    "resonance_hz": (50, 3900),
    "resonance_db": (-30, 30),
    "low_edge_hz": (20, 1000),
    "high_edge_hz": (1500, 3950),
    "edge_db_per_octave": (12, 96),
    "level_db": (-60, 0),
    "clipping_db": (-10, 40),
    "gate_db": (10, 80),
    "lost_share": (0, 1),
}


@dataclass(frozen=True)
class LineSettings:
    """Each effect has a probability, then (low, high) ranges. A single number pins a range."""

    # A clean line has only speed, tempo, band limits, level and G.711. So the probabilities of
    # the other effects apply to the remaining lines.
    clean: float = 0.25

    speed: float = 0.7
    speed_factor: Range = (0.9, 1.15)

    room: float = 0.22
    reverberation_seconds: Range = (0.1, 0.5)  # to decay by 60 dB
    direct_db: Range = (3, 18)  # the direct sound over all its echoes

    noise: float = 0.8
    snr_db: Range = (5, 40)
    # A kind named twice is drawn twice as often.
    noise_kinds: tuple[str, ...] = (*["recorded"] * 4, *["coloured"] * 3, *["babble"] * 2, "hum")

    tilt: float = 0.8
    tilt_db: Range = (-12, 12)  # the gain at 3,400 Hz over that at 300 Hz

    resonance: float = 0.5
    resonance_hz: Range = (400, 3200)
    resonance_db: Range = (-8, 8)

    band: float = 0.88
    low_edge_hz: Range = (50, 400)
    high_edge_hz: Range = (3000, 3900)
    edge_db_per_octave: Range = (12, 48)

    level: float = 1.0
    level_db: Range = (-50, -10)  # active speech, against full scale

    clipping: float = 0.1
    clipping_db: Range = (3, 12)  # the ceiling over the speech level

    gate: float = 0.12
    gate_db: Range = (20, 35)  # the threshold under the speech level

    gsm: float = 0.2

    g711: float = 0.9
    alaw: float = 0.35  # of G.711 lines; the others are mu-law

    packet_loss: float = 0.12
    lost_share: Range = (0.005, 0.05)

    tempo: float = 0.0
    tempo_factor: Range = (1.3, 1.6)

    bystander: float = 0.0
    bystander_db: Range = (14, 30)  # under the caller

    gain_control: float = 0.0
    gain_control_db: Range = (6, 20)  # the most that it raises a quiet stretch

    opus: float = 0.0
    opus_kbits: Range = (6, 16)

    adpcm: float = 0.0

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.type is float:
                value = _checked_probability(field.name, value)
            elif field.name in _LIMITS:
                value = _checked_range(field.name, value, *_LIMITS[field.name])
            else:
                value = _checked_kinds(value)
            object.__setattr__(self, field.name, value)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        """Change the defaults by a table from a recipe, and refuse unknown names."""
        names = [field.name for field in dataclasses.fields(cls)]
        for name in table:
            if name not in names:
                choices = difflib.get_close_matches(name, names) or names
                raise SettingsError(f"no line setting is called {name!r}; try {', '.join(choices)}")
        return cls(**table)

    @classmethod
    def only(cls, **settings: Any) -> Self:
        """Switch off every effect but those given: `only(noise=1, snr_db=12, gsm=1)`."""
        off = {field.name: 0 for field in dataclasses.fields(cls) if field.type is float}
        return cls.from_table(off | settings)


def _is_between(value: Any, least: float, most: float) -> bool:
    return isinstance(value, Real) and least <= float(value) <= most


def _checked_probability(name: str, value: Any) -> float:
    if not _is_between(value, 0, 1):
        raise SettingsError(f"line setting {name} is {value!r}; give a probability from 0 to 1")
    return float(value)


def _checked_range(name: str, value: Any, least: float, most: float) -> Range:
    ends = value if isinstance(value, list | tuple) else (value, value)
    if len(ends) == 2 and _is_between(ends[0], least, most) and _is_between(ends[1], ends[0], most):
        return float(ends[0]), float(ends[1])
    raise SettingsError(
        f"line setting {name} is {value!r}; give a number or [low, high], from {least} to {most}"
    )


def _checked_kinds(value: Any) -> tuple[str, ...]:
    kinds = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not kinds or any(kind not in NOISE_KINDS for kind in kinds):
        raise SettingsError(
            f"line setting noise_kinds is {value!r}; list some of {', '.join(NOISE_KINDS)}"
        )
    return kinds
