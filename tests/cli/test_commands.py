import io
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import soundfile

from offhook.audio.g711 import encode_mulaw
from tests.speech import pause, say


def test_recognize_prints_each_utterance(run):
    assert run("recognize", "one.wav") == (0, ["four two seven"], [])
    assert run("recognize", "one.wav", "two.flac")[1] == [
        "one.wav: four two seven",
        "two.flac: nine",
        "two.flac: six",
    ]
    assert run("recognize", "--whole", "two.flac")[1] == ["nine six"]


def test_a_second_look_needs_a_model_that_has_a_second(run):
    assert run("recognize", "--second-look", "one.wav") == (0, ["four two seven"], [])
    code, _, [complaint] = run("recognize", "--second-look", "--model", "en-us-tiny", "one.wav")
    assert code and "cannot take a second look for en-us-tiny" in complaint


def test_json_has_the_promised_fields(run):
    _, [line], _ = run("recognize", "--json", "--nbest", "2", "--beam", "50", "one.wav")
    result = json.loads(line)
    assert {
        "file",
        "status",
        "text",
        "confidence",
        "start",
        "end",
        "slots",
        "value",
    } < result.keys()
    assert result["words"][0].keys() == {"word", "start", "end", "confidence"}
    assert (result["file"], result["value"], len(result["alternatives"])) == ("one.wav", "427", 2)


def test_a_pipe_is_answered_before_it_closes():
    command = [
        sys.executable,
        "-m",
        "offhook_tools.cli.main",
        "recognize",
        "--encoding",
        "mulaw",
        "--rate",
        "8000",
        "-",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(encode_mulaw(np.concatenate([say("four two"), pause(2)])).tobytes())
        process.stdin.flush()
        assert io.TextIOWrapper(process.stdout).readline() == "four two\n"


def test_a_bad_file_does_not_stop_the_others(run, tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "cut.wav").write_bytes((tmp_path / "one.wav").read_bytes()[:30])
    status, output, errors = run("recognize", "empty.wav", "missing.wav", "cut.wav", "one.wav")
    assert (status, output) == (2, ["one.wav: four two seven"])
    assert [line.split(":")[1].strip() for line in errors] == [
        "empty.wav",
        "missing.wav",
        "cut.wav",
    ]


@pytest.mark.parametrize(
    ("name", "content", "option", "parts"),
    [
        ("g.jsgf", "#JSGF V1.0;\ngrammar g;\npublic <a> = one | ;;\n", "--grammar", ["3:"]),
        ("list.txt", "yes\nはい\nいいえ\n", "--grammar", ["はい", "いいえ"]),
        ("bad.model", "not a model", "--model", ["not an Offhook model"]),
    ],
)
def test_bad_input_gets_one_line(run, tmp_path, name, content, option, parts):
    (tmp_path / name).write_text(content, encoding="utf-8")
    status, output, [line] = run("recognize", option, name, "one.wav")
    assert (status, output) == (2, [])
    assert all(part in line for part in [name, *parts])


def test_compile_reports_guesses_and_takes_a_lexicon(run, tmp_path):
    (tmp_path / "list.txt").write_text("Zorblatt\nXq\n")
    (tmp_path / "own.dict").write_text("xq N AY N\n")
    status, output, _ = run("compile", "list.txt", "-o", "list.network", "--lexicon", "own.dict")
    assert (status, [line.split(":")[0] for line in output]) == (
        0,
        ["guessed Zorblatt", "list.network"],
    )
    assert run("recognize", "--grammar", "list.network", "two.flac")[1] == ["Xq", "(no-match)"]
    assert run("compile", "list.txt", "-o", "list.network", "--no-guess")[0] == 2
    assert run("compile", "list.txt", "-o", "list.txt")[0] == 2
    assert (tmp_path / "list.txt").read_text() == "Zorblatt\nXq\n"


def test_eval_counts_errors_by_speaker(run):
    _, [line], _ = run("eval", "calls.csv", "--grammar", "builtin:digits", "--json")
    figures = json.loads(line)
    assert [figures[name] for name in ("substitutions", "deletions", "insertions")] == [1, 1, 0]
    assert (figures["word_error"], figures["sentence_error"]) == (pytest.approx(1 / 3), 1)
    assert figures["speakers"]["bo"]["deletions"] == 1
    _, table, _ = run("eval", "calls.csv", "--grammar", "builtin:digits")
    assert [row.split()[0] for row in table] == ["speaker", "[b]ann", "bo", "overall"]


def test_eval_scores_by_value(run, tmp_path):
    (tmp_path / "values.tsv").write_text(
        "four two seven\tA\nfor two seven\tA\nfour two eight\tB\nsix\tC\n"
    )
    soundfile.write("other.wav", say("what is the weather like in paris"), 8000)
    said = {
        "right": ("one.wav", "um, for two seven"),
        "wrong": ("one.wav", "four two eight"),
        "missed": ("other.wav", "six"),
        "let in": ("one.wav", "four two"),
        "kept out": ("other.wav", "what is the weather like in paris"),
    }
    for name, (path, _) in said.items():
        shutil.copy(path, f"{name}.wav")
    rows = [f'{name}.wav,"{text}",{name}\n' for name, (_, text) in said.items()]
    (tmp_path / "values.csv").write_text("path,text,speaker\n" + "".join(rows))
    command = ("eval", "values.csv", "-g", "values.tsv", "-g", "builtin:boolean")
    figures = json.loads(run(*command, "--json")[1][0])
    assert {
        name: [kind for kind, count in own["values"].items() if count]
        for name, own in figures["speakers"].items()
    } == {
        "right": ["right"],
        "wrong": ["wrong_and_accepted"],
        "missed": ["refused"],
        "let in": ["wrong_and_accepted", "outside", "outside_and_accepted"],
        "kept out": ["refused", "outside"],
    }
    assert list(figures["values"].values()) == [1, 2, 2, 2, 1]
    assert run(*command, "--report", "r.html")[1][-1].split()[6:10] == ["1", "2", "2", "2"]
    assert "<td>all<td>5<td>20.0%<td>40.0%<td>40.0%" in (tmp_path / "r.html").read_text()


def test_several_grammars_are_heard_at_once(run, tmp_path):
    (tmp_path / "nine.txt").write_text("nine\n")
    run("compile", "builtin:digits", "-o", "digits.net")
    _, lines, _ = run("recognize", "--json", "-g", "nine.txt", "-g", "digits.net", "two.flac")
    found = [(result["grammar"], result["value"]) for result in map(json.loads, lines)]
    assert found == [("nine.txt", "nine"), ("digits.net", "6")]


def test_version_is_the_projects(run):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert run("--version") == (0, [f"offhook {project['version']}"], [])


@pytest.mark.parametrize("name", ["en-us", "en-us-gmm"])
def test_align_gives_word_and_phone_times(run, tmp_path, name):
    (tmp_path / "two.csv").write_text("path,text\ntwo.flac,nine six\n")
    _, [line], _ = run("align", "two.csv", "--json", "--model", name)
    nine, six = json.loads(line)["words"]
    assert [phone["phone"] for phone in six["phones"]] == ["S", "IH", "K", "S"]
    assert (six["phones"][0]["start"], six["phones"][-1]["end"]) == (six["start"], six["end"])
    length = len(say("nine")) / 8000
    assert 0 < nine["start"] < nine["end"] < length
    assert six["start"] == pytest.approx(length + 2.2, abs=0.15)


def test_listen_says_what_is_missing(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    status, _, [line] = run("listen")
    assert status == 2
    assert "sounddevice" in line or "PortAudio" in line
