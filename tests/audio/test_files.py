import io
import threading
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.io.wavfile
import soundfile

from offhook.audio import g711
from offhook.audio.files import open_audio, read_audio
from offhook.errors import AudioError, SettingsError
from tests.audio.recordings import SWEEP, chunk, encoded, wav_header

PCM = SWEEP.tobytes()
FORMATS = [
    *[("WAV", s) for s in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")],
    *[("WAV", s) for s in ("ULAW", "ALAW", "GSM610", "IMA_ADPCM", "MS_ADPCM")],
    *[("NIST", s) for s in ("PCM_S8", "PCM_16", "PCM_24", "ULAW", "ALAW")],
    *[(c, "PCM_16") for c in ("WAVEX", "RF64", "FLAC", "AIFF", "AU", "W64")],
    ("WAVEX", "FLOAT"),
    ("FLAC", "PCM_24"),
    ("OGG", "VORBIS"),
    ("OGG", "OPUS"),
    ("MP3", "MPEG_LAYER_III"),
]


@pytest.fixture
def read(tmp_path, capfd):
    """Read these bytes from a file; no library may print meanwhile."""

    def read_bytes(data, name="call", **settings):
        (tmp_path / name).write_bytes(data)
        return read_audio(tmp_path / name, **settings)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield read_bytes
    assert capfd.readouterr().err == ""


def refusal(read, data, name="call.wav", **settings):
    with pytest.raises(AudioError, match=name) as caught:
        read(data, name, **settings)
    assert "\n" not in str(caught.value)
    return str(caught.value).partition(name)[2]


@pytest.mark.parametrize(("container", "subtype"), FORMATS)
def test_formats_are_known_by_content(read, container, subtype):
    data = encoded(container, subtype)
    samples, rate = read(data)
    assert (samples.dtype, rate) == (np.int16, 8000)
    assert len(samples) >= len(SWEEP)
    expected = soundfile.read(io.BytesIO(data))[0][: len(SWEEP)] * 32768
    np.testing.assert_allclose(samples[: len(SWEEP)], expected, atol=0.51)


WAVS = [form for form in FORMATS if form[0] in ("WAV", "WAVEX", "RF64")]


@pytest.mark.parametrize(("container", "subtype"), WAVS)
def test_a_wav_file_that_was_cut_off_is_read_with_a_warning(read, caplog, container, subtype):
    data = encoded(container, subtype)
    whole, part = read(data)[0], read(data[: len(data) * 3 // 4])[0]
    assert 0.7 < len(part) / len(whole) <= 0.75
    np.testing.assert_array_equal(part, whole[: len(part)])
    (warning,) = caplog.messages
    assert "call: it is truncated" in warning
    assert "truncated" in refusal(read, data[: data.index(b"data") + 8])


@pytest.mark.parametrize(("container", "subtype"), [f for f in FORMATS if f not in WAVS])
def test_other_truncated_files_are_refused(read, container, subtype):
    data = encoded(container, subtype)
    assert "truncated" in refusal(read, data[: len(data) * 3 // 4])
    refusal(read, data[:20])


@pytest.mark.parametrize("container", ["WAV", "NIST"])
def test_big_endian(read, container):
    np.testing.assert_array_equal(read(encoded(container, samples=SWEEP, endian="BIG"))[0], SWEEP)


def test_conformance_files(shared):
    paths = sorted((shared / "conformance/wav").glob("*.wav"))
    assert len(paths) > 20
    for path in paths:
        if any(fault in path.name for fault in ("no-data", "incomplete", "inconsistent")):
            with pytest.raises(AudioError, match=r"truncated|damaged"):
                read_audio(path)
            continue
        if "ulaw" in path.name:
            frames, rate = soundfile.read(path)
        else:
            with warnings.catch_warnings(action="ignore"):
                rate, frames = scipy.io.wavfile.read(path)
        if frames.dtype.kind != "f":
            half = 2.0 ** (8 * frames.itemsize - 1)
            frames = frames / half - (frames.dtype.kind == "u")
        for channel, expected in enumerate(frames.reshape(len(frames), -1).T, 1):
            samples, found_rate = read_audio(path, channel=channel)
            assert found_rate == rate
            np.testing.assert_allclose(samples, (expected * 32768).clip(max=32767), atol=0.51)


@pytest.mark.parametrize("length", [0, 0x7FFF0000, 0x7FFFF000, 0x7FFFFFFF, 2**31, 0xFFFFFFFF])
def test_a_placeholder_length_reads_to_the_end(read, length):
    np.testing.assert_array_equal(read(wav_header(length) + PCM)[0], SWEEP)


def test_extra_chunks_are_not_audio(read):
    unpadded = chunk(b"note", b"odd")[:-1]
    extra = chunk(b"JUNK", bytes(100_001)) + chunk(b"bext", b"data" * 9) + unpadded
    data = wav_header(len(PCM), extra=extra) + PCM + chunk(b"LIST", b"INFO" * 20)
    np.testing.assert_array_equal(read(data)[0], SWEEP)


@pytest.mark.parametrize("subtype", ["FLOAT", "DOUBLE"])
def test_floats_are_scaled_and_clipped(read, subtype):
    values = np.array([0.5, -0.25, 1, -1, 7, -1e38, np.inf, np.nan])
    samples, _ = read(encoded("WAV", subtype, values))
    assert samples.tolist() == [16384, -8192, 32767, -32768, 32767, -32768, 32767, 0]


@pytest.mark.parametrize("container", ["WAV", "FLAC", "NIST"])
def test_stereo_is_mixed_unless_a_side_is_picked(read, container):
    data = encoded(container, samples=np.array([[32767, 32767], [100, -300]], np.int16))
    assert read(data)[0].tolist() == [32767, -100]
    assert read(data, channel=1)[0].tolist() == [32767, 100]
    assert read(data, channel=2)[0].tolist() == [32767, -300]
    for channel in (0, 3, -1, "left"):
        assert "pick 1 (left) to 2" in refusal(read, data, channel=channel)


def test_headerless_files_are_known_by_name_in_any_case(read):
    mulaw, alaw = g711.encode_mulaw(SWEEP), g711.encode_alaw(SWEEP)
    gsm = encoded("RAW", "GSM610", np.tile(SWEEP, 25))
    settings = {"samplerate": 8000, "channels": 1, "format": "RAW", "subtype": "GSM610"}
    for name, data, expected, rate in [
        ("a.ULAW", mulaw.tobytes(), g711.decode_mulaw(mulaw), 8000),
        ("a.Alaw", alaw.tobytes(), g711.decode_alaw(alaw), 8000),
        ("a.sln", PCM, SWEEP, 8000),
        ("a.SLN16", PCM, SWEEP, 16000),
        (
            "a.GSM",
            gsm,
            soundfile.read(io.BytesIO(gsm), 400_000, dtype="int16", **settings)[0],
            8000,
        ),
    ]:
        samples, found_rate = read(data, name)
        np.testing.assert_array_equal(samples, expected)
        assert found_rate == rate


def test_settings_overrule_the_name_and_a_header_overrules_both(read):
    assert read(PCM, "a.sln", rate=6666.67)[1] == 6666.67
    assert len(read(PCM, "a.sln", encoding="alaw")[0]) == len(PCM)
    np.testing.assert_array_equal(read(PCM, "a.raw", rate=16000)[0], SWEEP)
    samples, rate = read(wav_header(len(PCM)) + PCM, "a.ulaw", encoding="alaw", rate=16000)
    np.testing.assert_array_equal(samples, SWEEP)
    assert rate == 8000


def test_target_rate(read):
    samples, rate = read(PCM, "a.sln16", target_rate=8000)
    assert (len(samples), rate) == (len(SWEEP) // 2, 8000)


def test_mp3_tags_are_not_audio(read):
    plain = encoded("MP3")
    tagged = b"ID3\3\0\0\0\0\2\1" + b"\xff" * 257 + plain + b"TAG" + bytes(125)
    np.testing.assert_array_equal(read(tagged)[0], read(plain)[0])


def test_mp3_that_begins_anywhere_and_states_no_length_is_read_to_its_end(read):
    # The noise takes most of the bytes, so a length guessed from its bit rate is far too short.
    noise = np.random.default_rng(0).normal(0, 0.2, 8000)
    data = encoded(
        "MP3", samples=np.r_[noise, np.zeros(80000)], bitrate_mode="VARIABLE", compression_level=0.0
    )
    assert len(read(data[100:], "a.MP3")[0]) >= 88000


def test_flac_that_states_no_length(read):
    data = bytearray(encoded("FLAC", samples=SWEEP))
    data[22:26] = bytes(4)
    np.testing.assert_array_equal(read(data)[0], SWEEP)


def test_a_corrupt_mp3_prints_nothing(read, monkeypatch):
    # The decoder is muted only in a program of one thread, and earlier tests leave others behind.
    earlier, threads = (
        set(threading.enumerate()) - {threading.current_thread()},
        threading.enumerate,
    )
    monkeypatch.setattr(threading, "enumerate", lambda: list(set(threads()) - earlier))
    data = encoded("MP3")
    refusal(read, data[:1000] + b"\x55" * 700 + data[1700:])


@pytest.mark.parametrize(
    ("data", "name", "cause"),
    [
        (b"", "a.wav", "empty"),
        (b"", "a.ulaw", "empty"),
        (b"\1", "a.sln", "empty"),
        (wav_header(0), "a.wav", "empty"),
        (wav_header(0) + chunk(b"LIST", b"INFO"), "a.wav", "empty"),
        (b"<html>Not found</html>", "a.wav", "not in a known audio format"),
        (b"<html>Not found</html>", "a.mp3", "not in a known audio format"),
        (b"\xff\xfe\x7e\xff" * 2000, "a.raw", "give its encoding and rate"),
        (b"RIFF\0\0\0\0AVI LIST", "a.wav", "not WAV"),
        (b"RIFF\0\0\0\0WAVE" + bytes(999), "a.wav", "no name"),
        (b"RIFF\0\0\0\0WAVE" + chunk(b"data", b"ab"), "a.wav", "no format chunk"),
        (wav_header(2, rate=0) + b"ab", "a.wav", "sample rate of 0"),
        (wav_header(2, channels=0) + b"ab", "a.wav", "no channels"),
        (wav_header(2, tag=0x7777) + b"ab", "a.wav", "not valid WAV of codec 0x7777"),
        (wav_header(2, tag=0x31) + b"ab", "a.wav", "no block length"),
        (b"fLaC" + bytes(99), "a.flac", "not valid FLAC"),
        (PCM, "a.gsm", "not GSM"),
        (encoded("NIST").replace(b"sample_rate", b"sample_fate"), "a.sph", "lacks a field"),
        (encoded("NIST").replace(b"pcm", b"pcm,embedded-shorten-v2.00"), "a.sph", "shorten"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_get_one_line(read, data, name, cause):
    assert cause in refusal(read, data, name)


def test_bad_paths_get_one_line(tmp_path):
    for path in (tmp_path / "missing.wav", tmp_path, "two\nlines", "nul\0"):
        with pytest.raises(AudioError, match=r"\A.*cannot be read.*\Z"):
            read_audio(path)


@pytest.mark.parametrize("settings", [{"encoding": "mp3"}, {"rate": 0}, {"target_rate": 8}])
def test_bad_settings_are_refused(read, settings):
    with pytest.raises(SettingsError):
        read(PCM, "a.sln", **settings)


@pytest.mark.parametrize("container", ["WAV", "FLAC"])
def test_memory_does_not_grow_with_the_file(tmp_path, container):
    (tmp_path / "long").write_bytes(encoded(container, samples=np.zeros(5_000_000, np.int16)))
    tracemalloc.start()
    try:
        with open_audio(tmp_path / "long") as source:
            assert sum(map(len, source.chunks())) == 5_000_000
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()
