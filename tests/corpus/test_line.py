import dataclasses
import tomllib

import numpy as np
import pytest
import scipy.signal

from offhook.audio import g711
from offhook.errors import AudioError, SettingsError
from offhook_tools.corpus.line import Line, LineSettings

TIME = np.arange(16000) / 8000
HISS = np.random.default_rng(0).normal(0, 1500, 16000).astype(np.int16)


def tone(hz):
    return np.rint(3000 * np.sin(2 * np.pi * hz * TIME)).astype(np.int16)


def db(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)) / 32768**2)


def send(samples, seed=0, noises=None, voices=None, **settings):
    rng = np.random.default_rng(seed)
    return Line.draw(LineSettings.only(**settings), rng, noises, voices).transmit(samples, rng)


def gain(hz, **settings):
    return db(send(tone(hz), **settings)[4000:]) - db(tone(hz))


def default_lines(count):
    rng = np.random.default_rng(1)
    return [Line.draw(LineSettings(), rng, [HISS], [tone(440)]) for _ in range(count)]


def test_with_no_effect_nothing_changes():
    extremes = np.concatenate([HISS, np.array([-32768, 32767], np.int16)])
    assert np.array_equal(send(extremes), extremes)


@pytest.mark.parametrize("factor", [0.9, 1.0731, 1.15])
def test_speed_moves_pitch_and_length(factor):
    heard = send(tone(1000), speed=1, speed_factor=factor)
    assert len(heard) == pytest.approx(16000 / factor, abs=1)
    assert np.abs(np.fft.rfft(heard, 16000)).argmax() / 2 == pytest.approx(1000 * factor, abs=1)


def test_every_line_keeps_time_within_two_milliseconds():
    # A late chirp shows drift. A click would not do: GSM's pitch predictor can echo one loudly.
    def chirp(speed):
        since = np.arange(round(40000 / speed)) * speed / 8000 - 4.5
        return 8000 * np.exp(2j * np.pi * (600 + 2500 * since) * since) * (abs(since - 0.2) < 0.2)

    samples = chirp(1).real.astype(np.int16)
    rng = np.random.default_rng(2)
    for line in default_lines(100):
        heard, expected = line.transmit(samples, rng), chirp(line.speed)
        match = np.abs(scipy.signal.correlate(heard.astype(float), expected))
        assert match.argmax() - (len(expected) - 1) == pytest.approx(0, abs=16)


def test_a_room_has_its_direct_sound_first_and_decays_as_set():
    click = np.zeros(8000, np.int16)
    click[100] = 30000
    heard = send(click, room=1, reverberation_seconds=0.4, direct_db=6).astype(float)
    assert not heard[:100].any()
    assert heard[100] == 30000
    assert 10 * np.log10(heard[100] ** 2 / np.sum(heard[101:] ** 2)) == pytest.approx(6, abs=0.1)
    assert db(heard[200:1000]) - db(heard[1000:1800]) == pytest.approx(15, abs=2)


