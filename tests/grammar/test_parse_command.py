import json

import pytest
import typer
from typer.testing import CliRunner

from offhook.errors import GrammarError
from offhook_tools.cli.parse import parse


def run(*arguments):
    app = typer.Typer()
    app.command()(parse)
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_a_match_prints_its_meaning():
    result = run("builtin:digits", "Double five, oh.")
    assert result.exit_code == 0
    expected = {"value": "550", "slots": {}, "rules": {"digits": "double five oh"}, "tags": []}
    assert json.loads(result.stdout) == expected


@pytest.mark.parametrize("text", [["3*5"], ["3 * 5"], ["three", "point", "five"]])
def test_keys_and_unquoted_words(text):
    assert json.loads(run("builtin:number", *text).stdout)["value"] == "3.5"


def test_no_match_exits_1():
    result = run("builtin:boolean", "perhaps")
    assert (result.exit_code, result.stdout) == (1, "")


PAIRS = r"""\data\
ngram 1=5
ngram 2=3
\1-grams:
-1 </s>
-99 <s> -99
-1 call -99
-1 home -99
-1 now -0.5
\2-grams:
0 <s> call
-0.3 call home
-0.3 home now
\end\
"""


@pytest.mark.parametrize(
    ("text", "exit_code"),
    [
        ("call home now", 0),
        ("Call home, now.", 0),
        ("call home now home now", 0),  # by backing off from "now"
        ("call now", 1),  # a forbidden pair
        ("home now", 1),  # a forbidden start
        ("call home", 1),  # a forbidden end
        ("call away", 1),
    ],
)
def test_an_ngram_model_answers_by_its_graph(tmp_path, text, exit_code):
    path = tmp_path / "pairs.arpa"
    path.write_text(PAIRS)
    assert run(str(path), text).exit_code == exit_code


def test_a_bad_grammar_raises(tmp_path):
    with pytest.raises(GrammarError, match="no such file"):
        run(str(tmp_path / "absent.jsgf"), "yes")


def test_strict_refuses_a_loose_header(tmp_path):
    path = tmp_path / "menu.jsgf"
    path.write_text("#JSGF V 1.0;\npublic <a> = go {GO} now {NOW};")
    assert json.loads(run(str(path), "go now").stdout)["tags"] == ["GO", "NOW"]
    with pytest.raises(GrammarError, match="odd header"):
        run("--strict", str(path), "go now")


@pytest.mark.parametrize("text", ["one", "1"])
def test_a_tag_that_fails_raises(tmp_path, text):
    path = tmp_path / "menu.jsgf"
    path.write_text("#JSGF V1.0;\npublic <a> = one {out = missing()};")
    with pytest.raises(GrammarError, match="missing is not defined"):
        run(str(path), text)


def test_a_grammars_text_in_place_of_its_path_is_named_as_the_fault():
    with pytest.raises(GrammarError, match="a grammar's text, not its path"):
        run("#JSGF V1.0;\ngrammar a;\npublic <a> = yes;", "yes")
