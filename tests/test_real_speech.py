"""Accuracy on real speech. bench/ has the figures; these keep them from slipping."""

import pytest

import offhook
from bench.accuracy.compare import Offhook, measure
from bench.tasks import TEST_SETS, Task, syllable_loop

MOST_ERROR = {  # in percent, in the order of TEST_SETS
    "en-us": (4.5, 7.5, 10.5, 4.5, 4.5),
    "en-us-gmm": (8.5, 17.5, 20, 8, 16.7),
    "en-us-tiny": (11, 26.5, 28.5, 7, 31.5),
}


@pytest.mark.parametrize("name", TEST_SETS)
def test_error_on_the_test_sets(shared, model, name):
    task = Task.load(shared / "speech" / "test" / name)
    error, _ = measure(Offhook(task, model), task)
    assert 100 * error < MOST_ERROR[model.name][TEST_SETS.index(name)]


def test_mandarin_syllables(shared):
    task, model = Task.load(shared / "speech" / "test" / "mandarin"), offhook.load_model("zh-cn")
    error, _ = measure(Offhook(task, model, offhook.compile_grammar(syllable_loop(), model)), task)
    assert 1 - error >= 0.595
