"""The prebuilt core needs nothing but itself, and is never used when it is stale."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from offhook.errors import SettingsError
from offhook.kernels import core

ROOT = Path(__file__).parents[2]


def run(*arguments, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != core.CHOICE}
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=inherited | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def index(built_core):
    return core.fresh_index(core.FOLDER)


def test_a_first_run_needs_no_home_and_no_cache(index, tmp_path):
    recording = ROOT / "examples" / "demo" / "calls" / "1-account.wav"
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "TMPDIR"), os.devnull)
    (tmp_path / "numba.py").write_text("raise ImportError")
    command = ("-m", "offhook_tools.cli.main", "recognize", recording)
    done = run(*command, **nowhere, PYTHONPATH=str(tmp_path))
    assert (done.stdout, done.stderr) == (run(*command).stdout, "")


@pytest.fixture
def copied(index, tmp_path, monkeypatch):
    """A package whose core is fresh, and which a test may spoil."""
    for file in index["sources"]:
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(core.PACKAGE / file, tmp_path / file)
    monkeypatch.setattr(core, "FOLDER", shutil.copytree(core.FOLDER, tmp_path / "built"))
    monkeypatch.setattr(core, "PACKAGE", tmp_path)
    monkeypatch.delenv(core.CHOICE, raising=False)
    return tmp_path


def append_line(path):
    path.write_text(path.read_text("utf-8") + "\n", "utf-8")


@pytest.mark.parametrize(
    ("file", "spoil"),
    [
        ("search/passing.py", append_line),
        ("kernels/costs.py", append_line),  # kernels take constants from it
        ("kernels/intrinsics.py", append_line),
        ("prebuild/runtime.c", append_line),
        ("endpoint/turn.py", Path.unlink),
        ("built/index.json", lambda path: path.write_text("{")),
        ("built/baseline.so", lambda path: path.write_text("")),
    ],
)
def test_a_stale_or_broken_core_is_not_used(copied, monkeypatch, file, spoil):
    choose = core.chosen_core.__wrapped__
    assert core.fresh_index(core.FOLDER)
    spoil(copied / file)
    assert choose() is None
    monkeypatch.setenv(core.CHOICE, "baseline")
    with pytest.raises(SettingsError, match=r"`python -m offhook\.prebuild` builds them"):
        choose()


def test_a_level_that_does_not_exist_is_refused(index):
    with pytest.raises(SettingsError, match="OFFHOOK_KERNELS is 'fast'; on this CPU, use one of"):
        core.Core(core.FOLDER, index, "fast")
