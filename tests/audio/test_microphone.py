"""PortAudio is replaced by a stand-in, since a test cannot count on a sound card."""

import sys
import types

import numpy as np
import pytest

from offhook.audio.microphone import open_microphone
from offhook.errors import AudioError


class PortAudioError(Exception):
    pass


def install_card(monkeypatch, rates, devices=(None,)):
    """Return the list of the streams that get opened. Each gives two blocks, then fails."""
    streams = []

    def query_devices(device, kind):
        if device not in devices:
            raise ValueError(f"No {kind} device\nmatching {device!r}")
        return {"default_samplerate": 44100.0}

    class InputStream:
        def __init__(self, samplerate, device, channels, dtype):
            if samplerate not in rates:
                raise PortAudioError("Invalid sample rate")
            self.samplerate, self.device, self.state = samplerate, device, "open"
            self.frame, self.reads = np.ones(channels, dtype), 0
            streams.append(self)

        def start(self):
            self.state = "started"

        def close(self):
            self.state = "closed"

        def read(self, frames):
            self.reads += 1
            if self.state != "started" or self.reads > 2:
                raise PortAudioError("Device unavailable")
            return np.tile(self.frame, (frames, 1)), False

    card = types.SimpleNamespace(
        PortAudioError=PortAudioError, query_devices=query_devices, InputStream=InputStream
    )
    monkeypatch.setitem(sys.modules, "sounddevice", card)
    return streams


@pytest.mark.parametrize(("rates", "expected"), [((8000, 44100), 8000), ((44100,), 44100)])
def test_it_records_at_8_khz_or_at_the_rate_of_the_device(monkeypatch, rates, expected):
    streams = install_card(monkeypatch, rates, devices=(3,))
    with open_microphone("3") as source:
        chunk = next(source.chunks())
    assert (source.sample_rate, chunk.shape, chunk.dtype) == (expected, (expected / 50,), np.int16)
    assert [(stream.device, stream.state) for stream in streams] == [(3, "closed")]


@pytest.mark.parametrize(
    ("rates", "devices", "device", "message"),
    [
        ((8000,), (), None, "no input device is connected"),
        ((8000,), (None,), "headset", "No input device matching 'headset'"),
        ((), (None,), None, "cannot be opened"),
        ((8000,), (None,), None, "recording stopped"),
    ],
)
def test_faults_get_one_line(monkeypatch, rates, devices, device, message):
    streams = install_card(monkeypatch, rates, devices)
    with pytest.raises(AudioError, match=message), open_microphone(device) as source:
        list(source.chunks())
    assert all(stream.state == "closed" for stream in streams)


def test_missing_portaudio_is_named(monkeypatch, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('no such library')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    with pytest.raises(AudioError, match="libportaudio2"), open_microphone():
        pass
