"""Descriptions, pictures, reports and exports."""

import base64
import io
import json
import shutil
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
import soundfile
from praatio import textgrid

import offhook
from tests.speech import say

MARKUP = '<script>alert("x")</script>'


def texts_in(svg):
    return [node.text for node in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_inspect_describes_a_model(run, model):
    status, [line], _ = run("inspect", model.name, "--json")
    facts = json.loads(line)
    assert (status, facts["states"], facts["checksum"]) == (
        0,
        model.units.state_count,
        model.checksum,
    )
    assert facts["scorer"].startswith(model.header["scorer"]["kind"])
    assert sum(facts["bytes"].values()) == sum(array.nbytes for array in model.arrays.values())
    assert run("inspect", model.name)[1][0].split() == ["model", model.name]
    assert run("inspect", model.name, "--draw", "g.dot")[0] == 2


def test_inspect_tells_which_model_a_network_wants(run):
    Path("list.txt").write_text("Zorblatt\nsales\n")
    run("compile", "list.txt", "-o", "list.network", "-m", "en-us-gmm")
    saved = json.loads(run("inspect", "list.network", "--json")[1][0])
    assert (saved["model"], saved["words"], list(saved["guessed"])) == (
        "en-us-gmm",
        2,
        ["Zorblatt"],
    )
    assert saved == json.loads(run("inspect", "list.txt", "--json", "-m", "en-us-gmm")[1][0])


def test_a_grammars_words_stay_text_in_its_drawing(run, monkeypatch):
    Path("list.txt").write_text('call AT&amp;T\ncall "Bob"\\N\n')
    assert run("inspect", "list.txt", "--draw", "g.svg")[0] == 0
    assert set(texts_in("g.svg")) == set(offhook.grammar.load_grammar("list.txt").graph.words)
    monkeypatch.setenv("PATH", "")
    assert "Graphviz" in run("inspect", "list.txt", "--draw", "g.png")[2][0]
    assert run("inspect", "list.txt", "--draw", "g.dot")[0] == 0


def test_a_plot_shows_the_words_and_each_endpoint(run):
    shutil.copy("two.flac", "$1^{$.flac")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert run("recognize", "one.wav", "$1^{$.flac", "--plot", "call.svg")[0] == 0
    firsts = [text.split()[0] for text in texts_in("call-2.svg")]
    assert [firsts.count(word) for word in ("nine", "six", "match", "$1^{$.flac")] == [1, 1, 2, 1]
    assert run("recognize", "one.wav", "--plot", "call.doc")[:2] == (2, [])


def test_a_plot_names_the_missing_extra(run, monkeypatch):
    monkeypatch.delitem(sys.modules, "offhook_tools.views.spectrogram", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    assert "[plot] extra" in run("recognize", "one.wav", "--plot", "call.png")[2][0]


def test_ctm_has_the_times_that_json_has(run):
    shutil.copy("one.wav", "my call.wav")
    words = json.loads(run("recognize", "--json", "one.wav")[1][0])["words"]
    rows = [line.split() for line in run("recognize", "--ctm", "my call.wav")[1]]
    assert [(row[0], row[1], row[4]) for row in rows] == [
        ("my_call", "1", w["word"]) for w in words
    ]
    assert [float(row[2]) + float(row[3]) for row in rows] == pytest.approx(
        [w["end"] for w in words]
    )


def test_another_reader_takes_our_textgrids(run):
    Path("two.csv").write_text("id,path,text\n../up,two.flac,nine six\n")
    assert run("align", "two.csv", "--textgrid", "grids")[0] == 0
    [path] = Path("grids").iterdir()
    grid = textgrid.openTextgrid(path, includeEmptyIntervals=False, reportingMode="error")
    words = json.loads(run("align", "two.csv", "--json")[1][0])["words"]
    assert list(map(tuple, grid.getTier("words").entries)) == [
        (w["start"], w["end"], w["word"]) for w in words
    ]
    assert " ".join(entry.label for entry in grid.getTier("phones").entries) == "N AY N S IH K S"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_report_holds_the_errors_and_keeps_transcripts_as_text(run):
    speaker = MARKUP.replace('"', '""')
    Path("calls.csv").write_text(
        f'path,text,speaker\none.wav,four two <img/src=x>,"{speaker}"\ntwo.flac,nine six,bo\n'
    )
    assert run("eval", "calls.csv", "-g", "builtin:digits", "--report", "page.html")[0] == 0
    page = Page(Path("page.html").read_text("utf-8"))
    assert not {"script", "img", "link"} & {tag for tag, _ in page.tags}
    assert MARKUP in page.texts
    assert "<img/src=x>|seven|1" in "|".join(page.texts)  # a row of the confusions
    assert "0.0|50.0%|50.0%" in "|".join(page.texts)  # and one of the curve
    [source] = [attributes["src"] for tag, attributes in page.tags if tag == "audio"]
    audio, _ = soundfile.read(io.BytesIO(base64.b64decode(source.partition(",")[2])))
    assert len(audio) == len(say("four two seven"))


def test_check_lists_every_fault_at_once(run):
    rows = ["a,one.wav,four zorblatt", "a,two.flac,はい", "b,gone.wav,six", "c,one.wav,"]
    Path("bad.csv").write_text("\n".join(["id,path,text", *rows]), "utf-8")
    status, output, [complaint] = run("check", "bad.csv")
    found = {kind: name.strip() for kind, name in zip(output[::2], output[1::2], strict=False)}
    assert status == 2 and "duplicate ids" in complaint
    assert found.pop("missing audio:").endswith("gone.wav")
    assert found.pop("unknown words:").startswith("zorblatt, guessed as Z")
    assert found == {
        "duplicate ids:": "a",
        "words with no pronunciation:": "はい",
        "empty transcripts:": "c",
    }
    assert run("check", "calls.csv") == (0, ["calls.csv: 2 utterances, 2 speakers, 6 words"], [])


def test_compensation_and_a_survey_reach_the_engine(run):
    lines = [
        run("recognize", "--json", "-m", "en-us-gmm", *options, "one.wav")[1][0]
        for options in ([], ["--compensation", "sbr+sm"], ["--survey"])
    ]
    assert len(set(lines)) == 3
    assert {json.loads(line)["text"] for line in lines} == {"four two seven"}
    assert run("recognize", "--compensation", "rasta", "one.wav")[0] == 2
    assert run("eval", "calls.csv", "-g", "builtin:digits", "--estimate", "speaker")[0] == 0