@pytest.mark.parametrize("kind", ["recorded", "coloured", "hum", "babble"])
@pytest.mark.parametrize("pause", [0, 48000])
def test_snr_is_against_active_speech(kind, pause):
    speech = np.pad(tone(500), (0, pause))
    material = [HISS[:3000], HISS // 10]
    heard = send(speech, noises=material, voices=material, noise=1, snr_db=12, noise_kinds=kind)
    assert db(tone(500)) - db(heard - speech) == pytest.approx(12, abs=0.1)


def test_given_noise_is_what_is_added():
    noise = send(HISS, noises=[tone(700)], noise=1, snr_db=0, noise_kinds="recorded") - HISS
    assert np.abs(np.fft.rfft(noise)).argmax() == 2 * 700


def test_silence_gets_noise_at_the_lines_noise_level():
    heard = send(np.zeros(8000, np.int16), noise=1, snr_db=20, level=1, level_db=-30)
    assert db(heard) == pytest.approx(-50, abs=0.1)


@pytest.mark.parametrize("tilt_db", [-12, 5, 24])
def test_tilt(tilt_db):
    settings = {"tilt": 1, "tilt_db": tilt_db}
    assert gain(3400, **settings) - gain(300, **settings) == pytest.approx(tilt_db, abs=0.05)


def test_one_or_two_resonances():
    settings = {"resonance": 1, "resonance_hz": 1000, "resonance_db": 6}
    assert {round(gain(1000, seed=seed, **settings)) for seed in range(10)} == {6, 12}
    assert gain(3800, **settings) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(
    ("low", "high", "slope"), [(300, 3400, 48), (50, 3900, 36), (400, 3000, 12)]
)
def test_band_limits_are_butterworth(low, high, slope):
    settings = {"band": 1, "low_edge_hz": low, "high_edge_hz": high, "edge_db_per_octave": slope}
    edges = [
        scipy.signal.butter(slope // 6, hz, kind, fs=8000, output="sos")
        for hz, kind in ((low, "highpass"), (high, "lowpass"))
    ]
    frequencies = [0.6 * low, low, 1500, high, (3 * high + 4000) / 4]
    _, response = scipy.signal.sosfreqz(np.vstack(edges), frequencies, fs=8000)
    measured = [gain(hz, **settings) for hz in frequencies]
    assert measured == pytest.approx(20 * np.log10(np.abs(response)), abs=0.1)


def test_level_is_set_after_the_filters_whatever_the_pauses():
    heard = send(np.pad(HISS, (0, 32000)), band=1, tilt=1, level=1, level_db=-40)
    assert db(heard[:16000]) == pytest.approx(-40, abs=0.1)


def test_default_levels_spread_widely_and_stay_clear_of_rounding():
    rng = np.random.default_rng(3)
    levels = [db(line.transmit(HISS[:4000], rng)) for line in default_lines(500)]
    assert -53 < min(levels) < -46
    assert -14 < max(levels) < -9


def test_clipping():
    heard = send(HISS, clipping=1, clipping_db=3)
    assert heard.max() == -heard.min() == pytest.approx(1500 * 10 ** (3 / 20), rel=0.02)


def test_loud_speech_saturates_and_does_not_wrap():
    heard = send(HISS, level=1, level_db=0)
    assert (heard.min(), heard.max()) == (-32768, 32767)
    assert np.array_equal(np.sign(heard), np.sign(HISS))


def test_a_gate_silences_pauses_and_spares_speech():
    samples = np.concatenate([HISS // 200, HISS, HISS // 200])
    heard = send(samples, gate=1, gate_db=30)
    assert not heard[:15000].any()
    assert not heard[33000:].any()
    assert np.array_equal(heard[15800:32600], samples[15800:32600])


def test_gsm_distorts_but_keeps_the_waveform():
    samples = tone(440)[:7777]
    assert 10 < db(samples) - db(send(samples, gsm=1) - samples) < 35


def test_g711():
    assert np.array_equal(send(HISS, g711=1), g711.decode_mulaw(g711.encode_mulaw(HISS)))
    assert np.array_equal(send(HISS, g711=1, alaw=1), g711.decode_alaw(g711.encode_alaw(HISS)))


@pytest.mark.parametrize("repeats", [False, True])
def test_lost_packets_are_zeroed_or_repeated(repeats):
    rng = np.random.default_rng(4)
    line = Line.draw(LineSettings.only(packet_loss=1, lost_share=0.1), rng)
    samples = np.tile(HISS, 20)
    heard = dataclasses.replace(line, repeats_lost=repeats).transmit(samples, rng).reshape(-1, 160)
    lost = np.flatnonzero((heard != samples.reshape(-1, 160)).any(axis=1))
    assert len(lost) == pytest.approx(200, abs=40)
    lost = lost[lost > 0]
    assert (heard[lost] == (heard[lost - 1] if repeats else 0)).all()


def test_the_default_mix():
    lines = default_lines(2000)
    assert 0.13 < np.mean([line.gsm for line in lines]) < 0.2
    assert 0.13 < np.mean([line.room is not None for line in lines]) < 0.2
    kind = [line.snr_db is None and line.room is None and not line.gsm for line in lines]
    assert 0.3 < np.mean(kind) < 0.4


def test_the_seed_decides_everything_and_the_input_is_kept():
    samples = HISS[:4000].copy()

    def calls(seed):
        rng = np.random.default_rng(seed)
        return np.concatenate([line.transmit(samples, rng) for line in default_lines(40)])

    assert np.array_equal(calls(1), calls(1))
    assert not np.array_equal(calls(1), calls(2))
    assert np.array_equal(samples, HISS[:4000])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [0, 1, 159, 161])
def test_very_short_audio_and_empty_noise(length):
    rng = np.random.default_rng(5)
    for _ in range(60):
        line = Line.draw(LineSettings(clean=0), rng, [HISS[:0]], [np.zeros(9, np.int16)])
        assert len(line.transmit(HISS[:length], rng)) == pytest.approx(length / line.speed, abs=1)


def test_settings_from_toml():
    table = tomllib.loads('snr_db = [10, 20]\ntilt_db = 3\nnoise_kinds = ["hum"]')
    expected = LineSettings(snr_db=(10, 20), tilt_db=(3, 3), noise_kinds=("hum",))
    assert LineSettings.from_table(table) == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"gsm": 20}, "gsm is 20; give a probability"),
        ({"gsm": "often"}, "give a probability"),
        ({"snr_db": [40, 5]}, r"snr_db is \[40, 5\]"),
        ({"snr_db": [5]}, "snr_db"),
        ({"level_db": float("nan")}, "level_db"),
        ({"high_edge_hz": 4000}, "from 1500 to 3950"),
        ({"noise_kinds": ["pink"]}, "list some of"),
        ({"snr": 3}, "try snr_db"),
    ],
)
def test_bad_settings(table, message):
    with pytest.raises(SettingsError, match=message):
        LineSettings.from_table(table)


