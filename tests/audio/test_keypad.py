import numba
import numpy as np
import pytest

from offhook.audio import g711
from offhook.audio.files import read_audio
from offhook.audio.keypad import KEYS, detect_key, keypad_tables, new_keypad_state, tone_present
from offhook.errors import SettingsError
from tests.audio.tones import key_tones

FRAMINGS = [(8000, 200, 80), (8000, 256, 80), (6666.67, 300, 100), (16000, 400, 160)]
EACH_KEY_TWICE = "".join(2 * key for key in KEYS)
# The odd pause walks the tones through every position in the frames.
FASTEST = {"tone": 0.04, "pause": 0.0403}


@numba.njit
def track(tables, samples, window, shift):
    """The key reported, and whether a tone is present, at each frame."""
    state = new_keypad_state()
    frames = np.empty(((len(samples) - window) // shift + 1, 2), np.int64)
    for index in range(len(frames)):
        frames[index, 0] = detect_key(tables, state, samples[index * shift :][:window])
        frames[index, 1] = tone_present(state)
    return frames


def heard(samples, framing=FRAMINGS[0]):
    keys = track(keypad_tables(*framing), samples, *framing[1:])[:, 0]
    return "".join(KEYS[key] for key in keys[keys >= 0])


@pytest.fixture(params=FRAMINGS, ids=str)
def framing(request):
    return request.param


@pytest.mark.parametrize(
    "line",
    [
        {},
        {"lead": 0},
        {"level": -3},
        {"level": 0},
        {"level": -36},
        {"twist": -8},
        {"twist": 6},
        {"snr": 15},
        {"snr": 15, "twist": -8, "detune": (0.015, 0.015)},
        {"snr": 15, "twist": 4, "detune": (-0.015, -0.015)},
        {"level": -36, "twist": 6, "detune": (0.015, -0.015)},
        {"twist": -8, "detune": (-0.015, 0.015)},
        {"tone": 0.09, "snr": 15, "detune": (0.015, -0.015)},
        {"tone": 0.12, "snr": 13},
        {"tone": 1, "snr": 15},
    ],
    ids=str,
)
def test_each_press_is_reported_once(framing, line):
    samples = key_tones(EACH_KEY_TWICE, rate=framing[0], **FASTEST | line)
    assert heard(samples, framing) == EACH_KEY_TWICE
    assert heard(g711.decode_mulaw(g711.encode_mulaw(samples)), framing) == EACH_KEY_TWICE
    assert heard(g711.decode_alaw(g711.encode_alaw(samples)), framing) == EACH_KEY_TWICE


@pytest.mark.parametrize(
    "line",
    [
        {"tone": 0.023},
        {"level": -55},
        {"twist": -14},
        {"twist": 12},
        {"twist": -100},
        *[{"detune": pair} for off in (0.035, -0.035) for pair in ((off, 0), (0, off), (off, off))],
    ],
    ids=str,
)
def test_what_is_out_of_bounds_is_refused(framing, line):
    assert heard(key_tones(EACH_KEY_TWICE, rate=framing[0], pause=0.0403, **line), framing) == ""


@pytest.mark.parametrize("gap", [0.005, 0.01, 0.02])
def test_a_drop_out_is_bridged(framing, gap):
    presses = [key_tones(2 * key, rate=framing[0], pause=gap, lead=0.0503) for key in 2 * KEYS]
    assert heard(np.concatenate(presses), framing) == 2 * KEYS


def test_keys_need_no_pause_if_they_differ(framing):
    assert heard(key_tones(KEYS, rate=framing[0], tone=0.06, pause=0), framing) == KEYS


def test_an_echo_does_not_join_two_presses():
    samples = key_tones(EACH_KEY_TWICE, tone=0.06, pause=0.0403)
    echoed = samples + (np.roll(samples, 160) * 0.3).astype(np.int16)
    assert heard(echoed) == EACH_KEY_TWICE


def test_a_fading_tone_is_one_press():
    samples = key_tones("5", tone=2)
    assert heard((samples * np.geomspace(1, 0.1, len(samples))).astype(np.int16)) == "5"


def test_an_offset_and_hum_do_not_hide_quiet_keys():
    samples = key_tones(KEYS, level=-30, **FASTEST)
    hum = 3000 + 300 * np.sin(2 * np.pi * 60 / 8000 * np.arange(len(samples)))
    assert heard(samples + hum.astype(np.int16)) == KEYS


def test_two_keys_at_once_are_no_key():
    assert heard(key_tones("1") // 2 + key_tones("9") // 2) == ""


def test_two_harmonics_of_a_voice_are_no_key():
    times = np.arange(8000) / 8000
    for pitch in range(670, 880, 5):  # its octave comes within 2.2% of the keys 2, 6 and C
        cry = 5000 * (np.sin(2 * np.pi * pitch * times) + np.sin(4 * np.pi * pitch * times))
        assert heard(cry.astype(np.int16)) == ""


def test_a_key_comes_within_40_ms_and_is_present_until_a_pause_has_passed(framing):
    rate, window, shift = framing
    samples = key_tones("7", rate=rate, lead=0.1, tone=0.2, pause=0.2)
    keys, present = track(keypad_tables(*framing), samples, window, shift).T
    frame_ends = (window + shift * np.arange(len(keys))) / rate
    first, last = np.flatnonzero(present)[[0, -1]]
    assert np.flatnonzero(keys >= 0).tolist() == [first]
    assert frame_ends[first] <= 0.1 + 0.04
    assert present[first:last].all() and 0.3 <= frame_ends[last] <= 0.3 + 0.04


def test_no_key_is_heard_in_the_test_speech(shared):
    paths = sorted((shared / "speech/test").glob("*/audio/*"))
    assert len(paths) > 1900
    false_keys = {path.name: keys for path in paths if (keys := heard(read_audio(path)[0]))}
    assert false_keys == {}


@pytest.mark.parametrize("framing", [(4000, 100, 40), (48000, 1200, 480), (8000, 80, 80)])
def test_a_front_end_that_cannot_work_is_refused(framing):
    with pytest.raises(SettingsError, match="keypad"):
        keypad_tables(*framing)
