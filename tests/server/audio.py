"""What the callers say, and what the library makes of it."""

import functools
import json
import subprocess

import numpy as np
import soundfile

import offhook
from tests.server.harness import COMMAND
from tests.speech import RATE, say

model = functools.cache(offhook.load_model)


def silence(seconds):
    return np.zeros(round(seconds * RATE), np.int16)


def spoken(*sentences):
    """Each sentence and a pause that ends it, in a whole number of 20 ms frames."""
    samples = np.concatenate([part for text in sentences for part in (say(text), silence(1.6))])
    return samples[: len(samples) // 160 * 160]


def two_numbers():
    return spoken("four one five nine", "seven three two")


def beep(seconds):
    """A prompt with no sample of zero, so that it can be told from padding."""
    return (3000 + 2000 * np.sin(np.arange(round(seconds * RATE)) / 3)).astype(np.int16)


def write_wav(path, samples, rate=RATE, subtype="PCM_16"):
    soundfile.write(path, samples, rate, subtype)
    return path


def library_matches(samples, grammar="builtin:digits", rate=RATE, **settings):
    network = offhook.compile_grammar(grammar, model())
    timers = offhook.Timers(no_input=None, recognition=60)
    call = offhook.Recognizer(model(), network, rate, timers=timers, **settings)
    matches = [r for r in call.feed(samples) + call.finish() if r.status == "match"]
    assert matches, "the model understood nothing, so a comparison would prove nothing"
    return matches


def library_texts(samples, grammar="builtin:digits", rate=RATE):
    return [result.text for result in library_matches(samples, grammar, rate)]


def recognize_command(path):
    command = [*COMMAND, "recognize", "--json", path]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    texts = [result["text"] for result in map(json.loads, lines) if result["status"] == "match"]
    assert texts, "the model understood nothing, so a comparison would prove nothing"
    return texts
