"""The same audio gives the same results, however it arrives."""

import concurrent.futures

import numpy as np
import pytest
import soxr

import offhook
from offhook.audio import g711
from tests.audio.tones import key_tones
from tests.speech import pause, say


def conversation():
    parts = [
        say("four two seven one"),
        pause(1),
        key_tones("9051") // 2,
        pause(6),
        say("nine eight zero six"),
    ]
    return np.concatenate([pause(0.3), *parts])


def hear(model, network, data, cuts=(), **settings):
    call, results = offhook.Recognizer(model, network, **settings), []
    for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True):
        results += call.feed(data[start:end])
    return results + call.finish()


@pytest.fixture(scope="module")
def code(model):
    return offhook.compile_grammar("builtin:digits?length=4", model)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_any_split_gives_the_same_results(model, code, rate, whole):
    samples = say("four two seven one") if whole else conversation()
    data = (samples if rate == 8000 else soxr.resample(samples, 8000, rate)).tobytes()
    settings = {"sample_rate": rate, "whole": whole, "nbest": 3}
    expected = hear(model, code, data, **settings)
    assert [r.value for r in expected] == (["4271"] if whole else ["4271", "9051", None, "9806"])
    for pieces in (3, 100, 5000):
        cuts = np.sort(np.random.default_rng(pieces).integers(0, len(data), pieces)).tolist()
        assert hear(model, code, data, cuts, **settings) == expected


@pytest.mark.parametrize("law", ["mulaw", "alaw"])
def test_g711_gives_what_its_samples_do(model, code, law):
    codes = getattr(g711, f"encode_{law}")(say("four two seven one"))
    results = hear(model, code, codes.tobytes(), [7, 999], encoding=law)
    assert results == hear(model, code, getattr(g711, f"decode_{law}")(codes))
    assert results[0].value == "4271"


def test_calls_in_threads_do_not_disturb_each_other(model, code):
    audio = [say("one two three four"), conversation(), say("five six seven eight") // 20] * 3
    alone = [hear(model, code, samples) for samples in audio]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert (
            list(pool.map(lambda s: hear(model, code, s, range(160, len(s), 160)), audio)) == alone
        )


@pytest.mark.parametrize("seconds", [0.5, 4])
def test_words_keep_their_times_across_a_pause_that_is_not_searched(default_model, seconds):
    samples = np.concatenate([pause(seconds), say("four two"), pause(seconds), say("nine five")])

    def times(model):
        network = offhook.compile_grammar("builtin:digits", model)
        [result] = hear(model, network, samples, whole=True)
        assert result.value == "4295"
        return np.array([(word.start, word.end) for word in result.words])

    assert np.abs(times(default_model) - times(default_model.with_search(rest_db=0))).max() < 0.07
