"""The static library answers exactly as Python does."""

import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import offhook
from offhook.audio import g711
from offhook.prebuild.compilers import run_tool
from offhook.prebuild.static.library import build_static
from offhook_tools.corpus.manifest import read_corpus
from offhook_tools.corpus.store import iter_audio
from tests.audio.tones import key_tones
from tests.engine.test_streaming import conversation
from tests.prebuild.static.client import Refusal, StaticCall, comparable, load
from tests.speech import pause, say

EXAMPLE = Path(__file__).parents[3] / "examples" / "c" / "static.c"
PHRASES = (
    *("four two seven one", "nine five", "seven", "large tea", "coffee", "yes", "operator"),
    *("one two three four five six seven eight nine", "could you put me through to billing"),
    *("what is the weather like in paris", "um, billing, uh", "yes that's correct"),
)
HASTY = offhook.Timers(1.0, 0.1, 0.5, 1.5, 0.7, 0.4)
PATIENT = offhook.Timers(None, 0.8, None, None, None, None)


@pytest.fixture(scope="module")
def loaded(built, compiler):
    return load(built, compiler)


@pytest.fixture
def both(loaded, default_model, networks):
    class Both:
        """Does each thing to a call in C and to one in Python, and checks that they agree."""

        def __init__(self, name, **settings):
            self.python = offhook.Recognizer(default_model, networks[name], **settings)
            self.static = StaticCall(loaded, list(networks).index(name), **settings)
            self.results = []

        def do(self, method, *arguments):
            expected = getattr(self.python, method)(*arguments) or []
            given = getattr(self.static, method)(*arguments) or []
            wanted = list(map(comparable, expected))
            if self.python.network is networks["script"]:
                wanted = [each | {"value": None, "slots": []} for each in wanted]
            assert given == wanted
            assert self.static.partial == self.python.partial
            assert self.static.speaking == self.python.speaking
            self.results += expected

        def hear(self, audio, size=1600):
            data = audio.tobytes()
            for start in range(0, len(data), size):
                self.do("feed", data[start : start + size])

        def listen(self, name, **settings):
            self.python.listen(networks[name], **settings)
            self.static.listen(list(networks).index(name), **settings)

    return Both


@pytest.mark.parametrize(
    "settings",
    [{}, {"nbest": 4, "threshold": 0}, {"timers": HASTY, "beam": 9, "max_active": 40}],
    ids=["usual", "nbest", "hasty"],
)
def test_each_grammar_hears_each_phrase_as_in_python(both, networks, settings):
    call = both("digit", **settings)
    for name in networks:
        call.listen(name)
        earlier = len(call.results)
        for text in PHRASES:
            call.hear(np.append(say(text), pause(2.2)))
        assert {"match", "no-match"} & {result.status for result in call.results[earlier:]}
    if not settings:
        values = [result.value for result in call.results]
        assert all(v in values for v in ("4271", {"size": "L", "kind": "tea"}, True, "billing", 10))
        strict = both("code", threshold=1)
        strict.hear(np.append(say(PHRASES[0]), pause(2.2)))
        reasons = {result.reason for result in call.results + strict.results}
        assert {"low-confidence", "incomplete"} <= reasons


