"""The grammars in ../shared/cases, each of which states its answers."""

import json

import pytest

import offhook
from offhook.grammar import load_grammar


def test_every_case_holds(shared, gmm, tmp_path):
    folders = sorted((shared / "cases").iterdir())
    assert len(folders) >= 33
    for folder in folders:
        expected = json.loads((folder / "expected.json").read_text())
        source = expected["grammar"]
        source = source if source.startswith("builtin:") else folder / source
        if "refuse" in expected:
            with pytest.raises(offhook.GrammarError, match=f"this is .*{expected['refuse']}"):
                load_grammar(source)
            continue
        lexicon = folder / expected["lexicon"] if "lexicon" in expected else None
        network = offhook.compile_grammar(source, gmm, lexicon=lexicon, guess=not lexicon)
        network.save(tmp_path / folder.name)
        grammar = offhook.load_network(tmp_path / folder.name, gmm).grammar
        for case in expected["cases"]:
            meaning = grammar.interpret(case["say"].split())
            assert (meaning is not None) == case.get("match", True), (folder.name, case)
            for field in case.keys() & {"value", "tags"}:
                assert getattr(meaning, field) == case[field], (folder.name, case)
