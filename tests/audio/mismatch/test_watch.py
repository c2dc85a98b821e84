"""Audio that is not what was declared. `-s` prints the figures of docs/audio.md."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import offhook
from offhook.audio.files import read_audio
from offhook.audio.g711 import decode_alaw, decode_mulaw, encode_alaw, encode_mulaw
from offhook.audio.mismatch.watch import MismatchWatch
from offhook.audio.stream import SampleStream
from tests.audio.recordings import SWEEP

CALL = Path(__file__).parents[3] / "examples" / "demo" / "calls" / "1-order.wav"


def doubled(samples):
    stream = SampleStream(8000, "pcm16", 16000)
    return np.concatenate([stream.push(samples), stream.flush()])


def swapped(samples):
    return (samples * 0.9).astype(">i2").tobytes()


# What is sent, how it is declared, and what the warning says.
MISTAKES = {
    "mu-law as PCM": (lambda x: encode_mulaw(x).tobytes(), 8000, "pcm16", "like mu-law read"),
    "A-law as mu-law": (encode_alaw, 8000, "mulaw", "like A-law read as mu-law"),
    "the same, decoded": (lambda x: decode_mulaw(encode_alaw(x)), 8000, "pcm16", "like A-law"),
    "mu-law as A-law": (encode_mulaw, 8000, "alaw", "like mu-law read as A-law"),
    "PCM as mu-law": (np.ndarray.tobytes, 8000, "mulaw", "like 16-bit PCM read as mu-law"),
    "swapped bytes": (swapped, 8000, "pcm16", "bytes swapped"),
    "16 kHz as 8": (doubled, 8000, "pcm16", "like 16000 Hz read as 8000 Hz"),
}


def warnings_of(caplog, audio, rate=8000, encoding="pcm16", size=321):
    caplog.clear()
    stream = SampleStream(rate, encoding, 8000, MismatchWatch("the audio", rate))
    for start in range(0, len(audio), size):
        stream.push(audio[start : start + size])
    stream.flush()
    return caplog.messages


@pytest.fixture(scope="module")
def speech():
    return np.tile(read_audio(CALL, target_rate=8000)[0], 4)


@pytest.mark.parametrize("size", [321, 10**7])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_mistake_is_named_once(caplog, speech, mistake, size):
    send, rate, encoding, message = MISTAKES[mistake]
    late = np.concatenate([np.zeros(40_000, np.int16), speech])
    (warning,) = warnings_of(caplog, send(late), rate, encoding, size)
    assert message in warning


def test_right_audio_has_no_warning(caplog, speech):
    noise = np.random.default_rng(0).normal(0, 3000, 40_000).astype(np.int16)
    for sound in (speech, speech & -256, speech // 50, SWEEP, noise, 0 * noise):
        assert not warnings_of(caplog, sound)
        assert not warnings_of(caplog, decode_alaw(encode_alaw(sound)))
        assert not warnings_of(caplog, encode_mulaw(sound), encoding="mulaw")
        assert not warnings_of(caplog, doubled(sound), 16000)


def test_a_recogniser_and_a_file_warn(caplog, speech, gmm, tmp_path):
    call = offhook.Recognizer(gmm, offhook.compile_grammar(["yes"], gmm), encoding="mulaw")
    call.feed(encode_alaw(speech[:16000]))
    call.finish()
    (tmp_path / "call.sln").write_bytes(swapped(speech))
    read_audio(tmp_path / "call.sln")
    first, second = caplog.messages
    assert "looks like A-law" in first
    assert "call.sln looks like 16-bit PCM with its bytes swapped" in second


def test_a_recogniser_judges_the_rate_of_what_it_did_not_understand(caplog, speech, gmm):
    call = offhook.Recognizer(gmm, offhook.compile_grammar("builtin:digits", gmm))
    call.feed(doubled(speech))
    call.finish()
    (warning,) = caplog.messages
    assert "looks like 16000 Hz read as 8000 Hz" in warning


def test_rates_on_real_speech(caplog, shared):
    paths = sorted((shared / "speech" / "test" / "orders").rglob("*.wav"))
    calls = [soundfile.read(path, dtype="int16")[0] for path in paths]
    assert len(calls) > 100
    trials = MISTAKES | {
        "8 kHz as 16": (lambda x: x, 16000, "pcm16", "like 8000 Hz"),
        "nothing wrong": (lambda x: x, 8000, "pcm16", ""),
    }
    found = {}
    for name, (send, rate, encoding, message) in trials.items():
        said = [warnings_of(caplog, send(call), rate, encoding, 10**7) for call in calls]
        found[name] = sum(any(message in warning for warning in each) for each in said)
    print(f"of {len(calls)}: {found}")
    assert found.pop("nothing wrong") <= 0.01 * len(calls)
    assert found.pop("8 kHz as 16") > 0.2 * len(calls)
    assert min(found.values()) > 0.9 * len(calls)


def bass_line(rate):
    """Low notes with many partials, each held and then followed by a rest."""
    time = np.arange(rate) / rate
    notes = [
        sum(np.sin(2 * np.pi * pitch * k * time) / k for k in range(1, 50)) * (time < 0.8)
        for pitch in (55, 62, 65, 55, 49, 55)
    ]
    return (4000 * np.concatenate(notes)).astype(np.int16)


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_music_is_not_slow_speech(caplog, rate):
    assert not warnings_of(caplog, bass_line(rate), rate, size=10**7)


def test_no_rate_above_48_khz_is_suggested(caplog, speech):
    for rate, count in ((24_000, 1), (44_100, 0)):
        slowed = soxr.resample(speech, 8000, 2 * rate)
        assert len(warnings_of(caplog, slowed, rate, size=10**7)) == count