def test_whole_recordings(both):
    call = both("digits", whole=True, nbest=2)
    for audio in (say("nine eight zero six"), pause(1), pause(0), key_tones("12") // 2):
        call.hear(audio)
        call.do("finish")
    assert [result.value for result in call.results] == ["9806", None, None, "12"]


@pytest.mark.parametrize(("encoding", "size"), [("pcm16", 333), ("mulaw", 160), ("alaw", 10**6)])
def test_speech_tones_and_silence_in_any_chunks(both, encoding, size):
    call, audio = both("code", encoding=encoding), conversation()
    call.hear(audio if encoding == "pcm16" else getattr(g711, f"encode_{encoding}")(audio), size)
    call.do("finish")
    assert [result.value for result in call.results] == ["4271", "9051", None, "9806"]


@pytest.mark.parametrize("seed", range(6))
def test_a_random_call_with_keys_and_timers(both, networks, seed):
    rng = np.random.default_rng(seed)

    def any_of(choices):
        return choices[rng.integers(len(choices))]

    call = both("code", terminating_key=("#", "*", None)[seed % 3], nbest=1 + seed % 2)
    acts = (
        lambda: call.hear(say(any_of(PHRASES))[: rng.integers(4000, 30000)] // any_of((1, 1, 30))),
        lambda: call.hear(pause(any_of((0.2, 1.5, 5.5)), any_of((8, 8, 900)))),
        lambda: call.hear(key_tones(any_of(("1", "42#", "*"))) // 2),
        lambda: call.do("press", any_of(("1", "2", "12", "9051", "#", "*", "7#", "a"))),
        lambda: call.do(any_of(("finish", "start_timers"))),
        lambda: call.listen(
            any_of([name for name in networks if name != "script"]),
            timers=any_of((None, HASTY, PATIENT, offhook.Timers())),
            hold=bool(rng.integers(2)),
        ),
    )
    for _ in range(120):
        any_of(acts)()
    assert {result.status for result in call.results} == {"match", "no-match", "no-input"}
    assert {result.mode for result in call.results} == {"speech", "keys"}


def test_the_build_says_which_grammar_needs_a_script(built):
    [warning] = built.warnings
    assert warning.startswith("script: its tags need a script")


def test_a_recogniser_allocates_once_and_does_not_grow(loaded, networks):
    c, peaks = loaded[1], []
    before, call = c.allocations, StaticCall(loaded, 0, nbest=3)
    for _ in range(100):
        for place in range(len(networks)):
            call.listen(place)
            assert call.feed(conversation()) + call.press("12#") + call.finish()
        peaks.append(c.offhook_peak_memory(call.own))
    assert c.allocations == before + 1
    assert peaks[-1] == peaks[69]  # the pool takes some rounds to settle


def test_a_block_that_is_too_small_is_an_error_wherever_it_runs_out(loaded):
    def whole_call(memory):
        call = StaticCall(loaded, 1, memory=memory)
        return call.feed(say("four two seven one")) + call.finish(), call

    expected, call = whole_call(0)
    needed = loaded[1].offhook_peak_memory(call.own)
    assert whole_call(needed + 64)[0] == expected
    for memory in (*range(1, needed - 64, needed // 50), *range(needed - 8000, needed - 64, 160)):
        with pytest.raises(Refusal, match=r"^8: .*`memory`"):
            whole_call(memory)


@pytest.mark.parametrize(
    ("grammar", "settings", "cause"),
    [
        (99, {}, "no grammar of that number"),
        (0, {"threshold": 1.5}, "threshold"),
        (0, {"threshold": float("nan")}, "threshold"),
        (0, {"nbest": 51}, "nbest"),
        (0, {"beam": 0}, "beam"),
        (0, {"max_active": 0}, "max_active"),
        (0, {"terminating_key": "x"}, "terminating_key"),
        (0, {"timers": SimpleNamespace(no_input=-3)}, "a timer"),
    ],
)
def test_a_bad_setting_is_named(loaded, grammar, settings, cause):
    with pytest.raises(Refusal, match=f"^2: .*{cause}"):
        StaticCall(loaded, grammar, **settings)


def test_a_refusal_loses_nothing(loaded):
    call = StaticCall(loaded, 1)
    assert call.press("12") == []
    for mistake in (lambda: call.press("3x"), lambda: call.listen(99)):
        with pytest.raises(Refusal, match=r"^2: "):
            mistake()
    ffi, c = loaded
    assert c.offhook_feed(ffi.NULL, b"", 0, ffi.NULL) == c.OFFHOOK_ERROR_ARGUMENT
    assert [result["value"] for result in call.press("34")] == ["1234"]


def test_an_unknown_target_is_refused(default_model, networks, tmp_path):
    with pytest.raises(offhook.SettingsError, match="'z80' is not a target; use x86-64, "):
        build_static(default_model, networks, tmp_path, "z80")


def link_example(compiler, folder, *flags):
    strict = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror")
    link = ("-I.", "-L.", "-loffhook_static", "-lm", "-o", "static")
    run_tool([*compiler, *strict, *flags, str(EXAMPLE), *link], folder)
    return folder / "static"


def check_example(command, model, network, recordings, folder):
    """Return how many lines were matches."""
    paths, expected = [], []
    for number, samples in enumerate(recordings):
        paths.append(path := folder / f"{number}.ul")
        path.write_bytes(g711.encode_mulaw(samples).tobytes())
        call = offhook.Recognizer(model, network, encoding="mulaw")
        for each in call.feed(path.read_bytes()) + call.finish():
            match = f"{each.text} = {each.value} ({each.confidence:.3f})"
            expected.append(f"{path}: {match if each.text else each.status.replace('-', ' ')}")
    done = subprocess.run([*command, *paths], env={}, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == expected
    return done.stdout.count(" = ")


def real_digits(shared):
    return [samples for _, samples in iter_audio(read_corpus(shared / "speech/test/digits"))]


def test_the_example_on_real_digits(built, compiler, default_model, networks, shared, tmp_path):
    example, audio = link_example(compiler, built.library.parent), real_digits(shared)
    matches = check_example([example], default_model, networks["digit"], audio, tmp_path)
    assert matches > 0.8 * len(audio)


@pytest.fixture(scope="module")
def on_aarch64(default_model, networks, qemu, tmp_path_factory):
    folder = tmp_path_factory.mktemp("aarch64")
    build_static(default_model, {"digit": networks["digit"]}, folder, "aarch64")
    return [qemu, link_example(["aarch64-linux-gnu-gcc"], folder, "-static")]


@pytest.mark.peers
def test_the_example_on_aarch64(on_aarch64, default_model, networks, tmp_path):
    audio = [say("seven"), say("nine", "slt"), say("marmalade"), conversation()]
    assert check_example(on_aarch64, default_model, networks["digit"], audio, tmp_path) >= 2


@pytest.mark.peers
def test_the_example_on_real_digits_on_aarch64(
    on_aarch64, default_model, networks, shared, tmp_path
):
    audio = real_digits(shared)[::7]  # emulation is slow
    matches = check_example(on_aarch64, default_model, networks["digit"], audio, tmp_path)
    assert matches > 0.8 * len(audio)
