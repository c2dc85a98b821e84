import math

import pytest

from offhook_tools.corpus.scoring import ErrorCounts, count_errors, words_right


@pytest.mark.parametrize(
    ("reference", "hypothesis", "edits", "right"),
    [
        ("a b c", "a b c", (0, 0, 0), [True, True, True]),
        ("a b c", "a x c", (1, 0, 0), [True, False, True]),
        ("a b c", "a c", (0, 1, 0), [True, True]),
        ("a * c", "x a * c", (0, 0, 1), [False, True, True, True]),
        ("a b c d e f", "b c x e f g", (1, 1, 1), [True, True, False, True, True, False]),
        ("a b", "", (0, 2, 0), []),
        ("", "a", (0, 0, 1), [False]),
        ("", "", (0, 0, 0), []),
    ],
)
def test_one_sentence(reference, hypothesis, edits, right):
    said, heard = reference.split(), hypothesis.split()
    assert count_errors(said, heard) == ErrorCounts(*edits, len(said), 1, int(said != heard))
    assert words_right(said, heard) == right


def test_totals_weigh_by_words():
    counts = [count_errors(["a"], ["b"]), count_errors(["a", "b", "c"], ["a", "b", "c"])]
    total = sum(counts, ErrorCounts())
    assert (total.word_error, total.sentence_error) == (0.25, 0.5)


def test_rates_with_no_reference_words():
    assert (ErrorCounts().word_error, ErrorCounts().sentence_error) == (0, 0)
    assert count_errors([], ["a"]).word_error == math.inf


def test_text_is_not_scored_by_letters():
    with pytest.raises(TypeError, match="pass words"):
        count_errors(["one"], "one")
