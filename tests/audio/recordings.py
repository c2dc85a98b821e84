"""The contents of small audio files, for the tests of files and pipes."""

import io
import struct

import numpy as np
import soundfile

_TIMES = np.arange(16000) / 8000
SWEEP = np.rint(12000 * np.sin(2 * np.pi * (300 + 200 * _TIMES) * _TIMES)).astype(np.int16)


def encoded(container, subtype=None, samples=SWEEP / 32768, rate=8000, **settings):
    """What libsndfile writes."""
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=container, **settings)
    return file.getvalue()


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def wav_header(length, *, extra=b"", tag=1, channels=1, rate=8000, block=2, bits=16):
    form = chunk(b"fmt ", struct.pack("<HHIIHH", tag, channels, rate, rate * block, block, bits))
    return b"RIFF\xff\xff\xff\xffWAVE" + extra + form + b"data" + struct.pack("<I", length)


def without_length(wav):
    """A WAV file as its writer would have streamed it."""
    size = wav.index(b"data") + 4
    return wav[:size] + b"\xff\xff\xff\xff" + wav[size + 4 :]
