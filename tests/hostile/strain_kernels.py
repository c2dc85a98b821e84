"""Run by test_kernels.py, in a process whose kernels check every index."""

import copy
import sys
from pathlib import Path

import numpy as np

import offhook
from offhook.channel.settings import METHODS
from offhook.storage.container import open_container, write_container
from tests.hostile.mutations import ROUNDS
from tests.speech import pause, say

ODD_VALUES = [0, -1, 1, 3, 17, 10**4, 10**12, 0.5, float("nan"), "", None, [], [9]]


def hear(model, network, samples, **settings):
    call = offhook.Recognizer(model, network, threshold=0, **settings)
    return call.feed(samples) + call.finish(), call.partial


def spoil_array(array, rng):
    if rng.random() < 0.2 or not array.size:
        return np.delete(array, slice(rng.integers(3)), rng.integers(array.ndim))
    spoiled, limits = array.copy(), np.iinfo(array.dtype if array.dtype.kind in "iu" else int)
    choices = [limits.min, limits.max, 0, 1, *rng.choice(array.ravel(), 6).tolist()]
    for _ in range(rng.choice([1, 1, 3, 300])):
        spoiled.flat[rng.integers(array.size)] = choices[rng.integers(len(choices))]
    return spoiled


def spoil_file(source, target, kind, rng):
    """The checksum is made right again, so only the checks of meaning can refuse the file."""
    with open_container(source, kind) as (header, arrays, _):
        header, arrays = copy.deepcopy(header), dict(arrays)
    if rng.random() < 0.3:
        table, key = header, rng.choice(list(header))
        if isinstance(header[key], dict) and header[key]:
            table, key = header[key], rng.choice(list(header[key]))
        table[key] = ODD_VALUES[rng.integers(len(ODD_VALUES))]
    else:
        name = rng.choice(list(arrays))
        arrays[name] = spoil_array(arrays[name], rng)
    write_container(target, kind, header, arrays)


def spoiled_files(model, folder):
    rng, spoiled, heard = np.random.default_rng(0), folder / "spoiled", {"model": 0, "network": 0}
    model.save(folder / "model")
    offhook.compile_grammar("builtin:boolean", model).save(folder / "network")
    for kind in ["model", "network"] * 100 * ROUNDS:
        spoil_file(folder / kind, spoiled, kind, rng)
        try:
            used = offhook.load_model(spoiled) if kind == "model" else model
            network = offhook.compile_grammar(["yes", "no"] if kind == "model" else spoiled, used)
            hear(used, network, say("yes"), nbest=2, compensation=rng.choice(METHODS))
            heard[kind] += 1
        except offhook.OffhookError:
            pass
    assert all(0 < count < 100 * ROUNDS for count in heard.values()), heard


def extreme_audio(model):
    network, digits = offhook.compile_grammar("builtin:digits", model), say("four two")
    waves = [np.where(np.arange(4000) // half % 2, 32767, -32768) for half in (1, 4, 13, 2000)]
    for method in METHODS:
        call = offhook.Recognizer(model, network, whole=True, compensation=method)
        results = call.feed(np.concatenate(waves).astype(np.int16)) + call.finish()
        assert all(0 <= result.confidence <= 1 for result in results)
    # An overflow in ten minutes of one utterance would lose the words at its end.
    samples = np.concatenate([*[digits] * 60, pause(600), say("nine six")])
    [result], _ = hear(model, network, samples, whole=True)
    assert result.text.endswith("four two nine six") and len(result.words) >= 122
    assert 0 <= len(samples) / 8000 - result.end < 0.5


if __name__ == "__main__":
    loaded = offhook.load_model(sys.argv[1])
    spoiled_files(loaded, Path(sys.argv[2]))
    extreme_audio(loaded)
