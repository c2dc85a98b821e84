"""The examples in the docs run. A comment `<!-- not run: why -->` before a block excuses it."""

import gzip
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import offhook
from offhook.audio.g711 import encode_mulaw
from offhook.grammar import parse_grammar
from offhook_tools.cli.main import main
from tests.speech import joined, pause, say
from tests.train.test_training import LEXICON, write_corpus

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("models/*/*.md")]


def blocks(page):
    found = re.findall(
        r"^(<!-- not run: [^\n]+ -->\n)?```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    )
    return [(language, code) for excuse, language, code in found if not excuse]


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Work in an empty folder, and run a line as a shell would."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    Path("examples").symlink_to(ROOT / "examples")

    def command(line):
        if not line.startswith("offhook "):
            return subprocess.run(
                line, shell=True, check=True, capture_output=True, text=True
            ).stdout
        monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
        with pytest.raises(SystemExit) as stop:
            main()
        output, errors = capsys.readouterr()
        assert stop.value.code == 0, (line, errors)
        return output

    return command


def write_inputs():
    write_corpus(Path.cwd(), "calls", 60)
    for name in ("call", "take-1", "take-2"):
        soundfile.write(f"{name}.wav", say("nine six" if name == "call" else "win"), 8000)
    Path("menu.jsgf").write_text(
        "#JSGF V1.0; grammar m; public <m> = (one | two | six | nine | oh)+;"
    )
    Path("names.txt").write_text("Nguyễn\nSmith\n", "utf-8")


RUNNABLE = ("python", "sh", "console", "jsgf", "abnf")


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if p.stem != "tutorial" and any(kind in RUNNABLE for kind, _ in blocks(p))],
    ids=lambda page: page.name,
)
def test_a_pages_examples_run(page, command):
    write_inputs()
    speech = say("four two seven one")
    names = {
        "offhook": offhook,
        "speech": speech,
        "street": pause(3, 500),
        "line": [encode_mulaw(speech).tobytes()],
    }
    for language, code in blocks(page):
        if language == "python":
            exec(code, names | {"__name__": "example"})
        elif language in ("jsgf", "abnf"):
            assert parse_grammar(code).graph.words
        elif language == "console":
            for line, output in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", code, re.M):
                assert command(line) == output
        elif language == "sh":
            for line in code.splitlines():
                command(line)


def write_prompts(share):
    """Synthetic speech, laid out as Debian lays out Asterisk's sounds."""
    sounds, notes = share / "asterisk/sounds/en_US_f_Allison", share / "doc/asterisk-core-sounds-en"
    sounds.mkdir(parents=True)
    notes.mkdir(parents=True)
    rng, lines = np.random.default_rng(0), ["; a comment", "beep: [a tone]", "absent: one"]
    for number in range(80):
        text = " ".join(rng.choice(list(LEXICON), 4))
        samples = joined(text, "slt", rng)
        soundfile.write(sounds / f"{number}.wav", samples + pause(9)[: len(samples)], 8000)
        lines.append(f"{number}: {text.capitalize()}. (a note)")
    (notes / "core-sounds-en.txt.gz").write_bytes(gzip.compress("\n".join(lines).encode()))


@pytest.mark.parametrize("sounds", ["synthetic", pytest.param("asterisk", marks=pytest.mark.peers)])
def test_the_tutorial_gives_a_good_model(command, sounds):
    if sounds == "synthetic":
        write_prompts(Path("share"))
    for language, code in blocks(ROOT / "docs" / "tutorial.md"):
        if language == "toml":
            Path("mine.toml").write_text(code)
            continue
        if sounds == "synthetic":
            code = code.replace("list_prompts.py", "list_prompts.py share")
        *_, output = map(command, code.splitlines())
    name, *_, word_error, _ = output.splitlines()[-1].split()
    assert name == "overall" and float(word_error.rstrip("%")) < 25
    assert Path("errors.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_modules_that_a_page_names_exist(page):
    roots = (ROOT, ROOT / "rt/offhook", ROOT / "tools/offhook_tools", page.parent)
    paths = re.findall(r"`((?:\w+/)+\w+\.py)`", page.read_text("utf-8"))
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []
