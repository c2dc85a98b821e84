"""The stages under pytest-benchmark, whose `--benchmark-compare` shows what a change did."""

import functools
from typing import Any

import pytest

import offhook
from bench.cost.stages import SETS, Stages
from bench.tasks import SPEECH, Task


@functools.cache
def _stages(model: str, name: str) -> Stages:
    return Stages(offhook.load_model(model), Task.load(SPEECH / "test" / name))


@pytest.mark.parametrize("stage", ["front end", "keypad", "scorer", "scorer and search"])
@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("model", ["en-us", "en-us-gmm", "en-us-tiny"])
def test_stage(benchmark: Any, model: str, name: str, stage: str) -> None:
    stages, benchmark.group = _stages(model, name), f"{model}, {name}"
    run = stages.runs()[stage]
    run()  # compiling is no part of it
    assert len(benchmark(run)) == len(stages.task.audio)
