"""C programs, compiled against the library and run with no environment variables."""

import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import offhook
from offhook.audio.g711 import encode_mulaw
from tests.speech import pause, say

HERE = Path(__file__).parent
EXAMPLE = HERE.parents[1] / "examples" / "c" / "recognize.c"
STRICT = ("-Wall", "-Wextra", "-Werror", "-pthread")
HOST_UNTOUCHED = "signals kept, locale C"


def run(*command, **environment):
    return subprocess.run(command, env=environment, cwd="/", capture_output=True, text=True)


def describe(result):
    if result.status != "match":
        return result.status.replace("-", " ")
    return f"{result.text} = {result.value} ({result.confidence:.2f})"


@pytest.fixture(scope="module")
def example(built):
    link = (f"-L{built}", "-loffhook", "-Wl,-rpath,$ORIGIN", "-o", built / "recognize")
    subprocess.run(
        ["cc", "-std=c99", "-pedantic", *STRICT, f"-I{built}", EXAMPLE, *link], check=True
    )
    return built / "recognize"


@pytest.fixture(scope="module")
def host(built):
    source = HERE / "plugin_host.c"
    subprocess.run(["cc", *STRICT, f"-I{built}", source, "-ldl", "-o", built / "host"], check=True)
    return built / "host"


def test_the_example_takes_two_calls_on_two_threads(example, default_model, tmp_path):
    network = offhook.compile_grammar("builtin:digits", default_model)
    expected = {}
    for text in ("one two three four", "nine eight seven"):
        path = tmp_path / f"{text}.ul"
        path.write_bytes(encode_mulaw(np.tile(np.append(say(text), pause(1.6)), 10)).tobytes())
        call = offhook.Recognizer(default_model, network, encoding="mulaw")
        results = call.feed(path.read_bytes()) + call.finish()
        expected[path] = [f"{path}: {describe(result)}" for result in results]
        assert results[0].status == "match"

    done = run(example, "builtin:digits", *expected)
    assert (done.returncode, done.stderr) == (0, "")
    for path, lines in expected.items():
        assert [line for line in done.stdout.splitlines() if line.startswith(str(path))] == lines


def test_the_header_is_cplusplus_too(built, tmp_path):
    source = tmp_path / "main.cpp"
    source.write_text(
        '#include "offhook.h"\n'
        "offhook_options options = OFFHOOK_OPTIONS_INIT;\n"
        "int main() { return offhook_start(); }\n"
    )
    link = (f"-L{built}", "-loffhook", "-o", tmp_path / "main")
    assert subprocess.run(["c++", *STRICT, f"-I{built}", source, *link]).returncode == 0


def test_a_host_keeps_its_signals_and_locale_and_its_own_python_variables(host, built):
    done = run(host, built / "liboffhook.so", PYTHONHOME="/absent", LC_ALL="C.UTF-8")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines() == ["0 ", "0 ", HOST_UNTOUCHED]


def lose_python(monkeypatch, _):
    monkeypatch.setattr(sys, "path", [])


def lose_the_environment(monkeypatch, folder):
    (folder / "pyvenv.cfg").write_text(f"home = {sys.base_prefix}/bin\n")
    (folder / "bin").mkdir()
    library = sysconfig.get_path("stdlib")
    monkeypatch.setattr(sys, "executable", str(folder / "bin" / "python"))
    monkeypatch.setattr(sys, "path", [library, library, f"{library}/lib-dynload"])


def break_package(name, monkeypatch, folder):
    (folder / f"{name}.py").write_text("raise ImportError('it is\\nbroken')")
    monkeypatch.setattr(sys, "path", [str(folder), str(folder), *sys.path])


def upgrade_offhook(monkeypatch, _):
    monkeypatch.setattr("offhook.embedding.build.fingerprint", lambda: "earlier")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lose_python, ""),
        (lose_the_environment, ""),
        (partial(break_package, "_cffi_backend"), "cffi is missing"),
        (partial(break_package, "numpy"), "it is broken"),
        (upgrade_offhook, "another release"),
    ],
)
def test_a_failure_to_start_is_a_code(host, build_library, tmp_path, monkeypatch, damage, cause):
    with monkeypatch.context() as patch:
        damage(patch, tmp_path)
        library, _ = build_library(tmp_path)
    done = run(host, library)
    first, second, last = done.stdout.splitlines()
    assert first.startswith("1 cannot start Offhook in ") and cause in first
    assert (second, last, done.returncode) == (first, HOST_UNTOUCHED, 0)
    assert damage is lose_python or not done.stderr  # Python describes its own paths
