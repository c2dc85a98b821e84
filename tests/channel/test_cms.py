import numpy as np
import pytest

from offhook.channel.compensation import (
    end_sentence,
    forget_sentence,
    new_channel_state,
    observe_frame,
)
from offhook.channel.settings import ChannelSettings
from offhook.channel.state import CMS, channel_tables
from offhook.frontend.settings import FrontEndSettings

PRIOR = np.array([2000, 100, -100], np.int16)
BACKGROUND = np.array([1000, -900, 900])
SETTINGS = ChannelSettings(prior_weight=50, level_prior_weight=2, carried_weight=100, memory=400)


class Line:
    def __init__(self):
        self.tables = channel_tables(SETTINGS, FrontEndSettings(cepstra=3), {"prior": PRIOR})
        self.state = new_channel_state(self.tables, CMS)

    def hear(self, frames):
        for frame in frames:
            observe_frame(self.tables, self.state, np.array(frame, np.int32))
        return self.state.bias.copy()

    def speak(self, frames):
        """With a breath of background now and then, as speech has."""
        for start in range(0, len(frames), 40):
            self.hear([BACKGROUND, *frames[start : start + 40]])
        return self.hear([])


def speech(mean, frames):
    return np.rint(np.random.default_rng(frames).normal(mean, 60, (frames, 3)))


def test_the_bias_interpolates_the_prior_and_the_running_mean():
    frames, weights = speech([2400, 400, 300], 120), np.array([2, 50, 50])
    expected = (weights * PRIOR + frames.sum(axis=0)) / (weights + len(frames))
    assert Line().speak(frames) == pytest.approx(expected, abs=1)


def test_the_next_sentence_starts_from_the_last_one():
    line, second = Line(), speech([2100, -200, 0], 60)
    carried = line.speak(speech([2400, 400, 300], 200))
    end_sentence(line.tables, line.state)
    assert line.speak(second) == pytest.approx((100 * carried + second.sum(axis=0)) / 160, abs=1)


@pytest.mark.parametrize("quiet", [BACKGROUND, [384, 0, 0]])
def test_silence_does_not_drag_the_bias(quiet):
    line = Line()
    assert (line.hear([quiet] * 300) == PRIOR).all()
    before = line.speak(speech([2400, 400, 300], 100))
    assert (line.hear(speech(quiet, 3000) // 4 + np.multiply(quiet, 0.75)) == before).all()


def test_the_bias_follows_a_line_that_changes():
    line = Line()
    line.speak(speech([2400, 400, 300], 1000))
    assert line.speak(speech([2000, -400, 0], 2000)) == pytest.approx([2000, -400, 0], abs=15)


def test_a_forgotten_sentence_leaves_no_trace():
    line = Line()
    assert (line.speak(speech([2400, 400, 300], 50)) != PRIOR).all()
    forget_sentence(line.tables, line.state)
    assert (line.hear([]) == PRIOR).all()
