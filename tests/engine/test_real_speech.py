"""Accuracy on real speech. bench/ has the figures; these keep them from slipping."""

import pytest

from bench.compare import Offhook, measure
from bench.tasks import Task

MOST_ERROR = {
    "en-us": {
        "digits": 0.104,
        "commands": 0.281,
        "spelling": 0.25,
        "orders": 0.062,
        "sentences": 0.167,
    },
    "en-us-gmm": {
        "digits": 0.104,
        "commands": 0.281,
        "spelling": 0.25,
        "orders": 0.062,
        "sentences": 0.167,
    },
}


@pytest.mark.parametrize("name", ["digits", "commands", "spelling", "orders", "sentences"])
def test_error_on_the_test_sets(shared, model, name):
    task = Task.load(shared / "speech" / "test" / name)
    assert measure(Offhook(task, model), task)[0] < MOST_ERROR[model.name][name]
