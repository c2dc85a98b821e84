import re
import runpy
import tomllib
from pathlib import Path

import soundfile

DEMO = Path(__file__).parents[1] / "examples" / "demo"
SCRIPT = tomllib.loads((DEMO / "calls.toml").read_text())
ANSWERS = [answer for call in SCRIPT["calls"] for answer in call["answers"]]


def test_the_demo_understands_each_caller(capsys):
    runpy.run_path(str(DEMO / "run.py"), run_name="__main__")
    output = capsys.readouterr().out

    def shown(label):
        return re.findall(rf"^    (?:{label}) +(.*)", output, re.MULTILINE)

    assert shown("value|slots") == [
        "471925",
        "Maria Gonzalez",
        "count=2 size=L topping=mushroom handover=deliver",
        "830652",
        "Benjamin Clark",
        "count=1 size=S topping=cheese",
    ]
    refused = [heard == "(no-match)" for heard in shown("heard")]
    assert refused == [answer["file"] == "2-other.wav" for answer in ANSWERS]
    assert len(shown("said")) == len(shown("confidence")) == len(ANSWERS)
    for answer, delay in zip(ANSWERS, shown("answered"), strict=True):
        assert float(delay.split()[0]) < SCRIPT["closing_pause"]  # seconds of audio
        assert "after" in delay or "keyed" in answer


def check_calls(folder):
    files = sorted(folder.iterdir())
    assert [file.name for file in files] == sorted(answer["file"] for answer in ANSWERS)
    assert sum(file.stat().st_size for file in files) < 300_000
    formats = {(info.subtype, info.samplerate) for info in map(soundfile.info, files)}
    assert formats == {("ULAW", 8000)}


def test_the_shipped_calls_are_small_telephone_audio():
    check_calls(DEMO / "calls")


def test_the_calls_can_be_made_again(flite, tmp_path):
    runpy.run_path(str(DEMO / "synthesize.py"))["main"](tmp_path)
    check_calls(tmp_path)
