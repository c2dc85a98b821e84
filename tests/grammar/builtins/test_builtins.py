import datetime
import random

import pytest

from offhook.errors import GrammarError
from offhook.grammar import KeyMatch, load_grammar, parse_grammar
from tests.grammar.reference import graph_cost

SPOKEN = {
    "boolean": {
        "yeah": True,
        "yes that's right": True,
        "no thank you": False,
        "that's not right": False,
        "yes no": None,
        "one": None,
    },
    "digits": {"oh double five": "055", "triple zero nine": "0009", "double": None, "": None},
    "digits?length=4": {
        "one double five oh": "1550",
        "double five triple two": None,
        "one two three": None,
    },
    "digits?minlength=2;maxlength=3": {"one": None, "triple one": "111", "one triple one": None},
    "digits?minlength=3": {"double one": None, "double one double two six": "11226"},
    "number": {
        "zero": "0",
        "a hundred and five": "105",
        "twelve hundred fifty": "1250",
        "minus three point one four": "-3.14",
        "point five": "0.5",
        "two and a half": "2.5",
        "one oh five": "105",
        "a million and one": "1000001",
        "thousand million": None,
    },
    "currency": {
        "forty five dollars and thirty cents": "USD45.30",
        "a dollar five": "USD1.05",
        "zero dollars": "USD0.00",
        "ninety nine cents": "USD0.99",
        "twenty five": "25.00",
        "twelve fifty": "12.50",
        "nine oh five": "9.05",
        "three point five euros": "EUR3.50",
        "two thousand pounds": "GBP2000.00",
    },
    "date": {
        "december twentieth twenty twenty six": "20261220",
        "the first of may two thousand and five": "20050501",
        "friday march three": "????0303",
        "may twenty twenty": "202005??",
        "may twenty twenty twenty": "20200520",
        "july fourth seventy six": "??760704",
        "june nineteen oh five": "190506??",
        "the thirty first": "??????31",
        "twenty twenty six": "2026????",
        "february thirtieth": None,
        "april thirty one": None,
    },
    "time": {
        "three thirty p.m.": "0330p",
        "seven oh five a m": "0705a",
        "ten o'clock": "1000?",
        "half past twelve in the afternoon": "1230p",
        "a quarter to one": "1245?",
        "ten to four": "0350?",
        "eleven at night": "1100p",
        "twelve fifteen at night": "1215a",
        "noon": "1200p",
        "at midnight": "1200a",
        "fifteen forty five": "1545h",
        "oh eight hundred hours": "0800h",
        "zero thirty": "0030h",
        "three sixty": None,
        "fifteen thirty p.m.": None,
    },
    "phone": {
        "one eight hundred five five five twelve thirty four": "18005551234",
        "area code two one two double five five oh one hundred": "2125550100",
        "five five five two thousand extension forty two": "5552000x42",
        "extension": None,
    },
}
KEYED = {
    "boolean": {"1": True, "2": False, "3": None},
    "boolean?y=7;n=9": {"7": True, "9": False, "1": None},
    "digits?length=4": {"0123": "0123", "012": None, "01#3": None},
    "number": {"21": "21", "3*14": "3.14", "*5": "0.5", "1*2*3": None},
    "currency": {"45*30": "45.30", "45*3": "45.30", "45": "45.00", "1*234": None},
    "date": {"20261220": "20261220", "20260231": None, "20261301": None},
    "time": {"930": "0930?", "1545": "1545h", "0005": "0005h", "12": "1200?", "2460": None},
    "phone": {"5551234*12": "5551234x12", "*1": None},
}
SMALL = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen"
SMALL = [*SMALL.split(), "fifteen", "sixteen", "seventeen", "eighteen", "nineteen"]
TENS = ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"]


def cases(table):
    return [(kind, text, value) for kind, rows in table.items() for text, value in rows.items()]


