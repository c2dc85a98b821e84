"""JSGF and SRGS: syntax, recursion, weights, garbage and keys."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from offhook.errors import GrammarError
from offhook.grammar import GARBAGE, KeyMatch, load_grammar, parse_grammar
from tests.grammar.reference import RandomGrammar, graph_cost, sentences
from tests.grammar.writing import abnf, accepts, jsgf, xml


def test_a_loop_does_not_leak_into_its_sibling():
    grammar = jsgf("public <a> = one+ | two | three* four;")
    for text in ["one one one", "two", "four", "three three four"]:
        assert accepts(grammar, text)
    for text in ["one two", "two one", "one four", "three two", "two two"]:
        assert not accepts(grammar, text)


def test_jsgf_starts_at_any_public_rule():
    grammar = jsgf("public <a> = yes; public <b> = no; <c> = maybe;")
    assert [accepts(grammar, word) for word in ["yes", "no", "maybe"]] == [True, True, False]


def test_jsgf_comments_quotes_and_special_rules():
    grammar = jsgf('/** doc */ public <a> = "AT&T + co" <NULL> // why\n | never <VOID> | "a/b";')
    assert sorted(grammar.graph.words) == ["+", "AT&T", "a/b", "co"]


def test_words_keep_their_spelling_and_text_need_not():
    grammar = jsgf("public <a> = Dr. Muñoz - Room 21 | us {pronoun} | US {country};")
    assert accepts(grammar, "Dr. Muñoz Room 21")
    assert grammar.interpret(["dr", "MUÑOZ,", "-", "room", "21?"]).value == "Dr. Muñoz Room 21"
    assert [grammar.interpret([word]).value for word in ["us", "US"]] == ["pronoun", "country"]


def test_weights_are_relative_to_the_likeliest_alternative():
    graph = jsgf("public <a> = /10/ yes | /5f/ no | /1e-1/ maybe | /0/ never;").graph
    costs = [graph_cost(graph, [word]) for word in ["yes", "no", "maybe", "never"]]
    assert costs == pytest.approx([0, math.log(2), math.log(100), None], abs=1e-5)


@pytest.mark.parametrize("counts", ["1-3", "1-"])
def test_repeat_probability(counts):
    graph = abnf(f"$a = go<{counts} /0.2/>;").graph
    assert graph_cost(graph, ["go"]) == 0
    assert graph_cost(graph, ["go", "go"]) == pytest.approx(math.log(4), abs=1e-5)


@pytest.mark.parametrize("body", ["x <a> | x", "<a> x | x", "<a> <a> | x", "<b> x | x; <b> = <a>"])
def test_recursion_at_an_edge_has_no_depth(body):
    grammar = jsgf(f"public <a> = {body};")
    assert len(grammar.graph.arcs) == 2
    assert grammar.interpret(["x"] * 2000).rules["a"] == " ".join(["x"] * 2000)


def test_centre_recursion_stops_at_the_stated_depth():
    grammar = jsgf("public <a> = open <a> close | x;")
    nested = [accepts(grammar, "open " * depth + "x" + " close" * depth) for depth in range(7)]
    assert nested == [True] * 6 + [False]
    assert not accepts(grammar, "open open x close")


@pytest.mark.parametrize(
    "rules",
    [
        ["one | 0 two | go 0 | 0 go 0"],
        ["1 one | go", "0 two | go 1"],
        ["one 1 | go", "two 0 | 1 go"],
        ["1 | 0 one 1", "go | two 0 two"],
        ["1 one | two 0 | go", "0 two | one 1"],
    ],
)
def test_recursion_on_both_sides(rules):
    def option(text):
        return ("series", [("call", int(w)) if w.isdigit() else w for w in text.split()])

    bodies = [("choice", [option(text) for text in rule.split("|")], None) for rule in rules]
    reference = RandomGrammar(tuple(bodies))
    grammar, language = parse_grammar(reference.jsgf()), reference.language(5)
    for words in sentences(5):
        assert accepts(grammar, " ".join(words)) == (words in language)


def test_rules_written_as_a_state_machine_stay_small():
    rules = "".join(f"<s{n}> = a <s{n + 1}> | b <s{n + 1}>;" for n in range(1500))
    grammar = jsgf(f"public {rules} <s1500> = stop;")
    assert len(grammar.graph.arcs) == 1502
    assert accepts(grammar, "a b " * 750 + "stop")


def test_ambiguity_does_not_make_matching_exponential():
    assert jsgf("public <a> = (x | x x | x+)* y;").interpret(["x"] * 2000) is None


@pytest.mark.parametrize(
    ("body", "good", "bad"),
    [
        ("(a | b)<0-> a (a | b)<30>", "b a" + " b" * 30, "a b" + " a" * 30),
        ("(/1/ a | /2/ b)<1-> c | (/2/ a | /1/ b)<1-> d", "a b a d", "a c d"),
    ],
)
def test_a_graph_that_cannot_be_determinised_stays_small(body, good, bad):
    grammar = abnf(f"$a = {body};")
    assert len(grammar.graph.arcs) < 40
    assert accepts(grammar, good)
    assert not accepts(grammar, bad)


def test_garbage_is_optional_and_no_part_of_the_text():
    grammar = abnf("$a = $GARBAGE help [me] $GARBAGE;")
    assert accepts(grammar, "help")
    assert accepts(grammar, f"{GARBAGE} help me {GARBAGE}")
    assert grammar.interpret(["could", "you", "help", "me", "now"]).value == "help me"
    assert grammar.interpret(["could", "you"]) is None


def test_keys_stand_for_words():
    grammar = jsgf("public <a> = (oh | 7 | Eight) (star | hash) {done} | one two;")
    assert [grammar.match_keys(keys).meaning.value for keys in ["0*", "7#", "8#"]] == ["done"] * 3
    assert grammar.match_keys("12").meaning.value == "one two"
    assert grammar.match_keys("1") == KeyMatch(None, True)
    assert grammar.match_keys("9") == grammar.match_keys("x") == KeyMatch(None, False)


def test_keys_cannot_continue_into_words():
    assert not jsgf("public <a> = one two please;").match_keys("1").can_continue


def test_a_keypad_grammar_has_no_spoken_sentences():
    grammar = parse_grammar("#ABNF 1.0;\nmode dtmf; public $a = (A | star | 12) [pound];")
    assert (grammar.graph.words, grammar.graph.finals) == ([], {})
    assert grammar.interpret(["1", "2"]) is None
    assert grammar.match_keys("12").can_continue
    assert grammar.match_keys("A#").meaning.value == "A #"
    assert not grammar.match_keys("A#").can_continue


def test_threads_share_a_grammar():
    grammar = load_grammar("builtin:digits?minlength=2")
    names = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
    codes = [str(number) for number in range(10, 2000)]
    with ThreadPoolExecutor(4) as pool:
        meanings = pool.map(grammar.interpret, [[names[int(d)] for d in code] for code in codes])
        assert [meaning.value for meaning in meanings] == codes


def test_slots_of_the_orders_set(shared):
    folder = shared / "speech" / "test" / "orders"
    grammar = load_grammar(folder / "grammar.jsgf")
    for slots in json.loads((folder / "slots.json").read_text()).values():
        drink = [slots.get(name, "") for name in ["size", "roast", "numberOfShots", "coffeeDrink"]]
        extras = " and ".join(
            slots[name] for name in ["milkAmount", "sugarAmount"] if name in slots
        )
        text = f"brew a {' '.join(drink)} {extras and 'with'} {extras}"
        assert slots.items() <= grammar.interpret(text.split()).slots.items()


@pytest.mark.parametrize(
    ("write", "rules", "message"),
    [
        (jsgf, "public <a> = (yes | no;", r"3:23: unexpected ';'.*close the '\('"),
        (jsgf, "public <a> = yes\n<b> = no;", r"4:5: unexpected '='; end each"),
        (jsgf, "public <a> = yes", "3:17: unexpected end"),
        (jsgf, "public <a> = yes | | no;", "3:20: .*something is missing"),
        (jsgf, "public <a> = yes {oops;", "3:18: this tag never ends"),
        (jsgf, "public <a> = yes; /* oops", "3:19: this comment never ends"),
        (jsgf, "public <a> = /x/ yes;", "3:14: 'x' is not a weight"),
        (jsgf, "public <a> = /-1/ yes;", "3:14: '-1' is not a weight"),
        (jsgf, "public <a> = yes; <unused> = <b>;", "3:30: rule 'b' is not defined"),
        (jsgf, "public <a> = x;\n<a> = y;", "4:1: rule 'a' is also defined on line 3"),
        (jsgf, "<a> = yes;", "no public rule"),
        (jsgf, "public <a> = x <a>;", "nothing can match"),
        (jsgf, "public <a> = <builtin:colour>;", "3:14: .*not a builtin"),
        (abnf, "$a = go<3-2>;", "3:8: .*runs backwards"),
        (abnf, "$a = go<0-1 /2/>;", "3:8: '2' is not a probability"),
        (xml, "<item>\n  <iten>go</iten></item>", "3:3: the element 'iten'"),
        (xml, "<item>go</iten>", r"2:\d+: bad XML \(mismatched tag\)"),
        (xml, "<one-of>go</one-of>", "2:1: <one-of> cannot hold words"),
        (xml, "<ruleref/>", "2:1: <ruleref> has no uri"),
    ],
)
def test_errors_give_the_place_in_one_line(write, rules, message):
    with pytest.raises(GrammarError, match=message) as caught:
        write(rules)
    assert str(caught.value).startswith("menu:")
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("write", "rules", "message"),
    [
        (abnf, "$a = go<1001>;", "may count to 1,000"),
        (abnf, "$a = ((go<1000>)<1000>)<1000>;", "more than 200,000 parts"),
        (abnf, "$a = ([a] [b] [c])<1000>;", "too many ways"),
        (abnf, f"$a = {'(' * 51} go {')' * 51};", "more than 50 deep"),
        (xml, f"{'<item>' * 51} go {'</item>' * 51}", "more than 50 deep"),
        (xml, "<item>" * 100_000, "more than 50 deep"),
        (xml, "go " * 100_001, "more than 100,000 words and symbols"),
        (jsgf, " " * (8 << 20), "larger than 8 MB"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_limits(write, rules, message):
    with pytest.raises(GrammarError, match=message):
        _ = write(rules).graph


def test_the_deepest_nesting_works():
    assert accepts(abnf(f"$a = {'[x y | z ' * 50} go {']<0->' * 50};"), "z z x y")
    assert accepts(xml(f"{'<one-of><item>' * 50} go {'</item></one-of>' * 50}"), "go")
