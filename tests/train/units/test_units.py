"""Units that are chosen by counts, by gender or by sound."""

import numpy as np
import pytest

from offhook.acoustic.units import WORD_SHIFT, Position, Units
from offhook_tools.train.data.acoustic_segments import best_segmentation
from offhook_tools.train.data.clustering import codebooks_up_to
from offhook_tools.train.data.examples import Examples
from offhook_tools.train.data.segments import SEGMENT, context_keys, segments_of
from offhook_tools.train.data.stays import Labeller
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.units.counted_units import counted_units
from offhook_tools.train.units.inventory import Inventory, by_gender

PHONES = ("SIL", "NOISE", "a", "b", "c", "b.c", "<word>")
A, B, C, BC, WORD = range(2, 7)
INSIDE, FIRST, LAST = Position.INSIDE, Position.FIRST, Position.LAST


def units_of(counts, words=None, **settings):
    """`counts` are those of the phone a, by (left, right, position)."""
    stage = Stage(1, least_tokens=10, **{"by_position": False} | settings)
    keys = context_keys(np.array([(A, *context, 0, 3, 1) for context in counts], SEGMENT))
    tokens = dict(zip(keys.tolist(), counts.values(), strict=True))
    return Units(PHONES, counted_units(tokens, words or {}, Inventory(PHONES, stage), stage))


def classes(units, *contexts):
    """Number the contexts of a by their states."""
    seen = {}
    return [seen.setdefault(units.states(A, *context), len(seen)) for context in contexts]


def test_a_rare_triphone_backs_off_to_its_right_then_its_left_then_the_phone():
    counts = {
        (B, B, 0): 10,
        (A, B, 0): 6,
        (C, B, 0): 6,
        (C, A, 0): 6,
        (C, C, 0): 6,
        (A, 0, 0): 9,
        (0, A, 0): 1,
    }
    units = units_of(counts, units="counted-triphones")
    assert classes(units, *counts) == [0, 1, 1, 2, 2, 3, 3]
    assert classes(units, (A, B, 0), (0, B, 0), (C, A, 0), (C, 0, 0), (A, 0, 0), (B, C, 0)) == [
        0,
        0,
        1,
        1,
        2,
        2,
    ]


def test_the_phone_alone_is_never_left_without_data():
    counts = {(B, B, 0): 50, (C, C, 0): 12}
    assert classes(units_of(counts, units="counted-triphones"), *counts, (A, A, 0)) == [0, 1, 1]


GRID = {(left, right, 0): 20 for left in (A, B, C) for right in (A, B, C)}


@pytest.mark.parametrize(
    ("kind", "expected"), [("left-biphones", [0, 0, 1, 1]), ("right-biphones", [0, 1, 0, 1])]
)
def test_a_biphone_sees_one_side(kind, expected):
    assert (
        classes(units_of(GRID, units=kind), (B, B, 0), (B, C, 0), (C, B, 0), (C, C, 0)) == expected
    )


def test_a_demiphones_halves_each_see_their_own_side():
    units = units_of(GRID, units="demiphones")
    same = np.equal(units.states(A, B, B, 0), [units.states(A, B, C, 0), units.states(A, C, B, 0)])
    assert same.tolist() == [[True, False, False], [False, True, True]]


def test_a_final_is_known_to_its_neighbour_by_its_nearest_sound():
    assert classes(units_of(GRID, units="right-biphones"), (A, B, 0), (A, BC, 0), (A, C, 0)) == [
        0,
        0,
        1,
    ]
    assert classes(units_of(GRID, units="left-biphones"), (B, A, 0), (BC, A, 0), (C, A, 0)) == [
        0,
        1,
        1,
    ]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, [0, 0, 1]), ({"across_words": False}, [0, 1, 1]), ({"by_position": True}, [0, 1, 2])],
)
def test_units_at_the_edge_of_a_word(settings, expected):
    counts = {(A, B, INSIDE): 20, (A, B, LAST): 20, (A, C, LAST): 20, (A, A, INSIDE): 10}
    assert classes(units_of(counts, units="right-biphones", **settings), *counts)[:3] == expected


def test_a_frequent_word_has_units_of_its_own():
    counts = {(0, B, FIRST | 1 << WORD_SHIFT): 40, (0, B, FIRST): 40}
    units = units_of(counts, {(A, B): 1}, units="counted-triphones", word_tokens=30)
    own, other = (units.isolated(phones)[:3] for phones in [(A, B), (A, B, C)])
    assert not set(own) & set(other)
    said = [(A, FIRST), (B, LAST), (A, FIRST), (B, INSIDE), (C, LAST)]
    examples = Examples(None, segments_of(said, [1] * 15, units), np.array([15]), np.array([-1]))
    states = Labeller(units).stays(examples).states.tolist()
    assert (tuple(states[:3]), tuple(states[6:9])) == (own, other)


def test_each_kind_of_unit_has_its_own_number_of_states():
    units = Units(
        PHONES, Inventory(PHONES, Stage(1, states_per_phone=2, states_per_pause=1)).plain_units()
    )
    assert [units.length(phone) for phone in range(7)] == [1, 1, 2, 2, 2, 3, 8]


def test_each_gender_trains_its_own_states_and_both_train_silence():
    units = Units(PHONES, by_gender(Inventory(PHONES, Stage(1)).plain_units()))
    segments = segments_of([(0, 3), (A, 3)] * 2, [1] * 12, units)
    stays = Labeller(units).stays(Examples(None, segments, np.array([6, 12]), np.array([1, 0])))
    man, woman = stays.states.reshape(2, 6)
    assert (man == woman).tolist() == [True] * 3 + [False] * 3
    assert np.array_equal(units.owners[man], units.owners[woman])


def test_segments_join_where_the_new_units_have_fewer_states():
    three, one = (
        Units(PHONES, Inventory(PHONES, Stage(1, states_per_phone=n)).plain_units()) for n in (3, 1)
    )
    segments = segments_of([(A, FIRST), (A, LAST)], [1, 2, 3, 4, 5, 6], three)
    stays = Labeller(one).stays(Examples(None, segments, np.array([6]), np.array([-1])))
    assert stays.frames.tolist() == [6, 15]


def test_planted_segments_and_their_clusters_are_recovered():
    rng, centres = np.random.default_rng(0), np.array([[0, 0], [0, 9], [9, 0], [20, 9.0]])
    labels, lengths = np.cumsum(rng.integers(1, 4, 80)) % 4, rng.integers(2, 20, 80)
    frames = rng.normal(centres[np.repeat(labels, lengths)], 0.7)
    ends = best_segmentation(frames, 15.0, 1)
    assert ends.tolist() == np.cumsum(lengths).tolist()
    means = np.array([piece.mean(axis=0) for piece in np.split(frames, ends[:-1])])
    codewords = codebooks_up_to(4, means, 0)[4]
    assert np.abs(codewords[:, None] - centres).max(axis=2).min(axis=0).max() < 0.3
