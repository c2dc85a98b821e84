"""The line simulator: makes 8 kHz speech sound as if it had come through a telephone call."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from offhook.errors import AudioError
from offhook_tools.corpus import effects, filters
from offhook_tools.corpus.effects import Samples
from offhook_tools.corpus.filters import Signal
from offhook_tools.corpus.line_settings import LineSettings, Range
from offhook_tools.corpus.noise import Recordings, Source, add_noise, draw_sources, stretch

__all__ = ["Line", "LineSettings"]

_FULL_SCALE = 32768
_USUAL_LEVEL_DB = -26
_USUAL_BAND_HZ = (300, 3400)
_BYSTANDER_DIRECT_DB = (-6, 6)


class Bystander(NamedTuple):
    voice: Source
    room: Signal  # the impulse response from across it
    under_db: float


@dataclass(frozen=True, eq=False)
class Line:
    """One caller's line. None is "off"."""

    speed: float
    room: Signal | None  # an impulse response
    noise_sources: tuple[Source, ...]
    snr_db: float | None
    response: Signal  # tilt, resonances and band limits, as a cascade of filters
    level_db: float | None
    clipping_db: float | None
    gate_db: float | None
    gsm: bool
    g711: str | None
    lost_share: float | None
    repeats_lost: bool
    tempo: float = 1.0
    bystander: Bystander | None = None
    gain_control_db: float | None = None
    opus_kbits: float | None = None
    adpcm: bool = False

    @classmethod
    def draw(
        cls,
        settings: LineSettings,
        rng: Generator,
        noises: Recordings | None = None,
        voices: Recordings | None = None,
    ) -> Self:
        """Draw a line. Recorded noise needs `noises`, and other talkers need `voices`."""
        rough = rng.random() >= settings.clean

        def happens(probability: float) -> bool:
            return rng.random() < probability

        def fault(probability: float, limits: Range) -> float | None:
            return _uniform(limits, rng) if rough and happens(probability) else None

        speed = _uniform(settings.speed_factor, rng) if happens(settings.speed) else 1.0
        room = None
        if (seconds := fault(settings.room, settings.reverberation_seconds)) is not None:
            room = effects.draw_room(seconds, _uniform(settings.direct_db, rng), rng)
        snr_db = fault(settings.noise, settings.snr_db)
        sources = () if snr_db is None else draw_sources(settings.noise_kinds, rng, noises, voices)
        level_db = _mostly_near(_USUAL_LEVEL_DB, settings.level_db, rng)
        law = "alaw" if happens(settings.alaw) else "mulaw"
        line = cls(
            speed=speed,
            room=room,
            noise_sources=sources,
            snr_db=snr_db,
            response=_draw_response(settings, rough, rng),
            level_db=level_db if happens(settings.level) else None,
            clipping_db=fault(settings.clipping, settings.clipping_db),
            gate_db=fault(settings.gate, settings.gate_db),
            gsm=rough and happens(settings.gsm),
            g711=law if happens(settings.g711) else None,
            lost_share=fault(settings.packet_loss, settings.lost_share),
            repeats_lost=happens(0.5),
        )
        # These draw nothing while they are off, so that a seed keeps giving the same line.
        more: dict[str, Any] = {}
        if settings.tempo and happens(settings.tempo):
            more["tempo"] = _uniform(settings.tempo_factor, rng)
        if voices and settings.bystander and rough and happens(settings.bystander):
            seconds = _uniform(settings.reverberation_seconds, rng)
            more["bystander"] = Bystander(
                voices[int(rng.integers(len(voices)))],
                effects.draw_room(seconds, _uniform(_BYSTANDER_DIRECT_DB, rng), rng),
                _uniform(settings.bystander_db, rng),
            )
        if settings.gain_control:
            more["gain_control_db"] = fault(settings.gain_control, settings.gain_control_db)
        if settings.opus:
            more["opus_kbits"] = fault(settings.opus, settings.opus_kbits)
        if settings.adpcm:
            more["adpcm"] = rough and happens(settings.adpcm)
        return dataclasses.replace(line, **more)

    def transmit(self, samples: Samples, rng: Generator) -> Samples:
        """Return what the far end hears of one utterance. Sample t comes at t / speed / tempo."""
        if samples.dtype != np.int16 or samples.ndim != 1:
            raise AudioError(
                f"a line was given {samples.dtype} samples of shape {samples.shape};"
                " give one channel of int16"
            )
        signal = samples.astype(np.float32)
        if self.speed != 1:
            signal = effects.change_speed(signal, self.speed)
        if self.tempo != 1:
            signal = effects.change_tempo(signal, self.tempo)
        if not len(signal):
            return np.zeros(0, np.int16)
        if self.room is not None:
            signal = effects.reverberate(signal, self.room)

        speech = effects.frame_powers(signal)
        # Digital silence gets the noise that would lie behind speech of the usual level.
        spoken_power = effects.active_level(speech, speech) or _power(_USUAL_LEVEL_DB)
        if self.bystander is not None:
            voice, room, under_db = self.bystander
            afar = effects.reverberate(stretch(voice, len(signal), rng), room)
            if level := effects.active_power(afar):
                signal += afar * math.sqrt(spoken_power / level / 10 ** (under_db / 10))
        if self.snr_db is not None:
            add_noise(signal, self.noise_sources, spoken_power / 10 ** (self.snr_db / 10), rng)
        filters.apply_cascade(self.response, signal)

        heard_power = effects.active_level(speech, effects.frame_powers(signal)) or spoken_power
        if self.gain_control_db is not None:
            effects.control_gain(signal, heard_power, self.gain_control_db)
        power = heard_power if self.level_db is None else _power(self.level_db)
        headroom = math.inf if self.clipping_db is None else 10 ** (self.clipping_db / 20)
        sent = effects.quantise(signal, math.sqrt(power / heard_power), math.sqrt(power) * headroom)
        if self.gate_db is not None:
            effects.gate(sent, speech > spoken_power / 10 ** (self.gate_db / 10))
        return self._carry(sent, rng)

    def _carry(self, samples: Samples, rng: Generator) -> Samples:
        if self.opus_kbits is not None:
            samples = effects.through_opus(samples, self.opus_kbits)
        if self.gsm:
            samples = effects.through_gsm(samples)
        if self.adpcm:
            samples = effects.through_adpcm(samples)
        if self.g711 is not None:
            samples = effects.through_g711(samples, self.g711)
        if self.lost_share is not None:
            effects.lose_packets(samples, self.lost_share, self.repeats_lost, rng)
        return samples