def say(number):
    for size, name in [(10**6, "million"), (1000, "thousand"), (100, "hundred")]:
        if number >= size:
            return [*say(number // size), name, *(say(number % size) if number % size else [])]
    if number < 20:
        return [SMALL[number]]
    return [TENS[number // 10 - 2], *(say(number % 10) if number % 10 else [])]


@pytest.mark.parametrize(("kind", "text", "value"), cases(SPOKEN))
def test_spoken(kind, text, value):
    grammar = load_grammar(f"builtin:{kind}")
    meaning = grammar.interpret(text.split())
    assert (meaning and meaning.value) == value
    assert (graph_cost(grammar.graph, text.split()) is None) == (value is None)


@pytest.mark.parametrize(("kind", "keys", "value"), cases(KEYED))
def test_keyed(kind, keys, value):
    meaning = load_grammar(f"builtin:grammar/{kind}").match_keys(keys).meaning
    assert (meaning and meaning.value) == value


def test_numbers_mean_themselves():
    grammar, rng = load_grammar("builtin:number"), random.Random(0)
    for number in [*range(1100), *(rng.randrange(10 ** rng.randint(4, 9)) for _ in range(500))]:
        assert grammar.interpret(say(number)).value == str(number)


def test_every_day_of_a_leap_year():
    grammar = load_grammar("builtin:date")
    for offset in range(366):
        day = datetime.date(2024, 1, 1) + datetime.timedelta(offset)
        words = [f"{day:%B}".lower(), *say(day.day), "twenty", "twenty", "four"]
        assert grammar.interpret(words).value == f"{day:%Y%m%d}"
        assert grammar.match_keys(f"{day:%Y%m%d}").meaning.value == f"{day:%Y%m%d}"


def test_every_keyed_time():
    grammar = load_grammar("builtin:dtmf/time")
    for number in range(2500):
        hour, minute = divmod(number, 100)
        meaning = grammar.match_keys(f"{number:04}").meaning
        expected = f"{number:04}{'?' if 1 <= hour <= 12 else 'h'}"
        assert (meaning and meaning.value) == (expected if hour < 24 and minute < 60 else None)


@pytest.mark.parametrize("kind", [kind for kind in SPOKEN if "?" not in kind])
def test_graphs_are_compact_and_shared(kind):
    grammar = load_grammar(f"builtin:{kind}")
    assert len(grammar.graph.arcs) <= 500  # states; in more, callers may not hesitate
    assert sum(map(len, grammar.graph.arcs)) < 8000
    assert load_grammar(f"builtin:{kind}") is grammar


def test_speech_takes_no_keys_and_dtmf_no_words():
    assert load_grammar("builtin:speech/digits").match_keys("1") == KeyMatch(None, False)
    keyed = load_grammar("builtin:dtmf/digits")
    assert keyed.interpret(["one"]) is None
    assert not keyed.graph.finals


def test_a_code_can_continue_until_its_last_digit():
    grammar = load_grammar("builtin:digits?length=4")
    going_on = [grammar.match_keys("12345"[:count]).can_continue for count in range(6)]
    assert going_on == [True, True, True, True, False, False]


def test_a_grammar_refers_to_builtins():
    grammar = parse_grammar(
        """#JSGF V1.0; grammar pin;
        public <pin> = [my pin is] <builtin:digits?length=4> {out.pin = rules.digits};"""
    )
    meaning = grammar.interpret(["my", "pin", "is", "double", "one", "oh", "two"])
    assert meaning.slots == {"pin": "1102"}
    assert meaning.rules == {"digits": "double one oh two", "pin": "my pin is double one oh two"}
    assert grammar.match_keys("1102").meaning.slots == {"pin": "1102"}


def test_a_keypad_grammar_takes_only_the_keys_of_a_builtin():
    grammar = parse_grammar('#ABNF 1.0;\nmode dtmf; public $a = $<builtin:number> "#";')
    assert grammar.match_keys("1*5#").meaning.value == "1.5"
    assert not grammar.graph.finals


@pytest.mark.parametrize(
    "uri",
    [
        "colour",
        "video/digits",
        "digits?language=fr-FR",
        "digits?size=4",
        "digits?length=0",
        "digits?length=four",
        "digits?length=101",
        "digits?minlength=5;maxlength=4",
        "digits?length=4;minlength=5",
        "boolean?y=2",
        "date?length=8",
    ],
)
def test_bad_uris(uri):
    with pytest.raises(GrammarError, match="builtin:"):
        load_grammar(f"builtin:{uri}")


@pytest.mark.parametrize(
    "uri", ["voice/digits?length=2", "digits?language=en-GB;length=2", "speech/digits?language=en"]
)
def test_other_spellings_of_a_uri(uri):
    grammar = load_grammar(f"builtin:{uri}")
    assert grammar.interpret(["four", "two"]).value == "42"
    assert (grammar.match_keys("42").meaning is None) == ("/" in uri)


def test_keys_are_the_same_in_any_language():
    assert load_grammar("builtin:dtmf/digits?language=fr").match_keys("42").meaning.value == "42"
