import pytest

from offhook.errors import GrammarError, TagError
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
    try:
        assert jsgf(f"public <a> = (go {{{script}}})+;").interpret(["go"] * 60) is None
    except TagError as error:  # on a slow core, that limit may come before the one on size
        assert "time limit" in str(error)


@pytest.mark.parametrize(
    ("rules", "value"),
    [
        ("($n {out += rules.n})<1->", 3),
        ("($n {out += String(rules.n)})<1->", "12"),
        ("($n {out.sum += rules.n})<1->", {"sum": 3}),
        ("$n $n [$m] {out = 10 * rules.n + rules.m}", 20),
        ("$n $n [$m] {out = 'x' + rules.m + meta.m.text + rules.m.code}", "x"),
        ("$n $n {!{var a = [1], b = '+'; out = a + b + /[+]/.source + -rules.n}!}", "1+[+]-2"),
        ("$n $n {!{function f(out) { out += 1; return out } out = f(5)}!}", 6),
        ("$n $n {!{out = (() => { var out = []; out.push(7); return out })()}!}", [7]),
        ("$n $n {out = 1; var k = out += 2; if ((out += 1) == 4) out = k}", 3),
        ("$n $n {out = 10 - rules.n + 1 + rules.n * 2}", 13),
    ],
)
def test_what_is_missing_adds_nothing(rules, value):
    grammar = abnf(f"$a = {rules}; $m = x; $n = one {{out=1}} | two {{out=2}};", "semantics/1.0")
    assert grammar.interpret(["one", "two"]).value == value


@pytest.mark.parametrize(
    "text",
    [
        "hoist(up)",
        "a=1 b=2",
        "cmd=move(arm)",
        "stop all",
        "this.level++",
        "print(out)",
        "$5",
        "var x",
        "a.b",
    ],
)
def test_a_jsgf_tag_is_any_text(text):
    grammar = jsgf(f"public <a> = go {{ {text} }};")
    meaning = grammar.interpret(["go"])
    assert (meaning.value, meaning.tags, grammar.warnings) == (text, [text], ())


def test_a_jsgf_tag_that_only_resembles_a_script_is_text_with_a_warning():
    grammar = jsgf("public <a> = go {check out=now};")
    assert grammar.interpret(["go"]).value == "check out=now"
    assert "is not JavaScript" in grammar.warnings[0]


def test_every_tag_comes_back_in_order():
    grammar = jsgf("public <a> = (<b> {B})+ <builtin:digits> {n=1} {out.x = 1 + 1}; <b> = go {GO};")
    tags = grammar.interpret(["go", "go", "five"]).tags
    assert tags == ["GO", "B", "GO", "B", "n=1", "out.x = 1 + 1"]


@pytest.mark.parametrize("tag_format", [None, "semantics/1.0", "swi-semantics/1.0"])
@pytest.mark.parametrize(
    "rules",
    [
        "$a = $b $c; $b = x {out.p = 1}; $c = y {out.q = 2};",
        "$a = $b $c; $b = x {B}; $c = y;",
        "$a = $b $c {A}; $b = x {k='v'}; $c = y {out = 0};",
        "$a = $b $c; $b = x {SWI_meaning = 'm'; k = 1}; $c = y {C};",
    ],
)
def test_the_engine_agrees_with_the_constants(rules, tag_format):
    scripted = rules.replace("$a =", "$a = $z", 1) + "$z = $NULL {var unused = 1};"
    plain = rules.replace("$a =", "$a = $z", 1) + "$z = $NULL;"
    meanings = [abnf(each, tag_format).interpret(["x", "y"]) for each in (plain, scripted)]
    assert meanings[0] == meanings[1]


def test_faults_in_tags():
    with pytest.raises(GrammarError, match="reads rule 'town', which its rule does not refer to"):
        abnf(f"$a = $city {{out = rules.town}}; {CITY}")
    with pytest.raises(GrammarError, match="cannot honour tags of format 'lisp'"):
        abnf("$a = go {x};", "lisp")
    with pytest.raises(GrammarError, match=r"menu:3:9: the tag 'out = [(]1' is not JavaScript"):
        abnf("$a = go {out = (1};", "semantics/1.0")
    with pytest.raises(GrammarError, match=r"menu:3:1: in the header, .*nothing is not defined"):
        abnf("{var x = nothing}; $a = go {out = x};", "semantics/1.0")


def test_a_tag_that_allows_for_an_absent_rule_loads_with_a_warning():
    grammar = abnf(f"$a = $city {{out = rules.town || rules.city}}; {CITY}")
    assert grammar.interpret(["boston"]).value == "BOS"
    assert "reads rule 'town'" in grammar.warnings[0]


def test_copying_a_rule_that_is_elsewhere_spoils_only_its_own_sentences():
    grammar = abnf(f"$a = stay {{out = 0}} | $b | go {{out = rules.city}}; $b = $city; {CITY}")
    assert grammar.interpret(["stay"]).value == 0
    assert "reads rule 'city', which its rule does not refer to" in grammar.warnings[0]
