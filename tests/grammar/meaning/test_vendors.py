import pytest

from offhook.errors import GrammarError
from tests.grammar.writing import abnf, accepts, jsgf, xml

SWI = "swi-semantics/1.0"
DIGIT = "$d = one {V = '1'} | two {V = '2'};"


@pytest.mark.parametrize("tag_format", [SWI, None])
@pytest.mark.parametrize(
    ("rule", "value", "slots"),
    [
        ("($d {V = V ? V + d.V : d.V})<1->", {"V": "12"}, {"V": "12"}),
        ("$d $d {SWI_meaning = d.V; n = 2}", "2", {"n": 2}),
        ("$d $d {SWI_meaning = 'x'; SWI_scoreDelta = -9}", "x", {}),
        ("$d $d {var t = d.SWI_literal; said = t}", {"said": "two"}, {"said": "two"}),
        ("$<builtin:digits> {SWI_meaning = SWI_vars.pre || digits.MEANING}", "12", {}),
        ("$d $d {SWI_disallow = d.V == '1'}", "one two", {}),
    ],
)
def test_nuance_keys(rule, value, slots, tag_format):
    meaning = abnf(f"$a = {rule}; {DIGIT}", tag_format).interpret(["one", "two"])
    assert (meaning.value, meaning.slots) == (value, slots)


def test_nuance_keys_stay_in_their_rule():
    assert abnf(f"$a = $d; {DIGIT}", SWI).interpret(["one"]).value == "one"


def test_a_nuance_tag_may_disallow_a_sentence():
    grammar = abnf(f"$a = $d {{n = d.V; if (n == 2) SWI_disallow = 1}}; {DIGIT}", SWI)
    assert grammar.interpret(["one"]).value == {"n": "1"}
    assert grammar.interpret(["two"]) is None


@pytest.mark.parametrize("tag_format", ["semantics/1.0", "lumenvox/1.0", None])
@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ("{$ = ''} ($n {$ += $$})<1->", "12"),
        (
            "$n {$.first = $n} $n {$.last = $$; $.said = $n$.text}",
            {"first": 1, "last": 2, "said": "two"},
        ),
        ("$n $n {$ = $n * 10}", 20),
        ("$n $n {last = $n}", {"last": 2}),
    ],
)
def test_the_drafts_dollars(rule, value, tag_format):
    grammar = abnf(f"$a = {rule}; $n = one {{$ = 1}} | two {{$=2}};", tag_format)
    assert grammar.interpret(["one", "two"]).value == value


@pytest.mark.parametrize("tag_format", ["semantics-ms/1.0", "semantics/1.0", None])
@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ("$b $c {$._value = $b._value + $c._value}", "UPnow"),
        ("$b $c {$.way = $b; $.when = {}; $.when._value = $$}", {"way": "UP", "when": "now"}),
        ("$b now", "UP"),
    ],
)
def test_microsofts_value(rule, value, tag_format):
    rules = f"$a = {rule}; $b = raise {{$._value = 'UP'}}; $c = now;".replace("{}", "new Object")
    assert abnf(rules, tag_format).interpret(["raise", "now"]).value == value


def test_lumenvox_values():
    grammar = abnf('$a = yes:"true" | (no | nope) : "no way" | $b:B | "go on":1 | 10:30; $b = bee;')
    said = ["yes", "nope", "bee", "go on", "10:30"]
    values = [grammar.interpret(text.split()).value for text in said]
    assert values == ["true", "no way", "B", "1", "10:30"]
    assert set(grammar.graph.words) == {"yes", "no", "nope", "bee", "go", "on", "10:30"}


def test_a_tag_attribute_runs_at_the_end_of_its_item():
    grammar = xml('<item repeat="1-" tag="out += meta.current().text.length">go</item>')
    assert grammar.interpret(["go", "go"]).value == 2 + 5


def test_microsofts_grammar_without_tags_means_its_text():
    grammar = abnf("$a = $b $c; $b = forty; $c = two;", "semantics-ms/1.0")
    assert grammar.interpret(["forty", "two"]).value == "forty two"


@pytest.mark.parametrize("sign", ["=", r"\=", " = "])
def test_slots_with_dots_nest(sign):
    grammar = jsgf(
        f"public <a> = <b> <c> {{now=yes}}; <b> = hot {{cup.heat{sign}'H'}};"
        f"<c> = tea {{cup.leaf.kind{sign}'T'; cup.count{sign}1}};"
    )
    cup = {"heat": "H", "leaf": {"kind": "T"}, "count": 1}
    assert grammar.interpret(["hot", "tea"]).value == {"cup": cup, "now": "yes"}


@pytest.mark.parametrize(
    ("number", "counts"), [("optional", [0, 1]), ("?", [0, 1]), ("0+", [0, 1, 2]), ("1+", [1, 2])]
)
def test_the_drafts_count(number, counts):
    grammar = xml(f'<count number="{number}">very</count> good')
    assert [count for count in range(3) if accepts(grammar, "very " * count + "good")] == counts


def test_nuances_hesitation():
    grammar = xml('<item repeat="0-1">well @hes@</item> fine')
    assert set(grammar.graph.words) == {"well", "uh", "um", "fine"}
    assert accepts(grammar, "well um fine")


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ('room "$$[0-9]+"', "a pattern for typed text"),
        ("$b now {out = $%2}", "counts back"),
        ('go {out.verb = "$$1"}', "counts back"),
    ],
)
def test_a_text_parsers_extensions_are_refused(rule, message):
    with pytest.raises(GrammarError, match=message):
        abnf(f"$a = {rule}; $b = go;", "semantics/1.0")


def test_the_drafts_dollar_still_has_a_remainder():
    assert abnf("$a = go {$ = 7} {$ = $%2};", "semantics/1.0").interpret(["go"]).value == 1
