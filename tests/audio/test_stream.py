import subprocess
import sys

import numpy as np
import pytest

from offhook.audio import g711
from offhook.audio.stream import SampleStream
from offhook.errors import AudioError, SettingsError

RATE_PAIRS = [
    (8000.0, 8000),
    (16000, 8000),
    (11025, 8000),
    (44100, 8000),
    (48000, 8000),
    (192000, 8000),
    (6666.67, 8000),
    (1234, 8000),
    (8000, 6666.67),
]


def noise(count):
    return np.random.default_rng(0).integers(-20000, 20000, int(count), dtype=np.int16)


def sine(hertz, rate, peak=10000):
    return np.rint(peak * np.sin(2 * np.pi * hertz * np.arange(int(rate)) / rate)).astype(np.int16)


def run(stream, chunks):
    outputs = [*map(stream.push, chunks), stream.flush()]
    for output in outputs:
        assert output.dtype == np.int16 and output.ndim == 1
        assert output.flags.c_contiguous and output.flags.aligned
    return np.concatenate(outputs)


def split(data, longest, seed):
    cuts = np.cumsum(np.random.default_rng(seed).integers(0, longest + 1, 2000)).tolist()
    cuts = [cut for cut in cuts if cut < len(data)]
    return [data[start:stop] for start, stop in zip([0, *cuts], [*cuts, len(data)], strict=True)]


@pytest.mark.parametrize("encoding", ["pcm16", "mulaw"])
@pytest.mark.parametrize(("rate", "target"), RATE_PAIRS)
def test_any_split_gives_the_same_bits_and_flush_starts_afresh(rate, target, encoding):
    data = noise(3 * rate).tobytes()
    whole = run(SampleStream(rate, encoding, target), [data])
    seconds = len(data) / rate / (2 if encoding == "pcm16" else 1)
    assert len(whole) == pytest.approx(seconds * target, abs=8)
    reused = SampleStream(rate, encoding, target)
    for seed, longest in enumerate([3, 400, 30000]):
        np.testing.assert_array_equal(run(reused, split(data, longest, seed)), whole)


def test_every_kind_of_chunk_gives_the_same_samples():
    samples = noise(500)
    data = samples.tobytes()
    unaligned = np.frombuffer(b"\0" + data, np.int16, offset=1)
    for chunk in (
        data,
        bytearray(data),
        memoryview(b"\0" + data)[1:],
        memoryview(samples),
        samples,
        unaligned,
        samples.astype(">i2"),
        np.repeat(samples, 2)[::2],
    ):
        np.testing.assert_array_equal(run(SampleStream(8000, "pcm16", 8000), [chunk]), samples)


@pytest.mark.parametrize(
    ("encoding", "decode"), [("mulaw", g711.decode_mulaw), ("alaw", g711.decode_alaw)]
)
def test_g711_is_decoded(encoding, decode):
    codes = bytes(range(256))
    for chunk in (codes, bytearray(codes), memoryview(codes), np.frombuffer(codes, np.uint8)):
        np.testing.assert_array_equal(
            run(SampleStream(8000, encoding, 8000), [chunk]), decode(codes)
        )


def test_flush_drops_half_a_sample():
    stream = SampleStream(8000, "pcm16", 8000)
    assert run(stream, [b"\1\0\7"]).tolist() == [1]
    assert run(stream, [b"\2\0"]).tolist() == [2]


@pytest.mark.parametrize("rate", [11025, 16000, 44100, 48000])
def test_resampling_keeps_the_telephone_band_and_removes_aliases(rate):
    def level(hertz):
        return run(SampleStream(rate, "pcm16", 8000), [sine(hertz, rate)])[500:-500].std()

    assert level(300) == pytest.approx(7071, rel=0.01)
    assert level(3400) == pytest.approx(7071, rel=0.01)
    assert level(4600) < 1


@pytest.mark.parametrize(("rate", "target"), RATE_PAIRS[1:-2] + RATE_PAIRS[-1:])
def test_resampling_holds_back_at_most_40_ms(rate, target):
    stream, chunk, received = SampleStream(rate, "pcm16", target), noise(rate / 50), 0
    for count in range(1, 50):
        received += len(stream.push(chunk))
        assert count * len(chunk) / rate - received / target <= 0.04


def test_resampling_adds_no_dither_and_clips_overshoot():
    assert not run(SampleStream(16000, "pcm16", 8000), [bytes(32000)]).any()
    loudest = run(SampleStream(16000, "pcm16", 8000), [np.full(16000, 32767, np.int16)])
    assert loudest.min() > 0 and loudest.max() == 32767


def test_another_process_gives_the_same_bits_and_imports_soxr_only_to_resample():
    script = (
        "import sys; from offhook.audio.stream import SampleStream\n"
        "SampleStream(8000, 'mulaw', 8000.0).push(b'abc')\n"
        "assert 'soxr' not in sys.modules\n"
        "sys.stdout.buffer.write(SampleStream(44100, 'pcm16', 8000).push(sys.stdin.buffer.read()))"
    )
    data = noise(20000).tobytes()
    output = subprocess.check_output([sys.executable, "-c", script], input=data)
    assert output == SampleStream(44100, "pcm16", 8000).push(data).tobytes()


@pytest.mark.parametrize(
    ("encoding", "chunk", "message"),
    [
        ("pcm16", np.zeros(8, np.float32), "float32.*32767"),
        ("pcm16", memoryview(np.zeros(8)), "float64"),
        ("pcm16", np.zeros(8, np.int32), "int32.*int16"),
        ("pcm16", np.zeros((8, 2), np.int16), "one channel"),
        ("pcm16", "call.wav", "str"),
        ("pcm16", [1, 2], "list"),
        ("mulaw", None, "NoneType"),
        ("mulaw", np.zeros(8, np.int16), "mulaw.*uint8"),
    ],
)
def test_what_is_not_audio_is_refused(encoding, chunk, message):
    with pytest.raises(AudioError, match=message):
        SampleStream(8000, encoding, 8000).push(chunk)


def test_an_array_cannot_follow_half_a_sample():
    stream = SampleStream(8000, "pcm16", 8000)
    stream.push(b"\1")
    with pytest.raises(AudioError, match="half a sample"):
        stream.push(noise(4))


@pytest.mark.parametrize("rate", [0, -8000, 8, 1e9, float("nan"), float("inf"), "8000", None, True])
def test_a_bad_rate_is_refused(rate):
    with pytest.raises(SettingsError, match="sample rate"):
        SampleStream(rate, "pcm16", 8000)


@pytest.mark.parametrize("encoding", ["float32", "", None, ["pcm16"]])
def test_a_bad_encoding_is_refused(encoding):
    with pytest.raises(SettingsError, match="pcm16, mulaw or alaw"):
        SampleStream(8000, encoding, 8000)
