"""Optional words, builtins and values in lists and tables."""

import pytest

from offhook.errors import GrammarError
from offhook.grammar import Grammar, load_grammar, parse_grammar
from tests.grammar.writing import accepts


@pytest.mark.parametrize("load", [load_grammar, lambda lines: parse_grammar("\n".join(lines))])
def test_optional_words_and_builtins(load):
    grammar = load(["[the] desk [please [now]]", "(call | ring) me", "pin builtin:digits?length=2"])
    for text in ["desk", "the desk please now", "ring me"]:
        assert accepts(grammar, text)
        assert grammar.interpret(text.split()).value == text
    assert not accepts(grammar, "desk now")
    assert grammar.interpret(["pin", "four", "two"]).value == "42"


def test_a_builtin_line_takes_keys():
    grammar = parse_grammar("builtin:digits?minlength=2;maxlength=3\nbuiltin:boolean\noperator")
    assert grammar.match_keys("42").meaning.value == "42"
    assert grammar.interpret(["no"]).value is False
    with pytest.raises(GrammarError, match=r"menu:2:1: .* is not a builtin"):
        parse_grammar("help\nbuiltin:colour", "menu")


def test_too_many_optional_words():
    with pytest.raises(GrammarError, match="optional ones written out"):
        load_grammar([" ".join(f"[w{n}]" for n in range(40))])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", 'lost bags,007\n"Lee, Ann","a ""b"""\nhelp\n'),
        ("a.csv", 'Phrase;Value\r\nlost bags;007\r\nLee, Ann;"a ""b"""\r\nhelp;\r\n;\r\n'),
        ("a.csv", 'sep=|\nlost bags|="007"\nLee, Ann|a "b"\nhelp|\n'),
        ("a.csv", 'Desks,,\n,,\n,Name,Code\n,lost bags , 007\n,"Lee, Ann",a "b"\n,help,\n'),
        ("a.csv", 'id,value,phrase\n1,007,lost bags\n2,a "b","Lee, Ann"\n3,,help\n'),
        ("a.csv", '"lost\nbags","007"\n"Lee, Ann","a ""b"""\n"help",""\n'),
        ("a.csv", 'lost bags,,007\n"Lee, Ann",,a "b"\nhelp,,\n'),
        ("a.tsv", 'lost bags\t007\nLee, Ann\ta "b"\nhelp\n'),
        ("a.txt", 'lost bags\t007\nLee, Ann\ta "b"\nhelp\t\n'),
        ("text", 'lost bags,007\n"Lee, Ann",a "b"\nhelp\n'),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_as_spreadsheets_save_it(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    grammar = Grammar.from_json(load_grammar(tmp_path / name).to_json())
    assert set(grammar.graph.words) == {"lost", "bags", "Lee,", "Ann", "help"}
    values = [grammar.interpret(said.split()).value for said in ["lost bags", "lee ann", "help"]]
    assert values == ["007", 'a "b"', "help"]


@pytest.mark.parametrize("text", ["who,dial\nann,12", "Who,Goes where\nann,A", "Who\n,\nann,A"])
def test_a_first_row_unlike_the_others_is_a_header(text):
    grammar = parse_grammar(text + "\nbob [please],13", "a.csv")
    assert grammar.interpret(["who"]) is None
    assert grammar.interpret(["bob"]).value == "13"
    assert "taken for the header" in grammar.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sales,A\nSales,B", "2:1: 'Sales' has another value on line 1"),
        ("sales,A\nLee, Ann,B", "2:1: this row has 3 columns"),
        ('sales,A\n"help,B\nstop,C', "2:1: a quotation in this row never ends"),
        ("sales,A\n,B", "2:1: this row has no phrase"),
    ],
)
def test_a_doubtful_table_is_refused(text, message):
    with pytest.raises(GrammarError, match=message):
        parse_grammar(text, "a.csv")


@pytest.mark.parametrize(
    "text",
    [
        "command,label\nlost bags,L\nhelp,H",
        "label,text\nL,lost bags\nH,help",
        "intent,example\nL,lost bags\nH,help",
        "Voice_Command;Category\nlost bags;L\nhelp;H",
        "label,name,code\nBags,lost bags,L\nHelp,help,H",
        "desk_id,aliases,floor\nL,lost bags,1\nH,help,2",
    ],
)
def test_a_header_names_the_columns_in_any_order(text):
    grammar = parse_grammar(text, "a.csv")
    assert set(grammar.graph.words) == {"lost", "bags", "help"}
    assert grammar.interpret(["lost", "bags"]).value == "L"


@pytest.mark.parametrize("header", ["", "phrase,value\n"])
def test_bars_part_the_synonyms_in_a_cell(header):
    grammar = parse_grammar(header + "bags|(lost|late) cases | luggage,L\nhelp|agent,H", "a.csv")
    said = ["bags", "late cases", "luggage", "agent"]
    assert [grammar.interpret(text.split()).value for text in said] == ["L", "L", "L", "H"]


def test_bars_still_part_columns_beside_the_commas_of_phrases():
    grammar = parse_grammar("Lee, Ann|A\n1,000 pounds|B", "a.csv")
    assert grammar.interpret(["lee", "ann"]).value == "A"
