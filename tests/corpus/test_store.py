import dataclasses
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import soundfile

from offhook.errors import AudioError, CorpusError
from offhook_tools.corpus.manifest import Utterance
from offhook_tools.corpus.store import AudioStore, iter_audio

RAMP = np.arange(16000, dtype=np.int16)
EXPECTED = [RAMP[8000:12000], -RAMP, RAMP[:2000], RAMP[14000:]]


@pytest.fixture
def utterances(tmp_path):
    up, down = tmp_path / "up.wav", tmp_path / "down.wav"
    soundfile.write(up, RAMP, 8000)
    soundfile.write(down, -RAMP, 8000)
    spans = [(up, 1.0, 1.5), (down, None, None), (up, 0.0, 0.25), (up, 1.75, 2.01)]
    return [Utterance(f"u{n}", path, (), "s", *times) for n, (path, *times) in enumerate(spans)]


def holds_expected(arrays):
    return all(
        array.dtype == np.int16 and np.array_equal(array, expected)
        for array, expected in zip(arrays, EXPECTED, strict=True)
    )


def decodes(utterances, folder, rate=8000):
    """Build a store, and count the recordings that it had to decode."""
    jobs = []

    def counting_map(function, groups):
        jobs.extend(groups)
        return map(function, groups)

    AudioStore.build(utterances, folder, rate, map=counting_map)
    return len(jobs)


def test_samples_come_back_in_the_utterances_order(utterances, tmp_path):
    store = AudioStore.build(utterances, tmp_path / "store")
    assert holds_expected(store)
    assert holds_expected(pickle.loads(pickle.dumps(store)))
    assert store.lengths.tolist() == [4000, 16000, 2000, 2000]
    with pytest.raises(IndexError):
        store[len(store)]


def test_a_process_pool_can_decode(utterances, tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert holds_expected(AudioStore.build(utterances, tmp_path / "store", map=pool.map))


def test_recordings_are_decoded_once_and_again_only_after_a_change(utterances, tmp_path):
    folder = tmp_path / "store"
    assert decodes(utterances, folder) == 2
    utterances[0] = dataclasses.replace(utterances[0], words=("new",))
    assert decodes(utterances, folder) == 0
    utterances[0] = dataclasses.replace(utterances[0], end=1.25)
    assert decodes(utterances, folder) == 2
    soundfile.write(utterances[1].path, RAMP[:100], 8000)
    assert decodes(utterances, folder) == 2
    assert decodes(utterances, folder, rate=16000) == 2
    assert AudioStore(folder).lengths[:2].tolist() == [4000, 200]


def test_a_failed_build_leaves_the_old_store(utterances, tmp_path):
    folder = tmp_path / "store"
    AudioStore.build(utterances, folder)
    files = set(folder.iterdir())
    utterances[1].path.write_text("not audio")
    with pytest.raises(AudioError, match=r"down\.wav"):
        AudioStore.build(utterances, folder)
    assert holds_expected(AudioStore(folder))
    assert set(folder.iterdir()) == files


@pytest.mark.parametrize("size", [0, 60, 1000])
def test_a_truncated_store_is_refused_and_rebuilt(utterances, tmp_path, size):
    AudioStore.build(utterances, tmp_path)
    file = tmp_path / "audio.store"
    file.write_bytes(file.read_bytes()[:size])
    with pytest.raises(CorpusError, match="damaged"):
        AudioStore(tmp_path)
    assert holds_expected(AudioStore.build(utterances, tmp_path))


def test_a_segment_past_the_end_is_named(utterances, tmp_path):
    with pytest.raises(CorpusError, match="'u0' runs to 9 s"):
        AudioStore.build([dataclasses.replace(utterances[0], end=9)], tmp_path)


def test_a_store_may_be_empty_but_not_absent(tmp_path):
    with pytest.raises(CorpusError, match="no audio store"):
        AudioStore(tmp_path)
    assert len(AudioStore.build([], tmp_path)) == 0


def test_iter_audio_keeps_the_order(utterances):
    yielded, arrays = zip(*iter_audio(utterances, 8000), strict=True)
    assert list(yielded) == utterances
    assert holds_expected(arrays)
