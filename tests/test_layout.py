"""The tree keeps the shape that docs/architecture.md gives it."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = [ROOT / p for p in ("rt/offhook", "tools/offhook_tools", "models/offhook_models")]
ACROSS_THE_TREE = ("hostile", "released", "server/peers")


def folders(top):
    return {path.parent for path in top.rglob("*.py")}


def test_each_folder_says_what_it_may_import():
    def note(folder):
        path = folder / "__init__.py"
        return (path.exists() and ast.get_docstring(ast.parse(path.read_text("utf-8")))) or ""

    every = [folder for package in PACKAGES for folder in folders(package)]
    assert [folder for folder in every if "import" not in note(folder).lower()] == []


def test_the_tests_mirror_the_tree():
    mirrored = {folder.relative_to(package) for package in PACKAGES for folder in folders(package)}
    tested = {folder.relative_to(ROOT / "tests") for folder in folders(ROOT / "tests")}
    assert tested - mirrored == set(map(Path, ACROSS_THE_TREE))


@pytest.mark.parametrize(
    ("plants", "contract"),
    [
        ({}, None),
        ({"a.py": "import offhook.audio.b", "b.py": "def f(): import offhook.audio.a"}, "modules"),
        ({"__init__.py": "import offhook.audio.a", "a.py": "import offhook.audio"}, "modules"),
        (
            {
                "a.py": "import offhook.audio.c.d",
                "c/__init__.py": "",
                "c/d.py": "",
                "c/e.py": "if TYPE_CHECKING: import offhook.audio.a",
            },
            "folders",
        ),
    ],
)
def test_a_planted_circle_breaks_a_contract(tmp_path, plants, contract):
    sources = shutil.ignore_patterns("__pycache__", "*.model")
    for package in (*PACKAGES, ROOT / "bench"):
        shutil.copytree(package, tmp_path / package.name, ignore=sources)
    (tmp_path / "tests").mkdir()
    for name in (".importlinter", "tests/circles.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    for name, text in plants.items():
        (tmp_path / "offhook/audio" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "offhook/audio" / name).write_text(text)
    program = "from importlinter.cli import lint_imports_command as lint; lint()"
    contracts = ("--contract", "modules", "--contract", "folders")
    done = subprocess.run(
        [sys.executable, "-c", program, *contracts], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == bool(plants), done.stdout + done.stderr
    assert not plants or f"No circles of {contract} BROKEN" in done.stdout
