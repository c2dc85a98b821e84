"""G.722, Dialogic's VOX, and what goes through ffmpeg."""

import subprocess

import numpy as np
import pytest
import soundfile
from G722 import G722

from offhook.audio.files import read_audio
from offhook.errors import AudioError
from tests.audio.recordings import SWEEP, encoded, wav_header

M4A_START = b"\0\0\0\x1cftypM4A " + bytes(99)


def likeness(samples):
    """To the sweep, at the best delay."""
    part = SWEEP[4000:8000] / np.linalg.norm(SWEEP[4000:8000].astype(float))
    start = np.correlate(samples[3000:12000].astype(float), part).argmax() + 3000
    found = samples[start : start + 4000].astype(float)
    return found @ part / np.linalg.norm(found)


@pytest.mark.parametrize("tag", [None, 0x28F])
def test_g722(tmp_path, tag):
    data = G722(16000, 64000).encode(SWEEP.repeat(10)[::5].tolist() * 5)
    path = tmp_path / ("call.wav" if tag else "call.G722")
    path.write_bytes((wav_header(len(data), tag=tag, block=1, bits=4) if tag else b"") + data)
    samples, rate = read_audio(path)
    assert (len(samples), rate) == (2 * len(data), 16000)
    assert likeness(samples[-32000::2]) > 0.9


@pytest.mark.parametrize("rate", [None, 6000])
def test_vox(tmp_path, rate):
    path = tmp_path / "call.vox"
    soundfile.write(path, np.tile(SWEEP, 10), 8000, "VOX_ADPCM", format="RAW")  # many reads long
    samples, found = read_audio(path, rate=rate)
    assert (len(samples), found) == (10 * len(SWEEP), rate or 8000)
    assert min(likeness(samples), likeness(samples[-16000:])) > 0.95


@pytest.mark.parametrize(
    "options", ["-f ipod", "-f adts", "-f webm", "-f asf", "-c:a g726 -f wav", "-c:a flac -f ogg"]
)
def test_ffmpeg_decodes_the_rest(tmp_path, options):
    path = tmp_path / "-call: 1"
    command = ["ffmpeg", "-loglevel", "error", "-i", "-", *options.split(), f"file:{path}"]
    subprocess.run(command, input=encoded("WAV"), check=True)
    assert likeness(read_audio(path, target_rate=8000)[0]) > 0.9


def test_amr(tmp_path):
    (tmp_path / "call").write_bytes(b"#!AMR\n" + (b"\x3c" + bytes(31)) * 50)
    samples, rate = read_audio(tmp_path / "call")
    assert (len(samples), rate) == (8000, 8000)


def test_a_playlist_is_not_followed(tmp_path):
    (tmp_path / "other.wav").write_bytes(encoded("WAV"))
    (tmp_path / "call").write_text(f"ffconcat version 1.0\nfile {tmp_path / 'other.wav'}\n")
    with pytest.raises(AudioError, match="not in a known audio format"):
        read_audio(tmp_path / "call")


def test_what_ffmpeg_cannot_decode(tmp_path):
    (tmp_path / "call").write_bytes(M4A_START)
    with pytest.raises(AudioError, match=r"call: it is damaged \(not valid M4A.*ffmpeg lacks: \w"):
        read_audio(tmp_path / "call")


@pytest.mark.parametrize("data", [M4A_START, b"#!AMR\n<", b"what is this"])
def test_without_ffmpeg_the_error_says_so(tmp_path, monkeypatch, data):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "call").write_bytes(data)
    with pytest.raises(AudioError, match=r"ffmpeg, .* is not installed"):
        read_audio(tmp_path / "call")
