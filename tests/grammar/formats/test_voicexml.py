import pytest

from offhook.errors import GrammarError
from offhook.grammar import load_grammar, parse_grammar

PAGE = """<?xml version="1.0"?>
<vxml version="2.1" xmlns="http://www.w3.org/2001/vxml">
  <link event="help" dtmf="0"><grammar type="application/x-jsgf">help</grammar></link>
  <form>
    <field name="size">
      <prompt>Which size?</prompt>
      <grammar root="a" tag-format="semantics/1.0">
        <rule id="a">big <tag>out = "l".toUpperCase()</tag></rule>
      </grammar>
      <grammar mode="dtmf" root="a"><rule id="a">1 <tag>L</tag></rule></grammar>
      <grammar src="more.jsgf"/>
      <option dtmf="2" value="S">very small</option>
      <option dtmf="3">medium</option>
      <filled><prompt>Thanks</prompt></filled>
    </field>
    <field name="sure" type="boolean"/>
  </form>
  <menu id="main" dtmf="true">
    <choice next="#a" accept="approximate">local sports news</choice>
    <choice next="#b">weather<grammar>forecast | rain</grammar></choice>
  </menu>
</vxml>"""


@pytest.fixture
def page(tmp_path):
    (tmp_path / "more.jsgf").write_text("#JSGF V1.0; public <a> = huge {XL};")
    (tmp_path / "order.vxml").write_text(PAGE)
    return tmp_path / "order.vxml"


@pytest.mark.parametrize(
    ("rule", "said", "keyed"),
    [
        (
            "size",
            {"big": "L", "huge": "XL", "very small": "S", "help": "help", "yes": None},
            {"1": "L", "2": "S", "3": "medium", "0": "0"},
        ),
        ("sure", {"yes": True, "big": None, "thanks": None}, {"2": False}),
        (
            "main",
            {"sports news": "local sports news", "rain": "weather", "local news": None},
            {"1": "local sports news", "2": "weather"},
        ),
    ],
)
def test_each_question_has_its_own_answers(page, rule, said, keyed):
    grammar = load_grammar(f"{page}#{rule}", strict=True)
    meanings = {text: grammar.interpret(text.split()) for text in said}
    assert {text: meaning and meaning.value for text, meaning in meanings.items()} == said
    assert {keys: grammar.match_keys(keys).meaning.value for keys in keyed} == keyed
    assert grammar.warnings == ()


def test_a_whole_page_takes_every_answer_and_says_so(page):
    grammar = load_grammar(page)
    assert [grammar.interpret([word]).value for word in ("big", "yes")] == ["L", True]
    assert "(size, sure, main); add #name" in grammar.warnings[0]


def test_a_page_that_does_not_listen():
    with pytest.raises(GrammarError, match="has no grammar, option or choice"):
        parse_grammar("<vxml><form><block>Goodbye</block></form></vxml>")


def test_options_and_expansions_cut_out_of_a_page():
    options = parse_grammar('<option value="G">go</option>\n<option>stop</option>')
    assert [options.interpret([word]).value for word in ("go", "stop")] == ["G", "stop"]
    assert parse_grammar("<field><grammar>[do] go [on]</grammar></field>").interpret(["go"])
