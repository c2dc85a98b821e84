"""What a simulated line does to speech, apart from filters and noise. Nothing here adds delay."""

import functools
import io

import numpy as np
import scipy.fft
import soundfile
import soxr
from numpy.random import Generator
from numpy.typing import NDArray

from offhook.audio import g711
from offhook.kernels.decorators import kernel
from offhook_tools.corpus import noise
from offhook_tools.corpus.filters import RATE, Signal

Samples = NDArray[np.int16]

FRAME = 160  # 20 ms: a packet, and the unit in which levels are measured

_ACTIVE_MARGIN = 10 ** (-16 / 10)
_GATE_LEAD_FRAMES = 2
_GATE_HOLD_FRAMES = 5
_FIRST_ECHO = 16  # samples
_TEMPO_HOP, _TEMPO_SLACK = 120, 50  # samples; the slack spans the period of a low voice
_GAIN_RISE = 10 ** (20 / 20 / RATE)  # 20 dB a second
_GAIN_HEADROOM = 2.0
_OPUS_KBITS = (256, 6)  # what libsndfile's compression levels 0 and 1 stand for


def change_speed(signal: Signal, speed: float) -> Signal:
    """Move sample t to t / speed."""
    return soxr.resample(signal, RATE * speed, RATE, quality="MQ")


@kernel
def change_tempo(signal: Signal, tempo: float) -> Signal:
    """Move sample t to near t / tempo and keep the pitch, by overlapping similar stretches."""
    hop, slack, length = _TEMPO_HOP, _TEMPO_SLACK, int(len(signal) / tempo)
    padded = np.zeros(len(signal) + 8 * hop, np.float32)
    padded[2 * hop : 2 * hop + len(signal)] = signal
    fade = np.sin(np.pi / 2 * (np.arange(hop) + 0.5) / hop) ** 2
    result, going_on = np.zeros(length + hop, np.float32), 2 * hop
    for start in range(0, length, hop):
        due, best, most = 2 * hop + round(start * tempo), 0, -np.inf
        for rival in range(due - slack, due + slack + 1):
            likeness, power = 0.0, 1e-9
            for k in range(hop):
                likeness += padded[rival + k] * padded[going_on + k]
                power += padded[rival + k] ** 2
            if likeness / np.sqrt(power) > most:
                best, most = rival, likeness / np.sqrt(power)
        for k in range(hop):
            result[start + k] = fade[k] * padded[best + k] + (1 - fade[k]) * padded[going_on + k]
        going_on = best + hop
    return result[:length]


def draw_room(reverberation_seconds: float, direct_db: float, rng: Generator) -> Signal:
    """An impulse response: the direct sound at lag 0, then echoes that decay by 40 dB."""
    length = round(reverberation_seconds * RATE * 40 / 60)
    response = noise.stretch(noise.coloured(-1.5), length, rng)
    response *= np.exp(np.arange(length, dtype=np.float32) * np.float32(np.log(0.01) / length))
    response[:_FIRST_ECHO] = 0
    response *= 10 ** (-direct_db / 20) / np.sqrt(response @ response)
    response[0] = 1
    return response


def reverberate(signal: Signal, response: Signal) -> Signal:
    size = scipy.fft.next_fast_len(len(signal) + len(response), real=True)
    spectrum = scipy.fft.rfft(signal, size) * scipy.fft.rfft(response, size)
    return scipy.fft.irfft(spectrum, size)[: len(signal)]


def frame_powers(signal: Signal) -> Signal:
    """The mean square of each frame. The last one may be short."""
    whole = len(signal) // FRAME
    frames, rest = signal[: whole * FRAME].reshape(whole, FRAME), signal[whole * FRAME :]
    powers = np.empty(whole + bool(len(rest)), np.float32)
    powers[:whole] = np.vecdot(frames, frames) / FRAME
    if len(rest):
        powers[whole] = rest @ rest / len(rest)
    return powers


