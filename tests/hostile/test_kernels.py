"""Kernels built for a generic CPU, with every index checked. One build serves both tests."""

import json
import os
import subprocess
import sys

import pytest
import soundfile

from tests.engine.test_streaming import conversation

CAREFUL = {
    "NUMBA_CPU_NAME": "generic",
    "NUMBA_BOUNDSCHECK": "1",
    "NUMBA_CACHE_DIR": "build/careful-kernels",  # other tests are writing the usual cache
}


def run(root, environment, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", *map(str, arguments)],
        cwd=root,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=3000,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_generic_cpu_gives_the_same_results(model, tmp_path, pytestconfig):
    soundfile.write(tmp_path / "call.wav", conversation(), 8000)
    command = [
        "offhook_tools.cli.main",
        "recognize",
        "--json",
        "--nbest",
        "3",
        "--threshold",
        "0",
        "-m",
        model.name,
    ]
    command += ["--grammar", "builtin:digits?length=4", tmp_path / "call.wav"]
    generic, native = (run(pytestconfig.rootpath, cpu, *command) for cpu in (CAREFUL, {}))
    assert [json.loads(line)["value"] for line in native.splitlines()] == ["4271", "9051", "9806"]
    assert generic == native


def test_spoiled_files_and_extreme_audio_stay_in_bounds(model, tmp_path, pytestconfig):
    assert (
        run(pytestconfig.rootpath, CAREFUL, "tests.hostile.strain_kernels", model.name, tmp_path)
        == ""
    )


def test_kernels_that_were_cached_unchecked_are_not_used(tmp_path):
    (tmp_path / "probe.py").write_text(
        "import numpy\nfrom offhook.kernels.decorators import frame_kernel\n"
        "@frame_kernel\ndef past_the_end(a):\n    return a[len(a)]\n"
        "past_the_end(numpy.zeros(9)[:4])\n"
    )
    run(tmp_path, {"NUMBA_BOUNDSCHECK": "0"}, "probe")
    with pytest.raises(AssertionError, match="IndexError"):
        run(tmp_path, {"NUMBA_BOUNDSCHECK": "1"}, "probe")
