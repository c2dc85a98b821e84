"""Live audio from a sound card, through PortAudio."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from offhook.audio.source import AudioSource
from offhook.errors import AudioError

_PREFERRED_RATE = 8000
_CHUNK_SECONDS = 0.02
_LIST_DEVICES = "`python -m sounddevice` lists the devices"


@contextlib.contextmanager
def open_microphone(device: int | str | None = None) -> Iterator[AudioSource]:
    """Record from the default input, or from the one with this number or part of a name.

    The rate is 8 kHz if the device offers it, and otherwise the device's own.
    """
    sounddevice = _import_sounddevice()
    if isinstance(device, str) and device.isdecimal():
        device = int(device)
    name = "microphone" if device is None else f"microphone {device!r}"
    try:
        own_rate = sounddevice.query_devices(device, "input")["default_samplerate"]
    except (ValueError, sounddevice.PortAudioError) as error:
        cause = "no input device is connected" if device is None else _one_line(error)
        raise AudioError(f"{name}: {cause}; {_LIST_DEVICES}") from error
    with contextlib.ExitStack() as stack:
        try:
            stream = stack.enter_context(contextlib.closing(_open(sounddevice, device, own_rate)))
            stream.start()
        except sounddevice.PortAudioError as error:
            raise AudioError(
                f"{name}: it cannot be opened ({_one_line(error)}); "
                "close other programs that use it, and check that recording is permitted"
            ) from error
        yield AudioSource(stream.samplerate, _record(sounddevice, stream, name))


def _import_sounddevice() -> Any:
    try:
        import sounddevice
    except ImportError as error:
        raise AudioError("microphone: sounddevice is missing; pip install sounddevice") from error
    except OSError as error:
        raise AudioError(
            "microphone: the PortAudio library is missing; "
            "install it (on Debian and Ubuntu, apt install libportaudio2)"
        ) from error
    return sounddevice


def _open(sounddevice: Any, device: int | str | None, own_rate: float) -> Any:
    settings = {"device": device, "channels": 1, "dtype": "int16"}
    try:
        return sounddevice.InputStream(samplerate=_PREFERRED_RATE, **settings)
    except sounddevice.PortAudioError:
        return sounddevice.InputStream(samplerate=own_rate, **settings)


def _record(sounddevice: Any, stream: Any, name: str) -> Iterator[np.ndarray]:
    frames = round(stream.samplerate * _CHUNK_SECONDS)
    while True:
        try:
            # An overflow has lost some audio already, and stopping would only lose more.
            block, _overflowed = stream.read(frames)
        except sounddevice.PortAudioError as error:
            raise AudioError(
                f"{name}: recording stopped ({_one_line(error)}); check that it is still connected"
            ) from error
        yield block[:, 0]


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())
