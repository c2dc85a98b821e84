import numpy as np
import pytest

from offhook.acoustic.units import NOISE, SILENCE
from offhook_tools.corpus.line import LineSettings
from offhook_tools.train.data.alignment import align
from offhook_tools.train.data.bumps import with_bump
from offhook_tools.train.data.examples import SimulatedSource, cut_pieces
from offhook_tools.train.data.features import Listener
from offhook_tools.train.data.repeats import with_repeats
from offhook_tools.train.data.segments import spoken_words, word_spans
from offhook_tools.train.data.shards import Recording, Samples, Shard
from offhook_tools.train.learners.neural.batches import spread_over_steps
from offhook_tools.train.recipes.recipe import CallSettings
from offhook_tools.train.work.workspace import save_arrays
from tests.speech import say

WORDS = ["please", "send", "my", "parcel", "tomorrow"]


def aligned(gmm, words, samples):
    features = Listener.of(gmm).hear(samples)
    return align(gmm, words, gmm.lexicon.pronounce(words).by_word, features)


def test_a_wrong_transcript_fits_worse_or_not_at_all(gmm):
    samples = say(" ".join(WORDS))
    right = aligned(gmm, WORDS, samples)
    assert right.segments["frames"].sum() == len(samples) // 80
    assert aligned(gmm, ["boston", "airport", "gate"], samples).misfit > right.misfit + 50
    assert aligned(gmm, WORDS * 9, samples) is None


@pytest.mark.parametrize("seed", range(4))
def test_pieces_keep_their_words_and_their_labels(gmm, seed):
    samples = say(" ".join(WORDS))
    segments, calls = (
        aligned(gmm, WORDS, samples).segments,
        CallSettings(cut_between_words=0.6, tight=0),
    )
    pieces = list(cut_pieces(samples, segments, 0.01, calls, np.random.default_rng(seed)))
    assert len(pieces) > 1
    assert [word for piece in pieces for word in WORDS[piece.words]] == WORDS
    for piece in pieces:
        assert len(piece.samples) == 80 * piece.segments["frames"].sum()
        here, there = word_spans(piece.segments)[0] * 80, word_spans(segments)[piece.words][0] * 80
        assert np.array_equal(piece.samples[slice(*here)], samples[slice(*there)])
        spoken = piece.segments[piece.segments["phone"] > NOISE]
        assert {*spoken["left"][:3], *spoken["right"][-3:]} == {SILENCE}
        assert spoken["left"][3] != SILENCE


def test_a_short_word_is_said_again_with_its_sound_and_its_neighbours(gmm):
    samples = say("seven oh six")
    segments, gaps = aligned(gmm, ["seven", "oh", "six"], samples).segments, set()
    seven, oh, six = (phones for _, phones in spoken_words(segments))
    sound = samples[slice(*word_spans(segments)[1] * 80)]
    for seed in range(12):
        longer, table = with_repeats(samples, segments, 80, 1, np.random.default_rng(seed))
        words, spans = spoken_words(table), word_spans(table) * 80
        assert [phones for _, phones in words] == [seven, oh, oh, six]
        assert all(np.array_equal(longer[start:end], sound) for start, end in spans[1:3])
        assert len(longer) // 80 == table["frames"].sum()
        gaps.add(has_gap := spans[2, 0] > spans[1, 1])
        inner = {*table[words[1][0]]["right"], *table[words[2][0]]["left"]}
        assert inner == {SILENCE if has_gap else oh[0]}
    assert gaps == {False, True}


@pytest.mark.parametrize("noises", [[], [np.random.default_rng(0).integers(-9, 9, 4000, np.int16)]])
def test_a_bump_is_labelled_as_a_pause_and_leaves_the_words_as_they_were(gmm, noises):
    samples = np.concatenate([say("nine five"), say("seven")]) // 20
    segments, places = aligned(gmm, ["nine", "five", "seven"], samples).segments, set()
    words = [samples[start:end] for start, end in word_spans(segments) * 80]
    for seed in range(30):
        longer, table = with_bump(samples, segments, 80, noises, np.random.default_rng(seed))
        spans, pauses = word_spans(table) * 80, longer.astype(float)
        assert len(longer) // 80 == table["frames"].sum()
        for word, (start, end) in zip(words, spans, strict=True):
            assert np.array_equal(longer[start:end], word)
            pauses[start:end] = 0
        assert np.abs(pauses).max() > 0.2 * np.concatenate(words).std()
        places.add(np.searchsorted(spans[:, 0], np.abs(pauses).argmax()))
    assert places >= {0, 2, 3}


def test_the_recipes_share_of_answers_get_a_bump(gmm, tmp_path):
    samples, count = say("nine five"), 30
    segments = aligned(gmm, ["nine", "five"], samples).segments
    shard = Shard(0, (Recording([samples], 0, ("nine", "five"), count, -1),), Samples(()))
    save_arrays(shard.file_in(tmp_path), {"segments": segments, "ends": np.array([len(segments)])})

    def bumped(share):
        calls = CallSettings(
            cut_at_pause=0, cut_between_words=0, tight=0, pad=0, tempo=0, bump=share
        )
        source = SimulatedSource(tmp_path, Listener.of(gmm), calls, LineSettings.only(), 0, None)
        drawn = source.examples(shard)
        return np.count_nonzero(
            np.diff(drawn.ends, prepend=0) > np.count_nonzero(segments["frames"])
        )

    assert bumped(0) == 0 and 8 < bumped(0.5) < 22 and bumped(1) == count


def test_brief_states_keep_a_step_each():
    steps = spread_over_steps(np.repeat([7, 1, 2, 3, 8], [12, 1, 1, 1, 12]), 3)
    assert steps.tolist() == [7, 7, 7, 1, 2, 3, 8, 8, 8]
