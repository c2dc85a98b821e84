import pytest

from offhook.errors import GrammarError
from offhook.grammar import Grammar, load_grammar, parse_grammar
from offhook.lexicon.english_numbers import cardinals

SENTENCES = r"""# The house
[Light]
state = (on | off
   | out:off){state}
turn <state> [the] $rooms{room} light
\[please] dim it to (0..100,5){level} [percent]
half (light){level:0.5!float}

[Tv]
(telly | box):tv the: <Light.state>
start the (telly | box):tv :now
set (one: hundred:100){volume!int} on $rhasspy/days{day!upper}
"""


@pytest.mark.parametrize(
    ("text", "intent", "value"),
    [
        ("turn out the front room light", "Light", {"state": "off", "room": "lounge"}),
        ("turn on hall light", "Light", {"state": "on", "room": "hall"}),
        ("please dim it to twenty five", "Light", {"level": 25}),
        ("half light", "Light", {"level": 0.5}),
        ("box the on", "Tv", {"state": "on"}),
        ("start the telly", "Tv", "start the tv now"),
        ("set one hundred on monday", "Tv", {"volume": 100, "day": "MONDAY"}),
    ],
)
def test_slots_are_the_value_and_the_intent_is_the_first_tag(tmp_path, text, intent, value):
    (tmp_path / "slots").mkdir()
    (tmp_path / "slots" / "rooms").write_text("hall\n(front room):lounge\n")
    (tmp_path / "sentences.ini").write_text(SENTENCES)
    grammar = Grammar.from_json(load_grammar(tmp_path / "sentences.ini").to_json())
    meaning = grammar.interpret(text.split())
    assert (meaning.value, meaning.tags[0], meaning.rules[intent]) == (value, intent, text)
    assert grammar.interpret(["dim", "it", "to", "six"]) is None


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("go (home", "never ends"),
        ("go <where>", "'Go.where' is not defined"),
        ("go $where", "cannot find the file 'slots/where'"),
        ("go $rhasspy/number", "has no range"),
        ("go home{place!geocode}", "converter 'geocode'"),
    ],
)
def test_faults(tmp_path, line, message):
    (tmp_path / "sentences.ini").write_text(f"[Go]\n{line}")
    with pytest.raises(GrammarError, match=f"ini:2:1: .*{message}"):
        load_grammar(tmp_path / "sentences.ini")


def test_it_is_known_by_its_content():
    assert parse_grammar("[Go]\ngo home").interpret(["go", "home"]).tags == ["Go"]


@pytest.mark.parametrize(("least", "most"), [(0, 10_000), (95, 2_345), (-120, -3), (200, 299)])
def test_a_range_holds_its_numbers_and_no_others(least, most):
    grammar = parse_grammar(f"[Set]\n({least}..{most}){{n}}")
    edges = [edge + step for edge in (least, most, 0, 100, 1000, 2000) for step in (-1, 0, 1)]
    for number in [*edges, *range(-130, 2500, 37)]:
        words = ["minus"] * (number < 0) + cardinals(str(abs(number)))[0].split()
        meaning = grammar.interpret(words)
        assert (meaning and meaning.value) == ({"n": number} if least <= number <= most else None)


def test_the_last_definition_of_a_rule_holds():
    assert parse_grammar("[Go]\nx = old\n<x>\n[Go]\nx = new").graph.words == ["new"]


def test_rhasspys_jsgf():
    text = "#JSGF V1.0; public <Wait> = <n>{count} (min | minutes):m {unit}; <n> = one:1 | two:2;"
    meaning = parse_grammar(text).interpret(["two", "min"])
    assert (meaning.value, meaning.tags[0]) == ({"count": "2", "unit": "m"}, "Wait")


def test_a_slot_program_is_named(tmp_path):
    (tmp_path / "sentences.ini").write_text("[Play]\nplay $tunes")
    (tmp_path / "slot_programs").mkdir()
    (tmp_path / "slot_programs" / "tunes").write_text("#!/bin/sh\necho jazz")
    with pytest.raises(GrammarError, match=r"'tunes' is a program.*as 'slots/tunes'"):
        load_grammar(tmp_path / "sentences.ini")
    (tmp_path / "slots").mkdir()
    (tmp_path / "slots" / "tunes").write_text("jazz")
    assert load_grammar(tmp_path / "sentences.ini").interpret(["play", "jazz"])


@pytest.mark.parametrize("comment", ["# as agreed", "; as agreed", "#old"])
def test_a_comment_after_a_line_is_not_said(comment):
    grammar = parse_grammar(
        f"[Go]  {comment}\nway = (up | down){{way}} {comment}\ngo <way>", "a.ini"
    )
    assert grammar.interpret(["go", "up"]).value == {"way": "up"}
    assert "taken as a comment" in grammar.warnings[0]


@pytest.mark.parametrize("text", ["call sam's phone", "Call Sam\u2019s phone", "call sam 's phone"])
def test_a_possessive_may_follow_a_rule(text):
    grammar = parse_grammar("[Call]\nwho = (sam | pat){name}\ncall <who>'s phone")
    assert grammar.interpret(text.split()).value == {"name": "sam"}


def test_a_profiles_own_days_outrank_the_stock_ones(tmp_path):
    text = "[Book]\n$rhasspy/days{day} in $rhasspy/months{month}"
    stock = parse_grammar(text).interpret(["friday", "in", "june"])
    assert stock.value == {"day": "Friday", "month": "June"}
    (tmp_path / "sentences.ini").write_text(text)
    (tmp_path / "slots" / "rhasspy").mkdir(parents=True)
    (tmp_path / "slots" / "rhasspy" / "days").write_text("freitag:5")
    own = load_grammar(tmp_path / "sentences.ini")
    assert own.interpret(["freitag", "in", "june"]).value == {"day": "5", "month": "June"}
    assert own.interpret(["friday", "in", "june"]) is None


def test_a_number_in_figures_is_an_integer():
    grammar = parse_grammar("[Oven]\nheat to (180 | 220 | -5 | 9:top | 007){level}")
    said = ["220", "-5", "9", "007"]
    values = [grammar.interpret(["heat", "to", word]).value["level"] for word in said]
    assert values == [220, -5, "top", "007"]
