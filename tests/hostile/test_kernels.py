"""Kernels that the JIT built for a generic CPU, with every index checked. One build serves all."""

import functools
import json
import os
import subprocess
import sys

import pytest

from offhook.kernels import core

CAREFUL = {
    core.CHOICE: core.JIT,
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


@functools.cache
def transcript(root, **environment):
    results, uses_numba = run(root, environment, "tests.kernels.transcribe").splitlines()
    return json.loads(results), uses_numba == "True"


@pytest.mark.parametrize("level", core.LEVELS)
def test_each_level_of_the_core_gives_the_same_without_numba(built_core, level, pytestconfig):
    if level not in built_core.levels:
        pytest.skip(f"this CPU cannot run {level}")
    expected, used_numba = transcript(pytestconfig.rootpath, **CAREFUL)
    assert used_numba and expected["en-us"][1]["value"] == "4271"
    assert transcript(pytestconfig.rootpath, **{core.CHOICE: level}) == (expected, False)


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
