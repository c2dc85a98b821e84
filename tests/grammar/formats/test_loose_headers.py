import pytest

from offhook.errors import GrammarError
from offhook.grammar import parse_grammar
from tests.grammar.writing import XML_HEAD, accepts, xml

JSGF = "\ngrammar g;\npublic <a> = go home | stop;"
ABNF = "\n$a = go home | stop;"
CHOICE = "<one-of><item>go home</item><item>stop</item></one-of>"
RULE = f'<rule id="a">{CHOICE}</rule></grammar>'


@pytest.mark.parametrize(
    "text",
    [
        *(head + JSGF for head in ["#JSGF V 1.0;", "# JSGF v1.0", "#JSGF;", "//a\n#JSGF V1.0;"]),
        "#JSGF V1.0 UTF-8 en US;" + JSGF,
        "#ABNF 1.0;\nroot $a;" + ABNF,
        "#ABNF 1.0; language en; root $a;" + ABNF,
        "/* a */ #abnf V1.0\nlanguage 'en'; mode VOICE; root a; tag-format semantics/1.0;" + ABNF,
        "#ABNF 1.0;\nlanguage en; root $my-rule; $my-rule = go home | stop;",
        "language en; root $a;" + ABNF,
        "#ABNF 1.0;\nlanguage en;" + ABNF,
        '<grammar version="1.0" xml:lang="en" root="a">' + RULE,
        '<grammar xmlns="http://www.w3.org/2001/vxml" root="a">' + RULE,
        "<grammar>" + RULE,
        f'<!-- a --><?xml version="1.0"?>{XML_HEAD}{RULE}',
        f"<grammar>{CHOICE}</grammar>",
        CHOICE,
        '<grammar type="application/x-jsgf"><![CDATA[ go home | stop ]]></grammar>',
        *(
            f"#JSGF V1.0;{before}{JSGF}{after}"
            for aside in ["\n# was: <a> = go;", "\n/ * two ways */", "\n-- a", ";"]
            for before, after in [(aside, ""), ("", aside)]
        ),
        "<b> = go home; <a> = <b> | stop;",
        f"{XML_HEAD}<!---- a -- b ---->{RULE}",
        "go home | stop",
        "(go home)\n  | stop;\n",
    ],
)
def test_it_loads_with_one_warning_unless_strict(text, caplog):
    grammar = parse_grammar(text, "menu")
    assert accepts(grammar, "go home") and accepts(grammar, "stop")
    assert not accepts(grammar, "go")
    (warning,) = caplog.messages
    assert "menu:" in warning and "\n" not in warning
    with pytest.raises(GrammarError, match=r"^menu:\d+:\d+: "):
        parse_grammar(text, "menu", strict=True)


def test_a_proper_grammar_has_no_warning(caplog):
    assert parse_grammar(XML_HEAD + RULE, strict=True).warnings == ()
    assert not caplog.messages


def test_lines_of_phrases_are_not_one_expansion():
    with pytest.raises(GrammarError, match="these lines are not rules"):
        parse_grammar("go home\nstop\n", "menu.jsgf")


def test_what_lies_loose_in_a_choice():
    each = xml("<one-of><item>cats</item><tag>C</tag><token>dogs</token><tag>D</tag></one-of>")
    assert [each.interpret([word]).value for word in ("cats", "dogs")] == ["C", "D"]
    both = xml("<one-of><item>cats</item><item>dogs</item><tag>PET</tag></one-of>")
    assert both.interpret(["cats"]).value == "PET"
    with pytest.raises(GrammarError, match="'tag' does not belong here"):
        xml("<one-of><tag>C</tag><item>cats</item></one-of>")


def test_a_bar_in_xml_is_warned_of():
    assert "is no choice" in xml("yes | no").warnings[0]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("public <a> = go;\n| stop;", "unexpected '[|]'"),
        ("publik <a> = go;", "unexpected 'publik'"),
        ("public <a> = go; grammar late;", "named too late"),
        ("public <a> = go {out = {b: 1}};", "for a brace inside a tag"),
    ],
)
def test_what_may_be_part_of_a_rule_is_not_skipped(rules, message):
    with pytest.raises(GrammarError, match=message):
        parse_grammar("#JSGF V1.0;\n" + rules)


def test_what_only_resembles_a_comment_is_kept():
    assert accepts(parse_grammar("#JSGF V1.0; public <a> = press #\n now;"), "press # now")
    tagged = xml('go<tag><![CDATA[out = "<!-- a -- b -->"]]></tag>')
    assert tagged.interpret(["go"]).value == "<!-- a -- b -->"
