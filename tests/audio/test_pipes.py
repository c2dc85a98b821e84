import contextlib
import io
import os
import sys
import threading

import numpy as np
import pytest

from offhook.audio.files import open_audio, read_audio
from offhook.errors import AudioError
from tests.audio.recordings import SWEEP, encoded, wav_header, without_length

LONG = np.tile(SWEEP, 5)
STREAMS = {
    "wav": (wav_header(0xFFFFFFFF) + SWEEP.tobytes(), None),
    "24-bit stereo wav": (without_length(encoded("WAV", "PCM_24", np.c_[SWEEP, SWEEP])), None),
    "gsm wav": (without_length(encoded("WAV", "GSM610")), None),
    "adpcm wav": (without_length(encoded("WAV", "IMA_ADPCM")), None),
    "sphere": (encoded("NIST"), None),
    "ogg": (encoded("OGG", "OPUS", LONG), None),
    "mp3": (encoded("MP3", samples=LONG), None),
    "pcm16": (SWEEP.tobytes(), "pcm16"),
    "mulaw": (encoded("RAW", "ULAW"), "mulaw"),
    "gsm": (encoded("RAW", "GSM610"), "gsm"),
}


@contextlib.contextmanager
def piped(monkeypatch, first, second=b"", blocking=True):
    """Put `first` on standard input, and `second` once the event that is yielded has been set."""
    outlet, inlet = os.pipe()
    os.set_blocking(outlet, blocking)
    heard = threading.Event()

    def write():
        with os.fdopen(inlet, "wb", buffering=0) as pipe:
            for start in range(0, len(first), 101):
                pipe.write(first[start : start + 101])
            if second and heard.wait(timeout=300):
                pipe.write(second)

    writer = threading.Thread(target=write)
    writer.start()
    with io.TextIOWrapper(os.fdopen(outlet, "rb")) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield heard
    writer.join()


@pytest.mark.parametrize("blocking", [True, False])
@pytest.mark.parametrize("name", STREAMS)
def test_audio_is_delivered_before_the_rest_is_written(monkeypatch, tmp_path, name, blocking):
    data, encoding = STREAMS[name]
    (tmp_path / "call").write_bytes(data)
    expected, _ = read_audio(tmp_path / "call", encoding=encoding)
    half, chunks = len(data) // 2 | 1, []
    with (
        piped(monkeypatch, data[:half], data[half:], blocking) as heard,
        open_audio("-", encoding=encoding) as source,
    ):
        for chunk in source.chunks():
            chunks.append(chunk)
            if sum(map(len, chunks)) > len(expected) * (0.2 if name in ("ogg", "mp3") else 0.45):
                heard.set()
    np.testing.assert_array_equal(np.concatenate(chunks), expected)


def test_flac_is_read_once_the_pipe_ends(monkeypatch):
    with piped(monkeypatch, encoded("FLAC", samples=SWEEP)):
        np.testing.assert_array_equal(read_audio("-")[0], SWEEP)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "empty"), (encoded("NIST")[:1999], "truncated")],
    ids=["empty", "truncated"],
)
def test_a_pipe_that_ends_early_is_refused(monkeypatch, data, cause):
    with (
        piped(monkeypatch, data),
        pytest.raises(AudioError, match=f"standard input: it is {cause}"),
    ):
        read_audio("-")
