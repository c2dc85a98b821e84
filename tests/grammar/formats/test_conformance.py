"""W3C's SRGS test grammars, each of which holds its own cases, through `offhook parse`."""

import html
import json
import re

import typer
from typer.testing import CliRunner

from offhook.errors import GrammarError
from offhook.storage.textfiles import read_text
from offhook_tools.cli.parse import parse

NEED_NETWORK = {"lang-ruleref.gram", "lang-ruleref.grxml"}
# These cases ask for a second rule to be active beside the root. See docs/grammars.md.
NEED_PARALLEL_RULE = {(f"conformance-{n}.{form}", "2") for n in "34" for form in ("gram", "grxml")}
META = re.compile(r"""["'](in|out)\.(\d+)["']\s+(?:is|content\s*=)\s*(?:"([^"]*)"|'([^']*)')""")
PARSE_STEP = re.compile(r'\{!\{.*?\}!\}|\$(<[^>]*>|\w+)\[|"([^"]*)"|(\])', re.DOTALL)


def cases(folder):
    for path in sorted([*folder.rglob("*.gram"), *folder.rglob("*.grxml")]):
        found = META.findall(read_text(path, GrammarError))
        meta = {(side, number): html.unescape(a or b) for side, number, a, b in found}
        for side, number in meta:
            if side == "in" and path.name not in NEED_NETWORK:
                yield path, number, meta["in", number], meta["out", number]


def local_rule_matches(expected):
    """The words of each named rule in a parse such as $main["go",$where["home"]]."""
    words, open_rules, matches = [], [], {}
    for rule, token, closing in PARSE_STEP.findall(expected):
        words += token.split()
        if rule:
            open_rules.append((rule, len(words)))
        elif closing:
            rule, start = open_rules.pop()
            if words[start:] and not rule.startswith("<"):
                matches[rule] = " ".join(words[start:])
    return matches


def test_cases_are_accepted_or_rejected_as_they_state(shared):
    app = typer.Typer()
    app.command()(parse)
    wrong, wrong_parses, count = set(), set(), 0
    for path, number, text, expected in cases(shared / "conformance" / "srgs"):
        count += 1
        parallel = (path.name, number) in NEED_PARALLEL_RULE
        try:
            arguments = ["--strict", f"{path}#parallel" if parallel else str(path), text]
            result = CliRunner().invoke(app, arguments, catch_exceptions=False)
            rules = json.loads(result.stdout)["rules"] if result.exit_code == 0 else None
        except GrammarError:
            rules = None
        if (rules is None) != (expected == "REJECT"):
            wrong.add((path.name, number))
        elif rules is not None and not local_rule_matches(expected).items() <= rules.items():
            wrong_parses.add((path.name, number))
    assert count > 300
    assert wrong == set()
    # This one expects the word "multiple" twice from an input that has it once.
    assert wrong_parses == {("repeat-abnf-symbols.gram", "3")}
