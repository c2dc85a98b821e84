import numpy as np
import pytest

from offhook_tools.corpus.sounds import SOUND_KINDS, draw_sound


def flatness(samples):
    powers = np.abs(np.fft.rfft(samples)) ** 2 + 1
    return np.exp(np.log(powers).mean()) / powers.mean()


@pytest.mark.parametrize("kind", SOUND_KINDS)
def test_sounds_come_between_gaps_and_follow_the_seed(kind):
    sound, again, other = (draw_sound(kind, 2, np.random.default_rng(seed)) for seed in (0, 0, 1))
    assert len(sound) >= 16000 and np.abs(sound).max() > 4000
    assert not sound[:800].any() and not sound[-800:].any()
    assert np.array_equal(sound, again) and not np.array_equal(sound, other)


def test_hums_and_tones_are_periodic_and_breaths_are_not():
    found = {kind: flatness(draw_sound(kind, 3, np.random.default_rng(0))) for kind in SOUND_KINDS}
    assert max(found["hum"], found["tone"]) < 0.02 < found["breath"]
