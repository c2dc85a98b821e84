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


def saved(folder, body):
    (folder / "page.vxml").write_text(f"<vxml>{body}</vxml>")
    return folder / "page.vxml"


@pytest.mark.parametrize(
    ("grammar", "message"),
    [
        ('<grammar srcexpr="uri"/>', "needs the running page"),
        ('<grammar expr="uri"/>', "needs the running page"),
        ('<grammar src="gone.grxml"/>', "cannot find"),
        ('<grammar type="text/gsl">[up down]</grammar>', "GSL"),
        ('<grammar type="text/x-choices">up, down</grammar>', "of the type 'text/x-choices'"),
        ("<grammar>up\ndown</grammar>", "no '[|]' between them"),
    ],
)
def test_a_question_that_cannot_be_read_spoils_no_other(tmp_path, grammar, message):
    fields = f'<field name="bad">{grammar}</field><field name="good"><option>go</option></field>'
    page = saved(tmp_path, f"<form>{fields}</form>")
    assert load_grammar(f"{page}#good").interpret(["go"]).value == "go"
    for source in (page, f"{page}#bad"):
        with pytest.raises(GrammarError, match=message):
            load_grammar(source)


def test_declared_jsgf_may_wrap_a_phrase():
    text = '<field><grammar type="application/x-jsgf">go\nhome {H} | stop</grammar></field>'
    grammar = parse_grammar(text)
    assert grammar.interpret(["go", "home"]).value == "H"
    assert "so they are one phrase" in grammar.warnings[0]


def test_forms_modal_fields_and_a_menus_accept(tmp_path):
    page = saved(
        tmp_path,
        '<link event="help"><grammar>help</grammar></link>'
        '<form id="pay"><field name="how" modal="true"><option value="C">card</option></field>'
        '</form><menu id="top" accept="approximate"><choice>pay a bill</choice>'
        '<choice accept="exact">new account</choice></menu>',
    )

    def values(rule, *said):
        meanings = (load_grammar(f"{page}#{rule}").interpret(text.split()) for text in said)
        return [meaning and meaning.value for meaning in meanings]

    assert values("pay", "card", "help", "bill") == ["C", None, None]
    assert values("top", "bill", "account", "help") == ["pay a bill", None, "help"]
    assert load_grammar(page).interpret(["card"]).rules == {"how": "card"}