def test_pinned_noise_needs_its_recordings():
    with pytest.raises(SettingsError, match="no recordings"):
        send(HISS, noise=1, noise_kinds="recorded")


def test_float_audio_is_refused():
    with pytest.raises(AudioError, match="int16"):
        send(HISS / 32768)


@pytest.mark.parametrize("factor", [0.5, 1.3, 1.6, 2])
def test_tempo_keeps_the_pitch_and_moves_the_times(factor):
    heard = send(np.concatenate([tone(190), tone(1000)]), tempo=1, tempo_factor=factor)
    assert len(heard) == pytest.approx(32000 / factor, abs=1)
    middle = len(heard) // 2
    for hz, part in ((190, heard[: middle - 200]), (1000, heard[middle + 200 : -300])):
        assert np.abs(np.fft.rfft(part, 80000)).argmax() / 10 == pytest.approx(hz, rel=0.01)
        assert db(part) == pytest.approx(db(tone(hz)), abs=0.2)


def test_a_bystander_is_heard_so_far_under_the_caller():
    heard = send(tone(440), voices=[HISS], bystander=1, bystander_db=20)
    assert db(heard - tone(440)) == pytest.approx(db(tone(440)) - 20, abs=0.5)


def test_gain_control_raises_a_quiet_stretch_by_no_more_than_its_limit():
    heard = send(np.concatenate([tone(440), tone(440) // 30]), gain_control=1, gain_control_db=12)
    assert db(heard[8000:16000]) == pytest.approx(db(tone(440)) + 3, abs=1)
    assert db(heard[-4000:]) == pytest.approx(db(tone(440) // 30) + 12, abs=0.3)


@pytest.mark.parametrize("codec", [{"adpcm": 1}, {"opus": 1, "opus_kbits": 16}])
def test_a_codec_distorts_a_little_and_adds_no_delay(codec):
    sweep = np.rint(3000 * scipy.signal.chirp(TIME, 200, 2, 900)).astype(np.int16)
    assert 10 < db(sweep) - db(send(sweep, **codec) - sweep) < 50
