"""Spotting, reasons and each answer's audio."""

import json
from pathlib import Path

import pytest
import soundfile

from tests.speech import say

SENTENCE = "could you put me through to billing"


@pytest.fixture(autouse=True)
def files(run):
    Path("keywords.txt").write_text("billing /1e-10/\nnew orders /1e-20/\n")
    soundfile.write("ask.wav", say(SENTENCE), 8000)


def test_spotting_in_a_recording(run):
    status, _, [complaint] = run("recognize", "-g", "keywords.txt", "ask.wav")
    assert status == 2 and "--spot" in complaint
    several = ("-g", "keywords.txt", "-g", "builtin:dtmf/digits")
    assert run("recognize", "--spot", *several, "ask.wav")[1] == ["billing"]
    assert run("compile", "--spot", "keywords.txt", "-o", "keywords.net")[0] == 0
    assert run("recognize", "-g", "keywords.net", "ask.wav")[1] == ["billing"]
    assert json.loads(run("inspect", "--spot", "keywords.txt", "--json")[1][0])["words"] == 3


def test_spotting_in_text(run):
    _, lines, _ = run("parse", "--spot", "keywords.txt", "no new orders, just billing please")
    assert [json.loads(line)["value"] for line in lines] == ["new orders", "billing"]
    assert run("parse", "--spot", "keywords.txt", "new shoes")[:2] == (1, [])


def test_eval_finds_the_true_phrases_in_the_transcript(run):
    Path("calls.csv").write_text(f"path,text\nask.wav,{SENTENCE}\none.wav,four two seven\n")
    values = json.loads(run("eval", "calls.csv", "--spot", "-g", "keywords.txt", "--json")[1][0])[
        "values"
    ]
    assert [values[name] for name in ("right", "refused", "outside")] == [1, 1, 1]


def test_a_no_match_gives_its_reason(run):
    command = ("recognize", "-g", "builtin:digits?length=6", "one.wav")
    assert run(*command) == (0, ["(no-match)"], ["offhook: the reason is incomplete"])
    assert json.loads(run(*command, "--json")[1][0])["reason"] == "incomplete"


def test_each_answers_audio_is_saved_only_on_request(run):
    assert "audio" not in json.loads(run("recognize", "--json", "one.wav")[1][0])
    for numbers in ((1, 2), (3, 4)):
        _, lines, _ = run("recognize", "--json", "--save-audio", "a/b", "two.flac")
        clips = [json.loads(line)["audio"] for line in lines]
        assert clips == [f"a/b/two-{number}.wav" for number in numbers]
    assert run("recognize", *clips)[1] == ["a/b/two-3.wav: nine", "a/b/two-4.wav: six"]
    status, output, [complaint] = run("recognize", "--save-audio", "one.wav", "two.flac")
    assert (status, output) == (2, []) and "cannot hold audio" in complaint
