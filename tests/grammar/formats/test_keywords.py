import pytest

from offhook.errors import GrammarError
from offhook.grammar import load_grammar, parse_grammar

KEYWORDS = "oh mighty computer /1e-40/\nwake up\nroute 66/1.0/ \n"


@pytest.mark.parametrize("name", ["keywords", "keywords.txt", "keywords.kws"])
def test_a_keyword_list_is_read_for_spotting(tmp_path, caplog, name):
    (tmp_path / name).write_text(KEYWORDS)
    grammar = load_grammar(tmp_path / name, spot=True)
    for phrase in ("oh mighty computer", "wake up", "route 66"):
        assert grammar.interpret(phrase.split()).value == phrase
    [record] = caplog.records
    assert "ignored" in record.message


def test_without_spotting_the_remedy_names_it():
    with pytest.raises(GrammarError, match=r"keyword list.*--spot or spot=True"):
        parse_grammar(KEYWORDS)


def test_spotting_reads_other_grammars_as_ever():
    grammar = parse_grammar("open 24/7/\nbilling", spot=True)
    assert grammar.interpret(["open", "24/7/"])
    assert not grammar.warnings
