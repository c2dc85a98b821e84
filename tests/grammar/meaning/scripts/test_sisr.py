"""SISR 1.0, by its sections."""

import pytest

from offhook import TagError
from offhook.grammar import load_grammar
from tests.grammar.writing import abnf, xml

RULES = """$n = one {out = 1} | two {out = 2}; $plain = big tea; $never = x;
    $drink = coke {out.kind = "cola"; out.cold = true};"""


def value(rule, text, header="", tag_format="semantics/1.0"):
    return abnf(f"{header} $a = {rule}; {RULES}", tag_format).interpret(text.split()).value


@pytest.mark.parametrize(
    ("rule", "text", "expected"),
    [
        # 3.1 and 3.3.1: the rule variable starts as an empty object, and takes any value
        ("go {out = [typeof out, Object.keys(out).length]}", "go", ["object", 0]),
        ("go {if (false) out = 1}", "go", {}),
        ("go {out.a = null; out.b = undefined; out.c = 0.5}", "go", {"a": None, "c": 0.5}),
        ("go {out = false} {out = !out}", "go", True),
        # 3.2: a tag is a whole program
        ("go {out.a = 1\n out.b = 2 // two\n}", "go", {"a": 1, "b": 2}),
        ("go {!{out = 0; for (var i = 1; i < 4; i++) { out += i }}!}", "go", 6),
        ("$n {!{switch (rules.n) { case 2: out = 'b'; break; default: out = 'a' }}!}", "two", "b"),
        ("go {out = 'a-b c'.replace(/[- ]/g, '').toUpperCase().split('')}", "go", ["A", "B", "C"]),
        ("go {out = Math.max(parseInt('0a', 16), (2.345).toFixed(1))}", "go", 10),
        ("go {out = 'caf\u00e9 ' + '\\ud83d'}", "go", "caf\u00e9 \ufffd"),
        # 3.3.2: the variables of the rules to the left
        ("$n $n {out = rules.n}", "one two", 2),
        ("$n {out.first = rules.n} $n {out.last = rules.n}", "one two", {"first": 1, "last": 2}),
        ("{out = typeof rules.n + typeof rules.latest()} $n", "one", "undefinedundefined"),
        ("$n $plain {out = rules.latest()}", "one big tea", "big tea"),
        ("$drink {rules.drink.kind += '!'; out = rules['drink'].kind}", "coke", "cola!"),
        ("[$never] go {out = rules.never === undefined}", "go", True),
        ("$<builtin:digits> {out = rules.latest() * 2}", "four two", 84),
        ("{rules.spare = 'none'} go {out = rules.spare}", "go", "none"),
        ("{rules.n = 9} [$n] go {out = rules.n}", "go", 9),
        (
            "[$n] $plain {out = [rules.hasOwnProperty('n'), meta.hasOwnProperty('plain')]}",
            "big tea",
            [False, True],
        ),
        ("$n $plain {out = []; for (var k in rules) out.push(k)}", "one big tea", ["n", "plain"]),
        # 3.3.3: what they matched. Scores are optional, and absent
        ("{out.said = meta.current().text} go $n", "go two", {"said": "go two"}),
        ("go {meta.current().text = 'x'; out = meta.current().text}", "go", "go"),
        ("$n {meta.latest().text = 'x'; out = meta.latest().text}", "one", "x"),
        ("$n $plain {out = [meta.n.text, meta.latest().text]}", "two big tea", ["two", "big tea"]),
        ("go $n {out = meta.current().text}", "go one", "go one"),
        ("$n {out = typeof meta.n.score + typeof meta.n.endtime}", "one", "undefinedundefined"),
        # 5: a rule that runs no tag
        ("go home", "go home", "go home"),
        ("$n $drink please", "one coke please", {"kind": "cola", "cold": True}),
        ("$n [x {out = 9 + 9}] $NULL", "two", 2),
        # 6.2: tags run in the order of the parse, and once for each repeat
        ("{out = []} ($n {out.push(rules.n)})<1-> {out.reverse()}", "one two two", [2, 2, 1]),
        # 6.3: a variable lasts through one use of its rule, and is no part of the result
        ("{var sum = 0} ($n {sum += rules.n})<2> {out.sum = sum}", "two two", {"sum": 4}),
        ("{var k = 1} go {k = 5} {out = k + 1}", "go", 6),
        ("{let k = 1} go {const j = k + 1} {out = j}", "go", 2),
        ("go {var k = 7} [$a] {out = (rules.a || 0) + k++}", "go go", 14),
        ("go {total = 2} {out.twice = total * 2}", "go", {"twice": 4}),
        ("go {var out = 'mine'}", "go", "mine"),
    ],
)
def test_scripts(rule, text, expected):
    assert value(rule, text) == expected


def test_3_2_3_a_literal_is_the_inside_of_a_string():
    literals = abnf(r"{not script}; $a = go {a} {it\'s \u00e9};", "semantics/1.0-literals")
    assert literals.interpret(["go"]).value == "it's \u00e9"


def test_4_2_header_tags_run_first_and_in_order():
    header = "{var rate = 3}; {!{function Cost(n) { this.twice = () => 2 * n * rate }}!};"
    grammar = abnf(
        f"{header} $a = $b {{out = rules.b.twice()}}; $b = go {{out = new Cost(2)}};",
        "semantics/1.0",
    )
    assert grammar.interpret(["go"]).value == 12


def test_6_3_a_rule_does_not_see_the_variables_of_another():
    grammar = abnf("$a = {var k = 1} $b; $b = go {out = k};", "semantics/1.0")
    with pytest.raises(TagError, match=r"menu: the tag 'out = k' failed .*k is not defined"):
        grammar.interpret(["go"])


def test_6_3_each_grammar_has_its_own_header(tmp_path):
    head = "#ABNF 1.0;\nlanguage en; tag-format <semantics/1.0>; root $a;"
    (tmp_path / "inner.gram").write_text(head + "{var k = 1}; $a = go {out = k};")
    (tmp_path / "outer.gram").write_text(
        head + "{var k = 20}; $a = $<inner.gram> {out = k + rules.latest()};"
    )
    assert load_grammar(tmp_path / "outer.gram").interpret(["go"]).value == 21


def test_6_3_no_sentence_changes_what_the_next_sees():
    tag = "out = [++calls, [].stain, typeof stray]; Array.prototype.stain = globalThis.stray = 1"
    grammar = abnf(f"{{var calls = 0}}; $a = go {{{tag}}};", "semantics/1.0")
    assert [grammar.interpret(["go"]).value for _ in range(2)] == [[1, None, "undefined"]] * 2


def test_5_a_reference_may_have_spaces_around_it():
    grammar = xml('<ruleref uri=" #b "/></rule><rule id="b">go<tag>G</tag>')
    assert grammar.interpret(["go"]).value == "G"
