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
    expected = {"value": "550", "slots": {}, "rules": {"digits": "double five oh"}}
    assert json.loads(result.stdout) == expected


@pytest.mark.parametrize("text", [["3*5"], ["3 * 5"], ["three", "point", "five"]])
def test_keys_and_unquoted_words(text):
    assert json.loads(run("builtin:number", *text).stdout)["value"] == "3.5"


def test_no_match_exits_1():
    result = run("builtin:boolean", "perhaps")
    assert (result.exit_code, result.stdout) == (1, "")


def test_a_bad_grammar_raises(tmp_path):
    with pytest.raises(GrammarError, match="no such file"):
        run(str(tmp_path / "absent.jsgf"), "yes")
