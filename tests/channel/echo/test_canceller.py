import numpy as np
import pytest
import soxr

import offhook
from offhook.audio.g711 import encode_alaw, encode_mulaw
from offhook.channel.echo.canceller import EchoCanceller
from offhook.channel.echo.delay import BLOCK, likeliest_lag, new_delay
from tests.speech import RATE, pause, say

SENTENCES = ("what is the weather like in paris", "could you put me through to billing")
PATIENT = offhook.Timers(no_input=None)


def prompt():
    return np.concatenate([*map(say, SENTENCES), np.zeros(2 * RATE, np.int16)])


def returned(played, late, down_db, said=None, at=2.5):
    """Return what comes back: hiss, an echo through a short filter, and perhaps a caller."""
    echo = np.convolve(played, [0.3, 0.8, -0.4, 0.2, -0.1]) * 10 ** (-down_db / 20)
    heard = np.pad(echo, (round(late * RATE), 0))[: len(played)] + pause(len(played) / RATE)
    if said:
        heard[round(at * RATE) :][: len(say(said))] += say(said)
    return heard.round().astype(np.int16)


def cancelled(heard, played):
    canceller = EchoCanceller()
    return np.append(canceller.push(heard, played), canceller.flush())


def db(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)))


def start(model, **settings):
    network = offhook.compile_grammar("builtin:boolean", model)
    return offhook.Recognizer(model, network, **({"timers": PATIENT} | settings))


@pytest.mark.parametrize("lag", [0, 1, 63, 64, 1999, 5000])
def test_the_lag_is_found_under_a_louder_noise(lag):
    played, noise = np.random.default_rng(0).normal(0, 1000, (2, 160 * BLOCK)).astype(np.int16)
    heard, delay = noise - np.pad(played, (lag, 0))[: len(played)] // 3, new_delay()
    for blocks in zip(heard.reshape(-1, BLOCK), played.reshape(-1, BLOCK), strict=True):
        found, _ = likeliest_lag(delay, *blocks)
    assert found == lag


@pytest.mark.parametrize(("late", "down_db"), [(0.02, 12), (0.2, 20), (0.4, 35), (0.6, 15)])
def test_echo_alone_leaves_only_the_lines_own_hiss(late, down_db):
    heard = returned(prompt(), late, down_db)
    left = cancelled(heard, prompt())
    assert len(left) == len(heard)
    assert db(left) == pytest.approx(db(pause(1)), abs=2) and db(heard) > db(left) + 5


def test_a_caller_is_freed_of_the_echo_behind_them():
    heard, alone = (returned(prompt(), 0.15, down_db, "yes") for down_db in (12, 200))
    word = slice(round(2.75 * RATE), round(2.95 * RATE))
    assert db((cancelled(heard, prompt()) - alone)[word]) < db((heard - alone)[word]) - 15