def active_power(signal: Signal) -> float:
    """The mean square of a signal, without its pauses."""
    powers = frame_powers(signal)
    return active_level(powers, powers)


@kernel
def active_level(powers: Signal, measured: Signal) -> float:
    """Average `measured` over the frames in which `powers` shows speech; 0 if there are none.

    Those are the frames no more than 16 dB under their own mean, so pauses do not lower the level.
    """
    threshold, previous = 0.0, -1
    while True:
        count, total, measured_total = 0, 0.0, 0.0
        for frame in range(len(powers)):
            if powers[frame] > threshold:
                count += 1
                total += powers[frame]
                measured_total += measured[frame]
        if count in (0, previous):
            return measured_total / max(count, 1)
        threshold, previous = _ACTIVE_MARGIN * total / count, count


@kernel
def quantise(signal: Signal, gain: float, ceiling: float) -> Samples:
    """Amplify, clip and round."""
    samples = np.empty(len(signal), np.int16)
    factor, top = np.float32(gain), np.float32(min(ceiling, 32767.0))
    bottom = np.float32(-min(ceiling, 32768.0))
    for time in range(len(signal)):
        samples[time] = np.int32(np.rint(min(max(signal[time] * factor, bottom), top)))
    return samples


@kernel
def gate(samples: Samples, loud: NDArray[np.bool_]) -> None:
    """Zero in place the frames that are not near a loud one."""
    for frame in range(len(loud)):
        if not loud[max(frame - _GATE_HOLD_FRAMES, 0) : frame + _GATE_LEAD_FRAMES + 1].any():
            samples[frame * FRAME : (frame + 1) * FRAME] = 0


@kernel
def control_gain(signal: Signal, power: float, most_db: float) -> None:
    """Hold the signal near `power`, in place. The gain falls at once, and creeps up in pauses."""
    most, gain, envelope = 10 ** (most_db / 20), 1.0, power
    for time in range(len(signal)):
        envelope += (signal[time] ** 2 - envelope) / FRAME
        gain = min(most, gain * _GAIN_RISE)
        if gain * gain * envelope > _GAIN_HEADROOM * power:
            gain = np.sqrt(_GAIN_HEADROOM * power / envelope)
        signal[time] *= gain


def _through(samples: Samples, container: str, codec: str, squeeze: float | None = None) -> Samples:
    coded = io.BytesIO()
    layout = {"samplerate": RATE, "format": container, "subtype": codec}
    soundfile.write(coded, samples, compression_level=squeeze, **layout)
    coded.seek(0)
    declared = layout | {"channels": 1} if container == "RAW" else {}
    return soundfile.read(coded, len(samples), dtype="int16", fill_value=0, **declared)[0]


def through_gsm(samples: Samples) -> Samples:
    """Encode and decode with GSM 06.10."""
    return _through(samples, "RAW", "GSM610")


def through_adpcm(samples: Samples) -> Samples:
    """Encode and decode with G.726 at 32 kbit/s, as a cordless phone does."""
    return _through(samples, "AU", "G721_32")


def through_opus(samples: Samples, kbits: float) -> Samples:
    most, least = _OPUS_KBITS
    return _through(samples, "OGG", "OPUS", (most - kbits) / (most - least))


def through_g711(samples: Samples, law: str) -> Samples:
    """Encode and decode with "mulaw" or "alaw"."""
    return _g711_round_trip(law).take(samples.view(np.uint16))


@functools.cache
def _g711_round_trip(law: str) -> Samples:
    every_sample = np.arange(1 << 16, dtype=np.uint16).view(np.int16)
    if law == "alaw":
        return g711.decode_alaw(g711.encode_alaw(every_sample))
    return g711.decode_mulaw(g711.encode_mulaw(every_sample))


def lose_packets(samples: Samples, share: float, repeat: bool, rng: Generator) -> None:
    """Replace packets in place, with silence or with the packet before."""
    packets = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)
    for lost in np.flatnonzero(rng.random(len(packets)) < share):
        packets[lost] = packets[lost - 1] if repeat and lost else 0
