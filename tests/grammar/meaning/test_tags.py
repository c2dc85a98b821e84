import pytest

from offhook.errors import GrammarError
from offhook.grammar import Meaning
from tests.grammar.writing import abnf, jsgf, xml

CITY = '$city = boston {out = "BOS"} | new york {out = "NYC"} | paris;'


def test_tags_are_returned():
    grammar = jsgf(
        """public <order> = <action> [the] <thing>;
        <action> = open {OPEN} | shut {CLOSE};
        <thing> = door {front door} | window {"W"};"""
    )
    assert grammar.interpret(["shut", "the", "door"]) == Meaning(
        "front door",
        {"action": "CLOSE", "thing": "front door"},
        {"action": "shut", "thing": "door", "order": "shut the door"},
    )


def test_without_tags_slots_are_the_rules_below_the_root():
    grammar = jsgf("public <a> = <size> <milk> tea; <size> = very large; <milk> = [white];")
    text = "very large tea"
    assert grammar.interpret(text.split()) == Meaning(
        text, {"size": "very large"}, {"size": "very large", "a": text}
    )


def test_name_value_tags_fill_slots_from_any_rule():
    grammar = jsgf(
        """public <a> = <size> tea {drink=green tea; cups=2, note="a;b"};
        <size> = big {size = L};"""
    )
    meaning = grammar.interpret(["big", "tea"])
    expected = {"size": "L", "drink": "green tea", "cups": "2", "note": "a;b"}
    assert meaning.value == meaning.slots == expected


def test_sisr_assignments():
    rules = f"$a = from $city {{out.from = rules.city}} to $city {{out.to = rules.city;}}; {CITY}"
    meaning = abnf(rules, "semantics/1.0").interpret(["from", "new", "york", "to", "paris"])
    assert meaning.value == meaning.slots == {"from": "NYC", "to": "paris"}


def test_a_rule_without_tags_takes_the_last_value_in_it():
    words = ["to", "paris", "please"]
    assert abnf(f"$a = to $city please; {CITY}", "semantics/1.0").interpret(words).value == "paris"
    assert abnf(f"$a = to $city please; {CITY}").interpret(words).value == "to paris please"
    assert abnf(f"$a = $city $b; $b = now; {CITY}").interpret(["boston", "now"]).value == "BOS"


def test_without_a_tag_format_objects_are_joined():
    grammar = jsgf("public <a> = <b> <c>; <b> = big {out.size='L'}; <c> = tea {out.cups=1};")
    assert grammar.interpret(["big", "tea"]).slots == {"size": "L", "cups": 1}


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("out = rules.latest()", "NYC"),
        ("out = meta.city.text + '/' + meta.latest().text", "new york/new york"),
        ("out = meta.current().text", "to new york"),
        ("out.a.b = true; out['c d'] = -1.5", {"a": {"b": True}, "c d": -1.5}),
        ("out = 1 + 2 * 3 - 8 / 4; out *= 2", 10),
        ("out = 'n' + 1 + 2.50", "n12.5"),
        ("out = parseInt('42nd', 10) + Number('1e2') + parseFloat('.5x')", 142.5),
        ("out = new Array(); out.push(rules.city); out.push(out.length)", ["NYC", 1]),
        ("out.stops.push(rules['city'])", {"stops": ["NYC"]}),
        ("out = {a: [1, null], 'b': rules.city.slice(1)}", {"a": [1, None], "b": "YC"}),
        ("out = {NYC: 212}[rules.city]", 212),
        ("out.n = rules.never ? rules.never : 1; out.m = rules.never || 2", {"n": 1, "m": 2}),
        ("out.gone = rules.never; out.n = 1 / 0", {}),
        (r'out = "\u00e9\"\ud83d\ude00" /* why */', 'é"😀'),
        ("city = rules.city", {"city": "NYC"}),
    ],
)
def test_scripts(script, value):
    rules = f"$a = to $city [$never] {{!{{{script}}}!}}; $never = x; {CITY}"
    assert abnf(rules, "semantics/1.0").interpret(["to", "new", "york"]).value == value


def test_declared_literals_are_never_script():
    grammar = abnf("$a = go {out = f(x)};", "semantics/1.0-literals")
    assert grammar.interpret(["go"]).value == "out = f(x)"


def test_xml_tags():
    grammar = xml('go <tag><![CDATA[out.a = "<b>";]]> out.c = "&amp;"</tag>')
    assert grammar.interpret(["go"]).slots == {"a": "<b>", "c": "&"}


def test_tags_follow_the_shape_of_recursion():
    digit = "<n> = one {out=1} | two {out=2} | nine {out=9};"
    left = "public <a> = <n> | <a> less <n> {out = rules.a - rules.n};"
    right = "public <a> = <n> | <n> less <a> {out = rules.n - rules.a};"
    words = ["nine", "less", "two", "less", "one"]
    assert jsgf(left + digit).interpret(words).value == (9 - 2) - 1
    assert jsgf(right + digit).interpret(words).value == 9 - (2 - 1)


def test_the_heaviest_then_the_earliest_alternative_gives_the_meaning():
    assert jsgf("public <a> = go {x} | go {y};").interpret(["go"]).value == "x"
    assert jsgf("public <a> = /1/ go {x} | /2/ go {y};").interpret(["go"]).value == "y"


def test_changing_a_meaning_does_not_change_the_next():
    grammar = jsgf("public <a> = go {out.stops = ['x']};")
    for _ in range(3):
        meaning = grammar.interpret(["go"])
        assert meaning == Meaning({"stops": ["x"]}, {"stops": ["x"]}, {"a": "go"})
        meaning.value["stops"].append("y")
        meaning.slots["stops"].clear()
        meaning.rules.clear()


@pytest.mark.parametrize("script", ["out += out + 'x'", "out = [out, out]", "out.a=1; out.a=out"])
def test_a_value_without_bounds_is_no_match(script):
    assert jsgf(f"public <a> = (go {{{script}}})+;").interpret(["go"] * 60) is None


@pytest.mark.parametrize(
    "script",
    [
        "__import__('os').system('true')",
        "var x = 1; out = x",
        "out = x",
        "if (rules.b) out = 1",
        "out = rules.b.toUpperCase()",
        "out = meta.b.score",
        "rules.b = 1",
        "out++",
        "$.city = 'BOS'",
        "a=1 b=2",
        "out = " + "1 + " * 60 + "1",
        "a=" + " " * 100_000 + "b" + " " * 100_000 + "(",
    ],
    ids=lambda script: script[:20],
)
def test_a_tag_that_cannot_be_honoured_is_an_error(script):
    with pytest.raises(GrammarError, match="menu:3:18: cannot honour the tag"):
        jsgf(f"public <a> = <b> {{{script}}}; <b> = go;")


def test_other_faults_in_tags():
    with pytest.raises(GrammarError, match="reads rule 'town', which its rule does not refer to"):
        abnf(f"$a = $city {{out = rules.town}}; {CITY}")
    with pytest.raises(GrammarError, match=r"cannot honour tags of format 'swi-semantics/1\.0'"):
        abnf("$a = go {x};", "swi-semantics/1.0")
    with pytest.raises(GrammarError, match="cannot honour a tag outside the rules"):
        abnf("{var x = 1}; $a = go;")
