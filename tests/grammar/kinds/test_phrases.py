import pytest

from offhook.errors import GrammarError
from offhook.grammar import GARBAGE, KeyMatch, Meaning, load_grammar, parse_grammar, word_loop
from tests.grammar.writing import accepts


def test_a_list_never_mixes_two_phrases():
    grammar = load_grammar(["turn on the light", "switch off the fan"])
    assert accepts(grammar, "switch off the fan")
    for text in ["turn on the fan", "turn on", "turn on the light switch off the fan", ""]:
        assert not accepts(grammar, text)


def test_no_word_is_dropped_or_respelled():
    grammar = load_grammar(["Dr. Muñoz", "Room 21", "Krzyżewski & Sons \u2013 R+D"])
    assert set(grammar.graph.words) == {
        *("Dr.", "Muñoz", "Room", "21", "Krzyżewski", "&", "Sons", "R+D")
    }
    assert grammar.interpret(["dr", "mun\u0303oz!"]) == Meaning("Dr. Muñoz")


def test_prefixes_and_suffixes_are_shared():
    names = [f"first{a} last{b}" for a in range(30) for b in range(30)]
    assert [len(arcs) for arcs in load_grammar(names).graph.arcs] == [30, 30, 0]


def test_a_file_may_have_comments_and_a_spreadsheets_quotes():
    grammar = parse_grammar('# The menu\n\n  "Smith, John"\t\n#1 combo\n')
    assert set(grammar.graph.words) == {"Smith,", "John", "#1", "combo"}


def test_keys():
    grammar = load_grammar(["one", "one 2", "three please", "Pound"])
    assert grammar.match_keys("") == KeyMatch(None, True)
    assert grammar.match_keys("1") == KeyMatch(Meaning("one"), True)
    assert grammar.match_keys("12") == KeyMatch(Meaning("one 2"), False)
    assert grammar.match_keys("#") == KeyMatch(Meaning("Pound"), False)
    assert grammar.match_keys("3") == KeyMatch(None, False)


def test_a_word_loop_takes_whole_phrases_in_any_order():
    grammar = word_loop(["new york", "boston"])
    assert accepts(grammar, "boston new york boston")
    assert not accepts(grammar, "new boston")


@pytest.mark.parametrize("make", [word_loop, load_grammar])
def test_unk_is_garbage(make):
    grammar = make(["[unk]", "yes"])
    assert accepts(grammar, GARBAGE)
    assert grammar.interpret(["YES"]).value == "yes"
    assert grammar.interpret(["something", "else"]).value == ""


@pytest.mark.parametrize(
    ("phrases", "message"),
    [
        ([], "no words"),
        (["", " - "], "no words"),
        (["yes", 2], "list of strings"),
        (b"yes", "list of strings"),
        (None, "not a grammar"),
        (["go " * 1_000_001], "more than 1,000,000 words"),
    ],
)
def test_bad_lists(phrases, message):
    with pytest.raises(GrammarError, match=message):
        load_grammar(phrases)


def test_rule_syntax_is_not_taken_for_a_phrase():
    with pytest.raises(GrammarError, match=r"menu:2:5: a phrase cannot hold '\|'"):
        parse_grammar("help\nyes | no\n", name="menu")