def _draw_response(settings: LineSettings, rough: bool, rng: Generator) -> Signal:
    sections = []
    if rough and rng.random() < settings.tilt:
        sections.append(filters.tilt(_uniform(settings.tilt_db, rng)))
    if rough and rng.random() < settings.resonance:
        for _ in range(rng.integers(1, 3)):
            hz, gain_db = _uniform(settings.resonance_hz, rng), _uniform(settings.resonance_db, rng)
            sections.append(filters.resonance(hz, gain_db, quality=_uniform((0.7, 3), rng)))
    if rng.random() < settings.band:
        designs = (filters.high_pass, filters.low_pass)
        ranges = (settings.low_edge_hz, settings.high_edge_hz)
        for design, usual, limits in zip(designs, _USUAL_BAND_HZ, ranges, strict=True):
            order = 2 * round(_uniform(settings.edge_db_per_octave, rng) / 12)
            sections += design(_mostly_near(usual, limits, rng), order)
    return filters.cascade(sections)


def _uniform(limits: Range, rng: Generator) -> float:
    low, high = limits
    return low + (high - low) * rng.random()


def _mostly_near(usual: float, limits: Range, rng: Generator) -> float:
    low, high = limits
    return low if low == high else rng.triangular(low, min(max(usual, low), high), high)


def _power(level_db: float) -> float:
    return _FULL_SCALE**2 * 10 ** (level_db / 10)