@pytest.mark.parametrize("at", [0.3, 0.45, 0.6])
def test_the_soft_start_of_a_word_is_kept_early_in_a_prompt(at):
    heard, first = pause(len(prompt()) / RATE), round(at * RATE)
    swell = np.repeat([150, 3000], [RATE // 10, RATE // 4])
    heard[first:][: len(swell)] += (swell * np.sin(np.arange(len(swell)) / 3)).astype(np.int16)
    soft = slice(first, first + RATE // 10)
    assert db(cancelled(heard, prompt())[soft]) == pytest.approx(db(heard[soft]), abs=0.5)


def test_a_brief_burst_that_the_filters_miss_is_hidden():
    heard, burst = returned(prompt(), 0.1, 15), slice(3 * RATE, 3 * RATE + 5 * BLOCK)
    heard[burst] += prompt()[RATE : RATE + 5 * BLOCK] // 2
    assert db(cancelled(heard, prompt())[burst]) < db(pause(1)) + 6 < db(heard[burst]) - 20


def with_vowels(heard, *vowels):
    """Each is a time, a count of blocks and a height. Return the last one's place too."""
    for at, blocks, height in vowels:
        place = slice(round(at * RATE), round(at * RATE) + blocks * BLOCK)
        heard[place] += (height * np.sin(np.arange(blocks * BLOCK) / 3)).astype(np.int16)
    return heard, place


def test_a_vowel_as_brief_as_that_of_six_is_kept_if_it_is_loud():
    heard, vowel = with_vowels(returned(prompt(), 0.1, 15), (3, 7, 3000))
    assert db(cancelled(heard, prompt())[vowel]) == pytest.approx(db(heard[vowel]), abs=1)


def test_a_still_briefer_one_is_kept_only_from_a_caller_who_has_just_spoken():
    alone, vowel = with_vowels(returned(prompt(), 0.1, 15), (3, 4, 3000))
    second, _ = with_vowels(alone.copy(), (2.2, 30, 3000))
    assert db(cancelled(alone, prompt())[vowel]) < db(pause(1)) + 6
    assert db(cancelled(second, prompt())[vowel]) == pytest.approx(db(alone[vowel]), abs=1)


@pytest.mark.parametrize("at", [0.5, 1.503, 2.507])
def test_the_briefest_key_is_heard_over_an_echo(default_model, at):
    times, heard = np.arange(round(0.04 * RATE)) / RATE, returned(prompt(), 0.1, 20)
    tones = 3000 * (np.sin(2 * np.pi * 697 * times) + np.sin(2 * np.pi * 1209 * times))
    heard[round(at * RATE) :][: len(times)] += tones.astype(np.int16)
    call = start(default_model)
    assert [result.value for result in call.feed(heard, prompt()) + call.finish()] == [True]


@pytest.mark.parametrize("length", [RATE, RATE + 1, 2 * RATE + 63])
def test_the_samples_that_wait_are_few_and_come_out_at_the_end(length):
    canceller, heard = EchoCanceller(), returned(prompt(), 0.02, 12)[:length]
    given = len(canceller.push(heard, prompt()))
    assert length - RATE // 5 < given and given + len(canceller.flush()) == length


def test_once_the_prompt_has_died_away_samples_pass_untouched_and_at_once():
    canceller, speech = EchoCanceller(), say("yes")[:999]
    canceller.push(returned(prompt(), 0.1, 15), prompt())
    assert not canceller.is_busy
    assert np.array_equal(canceller.push(speech, 0 * speech), speech)


def test_full_scale_signals_do_not_upset_it():
    loud = np.random.default_rng(0).choice(np.array([-32768, 32767], np.int16), (2, 2 * RATE))
    played = np.concatenate([loud[0], 0 * loud[0], prompt()])
    heard = np.concatenate([loud[1], pause(2), returned(prompt(), 0.1, 15)])
    assert db(cancelled(heard, played)[4 * RATE :]) < db(heard[4 * RATE :]) - 15


def test_each_prompt_may_come_back_with_another_delay(default_model):
    call = start(default_model)
    for late in (0.1, 0.16, 0.05):
        assert call.feed(returned(prompt(), late, 14), prompt()) == []
        assert not call.speaking


def test_echo_is_taken_for_the_caller_only_without_played(model):
    heard = returned(prompt(), 0.2, 15)
    plain = start(model, sensitivity=1)  # at the usual one, so faint a voice may pass
    assert plain.feed(heard) or plain.speaking
    assert start(model).feed(heard, played=prompt()) == []
    [answer] = start(model).feed(returned(prompt(), 0.2, 15, "yes"), played=prompt())
    assert answer.alternatives[0].text == "yes"
    assert answer.value is True or model.name == "en-us-gmm"  # which is unsure over an echo


@pytest.mark.parametrize(
    ("rate", "encoding"), [(8000, "pcm16"), (8000, "mulaw"), (8000, "alaw"), (16000, "pcm16")]
)
def test_results_do_not_depend_on_chunks_or_on_how_silence_is_given(default_model, rate, encoding):
    lead = np.zeros(RATE, np.int16)
    played = np.concatenate([lead, prompt()])
    signals = (returned(played, 0.12, 14, "yes", at=3.5), played)
    encode = {"pcm16": np.asarray, "mulaw": encode_mulaw, "alaw": encode_alaw}[encoding]
    heard, played = (
        encode(soxr.resample(x * 1.0, RATE, rate).round().astype(np.int16)) for x in signals
    )

    def results(size, omits_silence):
        call, found = start(default_model, sample_rate=rate, encoding=encoding), []
        for at in range(0, len(heard), size):
            sent = played[at : at + size]
            is_omitted = omits_silence and (sent == played[0]).all()
            found += call.feed(heard[at : at + size].tobytes(), None if is_omitted else sent)
        return [(r.text, r.confidence, r.words) for r in found + call.finish()]

    whole = results(len(heard), False)
    assert [text for text, *_ in whole] == ["yes"]
    assert results(160, True) == results(37, True) == results(1001, False) == whole


@pytest.mark.parametrize(
    ("played", "complaint"),
    [
        (bytes(322), "played has 322 bytes"),
        ("hello", "played: .*str"),
        (np.zeros(9), "played: .*float"),
    ],
)
def test_a_bad_played_is_refused_and_the_chunk_can_be_fed_again(gmm, played, complaint):
    call = start(gmm)
    with pytest.raises(offhook.AudioError, match=complaint):
        call.feed(bytes(320), played)
    call.feed(bytes(320), bytes(100))
    assert call.time == 0.02
