import pytest

from offhook.errors import GrammarError
from offhook.grammar import parse_grammar


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (";GSL2.0\nMain [ yes no ]", "GSL"),
        (".Main [\n  (call ?my office)\n  cancel\n]", "GSL"),
        ("Drink (?a cup of tea)", "GSL"),
        ("Order (Size tea)\nSize [small large]", "GSL"),
        ("Colour [red green blue]", "GSL"),
        ("[\n(checking) {<account checking>}\n]", "GSL"),
        ('<grammar type="text/gsl">[yes no]</grammar>', "GSL"),
        ("<field><grammar><![CDATA[ [yes no] ]]></grammar></field>", "GSL"),
        ("S : NS_B CALL NS_E\nCALL : VERB NAME", "Julius"),
        ("% NAME\nANN ae n\nBOB b aa b", "Julius"),
        ("oh computer /1e-40/\nwake up", "keyword"),
        ("stop/1.0/", "keyword"),
        ("#BNF+EM V2.0;\n!grammar g;\n<a>: yes | no;", "VoCon"),
        ("<answer> ::= yes | no", "BNF"),
        ("$word = YES | NO;\n( SENT-START $word SENT-END )", "HTK"),
        ("0 1 yes yes\n0 1 no no\n1", "OpenFst"),
        ("HELLO HH AH0 L OW1\nWORLD W ER L D", "dictionary"),
        ("## intent:greet\n- hello\n## intent:leave\n- bye", "Rasa"),
        ("wake up :2.0\nsleep:1.5", "hot words"),
        ('<grammar><ruleref uri="builtin:speech/transcribe"/></grammar>', "dictation"),
        ('<grammar><ruleref uri="grammar:dictation#spelling"/></grammar>', "dictation"),
        ('["yes", "no"]', "JSON"),
        ("nlu:\n- intent: greet\n  examples: hello", "YAML"),
        ("```\nyes\n```", "Markdown"),
        ("[default]\nexten => 100,1,Answer()", "a program"),
        ("import os\nprint(os.name)", "code"),
        ("SELECT name\nFROM staff;", "code"),
        ("yes = 1\nno = 2", "code"),
        ("[server]\nport = 80", "INI"),
        ("<!DOCTYPE html><html><p>yes</p></html>", "HTML"),
        ('<GRAMMAR LANGID="409"><RULE><P>yes</P></RULE></GRAMMAR>', "SAPI"),
        ('<lexicon version="1.0"/>', "PLS"),
    ],
)
def test_another_format_is_refused_by_name(text, name):
    with pytest.raises(GrammarError, match=f"^menu.*{name}.*; "):
        parse_grammar(text, "menu")


@pytest.mark.parametrize(
    "text",
    [
        "import duties\nreturn a parcel\nclass two",
        "Smith (sales)\nJones (support)\nLee [at home]",
        "Sales: north\nSales: south",
        "my ticket(s)\nopen 24/7/\n$5 off",
        "Smith, John\nLee, Ann\n1,000 pounds",
        "0 1 2\n3 4 5\n6",
        "A B C\nOK\nU S A",
        "what now?\n- yes\n- no",
        "[unk]\nyes",
        "[please] call\nstop",
    ],
)
def test_an_ordinary_list_is_not_taken_for_anything_else(text):
    grammar = parse_grammar(text)
    last = text.split("\n")[-1].strip("- ").replace("[", "").replace("]", "")
    assert grammar.interpret(last.split()).value == last
