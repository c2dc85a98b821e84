import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offhook.errors import LexiconError
from offhook.lexicon.reader import MOST_VARIANTS
from tests.lexicon.samples import said

# A token, and phrases of dictionary words that it must accept. "a." is the letter's name.
READINGS = {
    "Hello,": "hello", '("Yes!")': "yes", "Dr.": "doctor|drive", "St.": "street|saint",
    "(Ave.),": "avenue", "Apt.": "apartment", "Muñoz": "munoz", "Mun\u0303oz": "munoz",
    "Strauß": "strauss", "O\u2019Brien": "o'brien", "'cause": "'cause", "a": "a|a.", "A": "a.",
    "0": "zero|oh", "21": "twenty one|two one", "007": "oh oh seven|zero zero seven",
    "101": "one oh one|one hundred one|one hundred and one|a hundred and one",
    "2026": "twenty twenty six|two thousand twenty six|two thousand and twenty six|two oh two six",
    "1905": "nineteen oh five", "1,500": "fifteen hundred|one thousand five hundred",
    "2000000": "two million", "5550123": "five five five oh one two three",
    "1-800": "one eight hundred", "3rd": "third", "21ST": "twenty first", "20th": "twentieth",
    "112th": "one hundred and twelfth", "3.14": "three point one four", ".5": "point five",
    "(-5)": "minus five", "5.": "five", "1990s": "nineteen nineties", "1/2": "a half",
    "$1": "one dollar", "$5": "five dollars", "$0.01": "one cent", "£2": "two pounds",
    "$4.99": "four dollars and ninety nine cents|four ninety nine", "50%": "fifty percent",
    "9:05": "nine oh five", "7:00": "seven o'clock", "10:30am": "ten thirty a. m.",
    "B12": "b. twelve|b. one two", "AT&T": "a. t. and t.", "IBM": "i. b. m.", "IT": "it|i. t.",
    "X.Y.A.": "x. y. a.", "XQZ": "x. q. z.", "kpfk": "k. p. f. k.", "III": "the third",
    "&": "and", "*": "star", "#": "pound|hash", "#9": "number nine", "C++": "c. plus plus",
    "-": "dash", "Smith-Jones": "smith jones", "and/or": "and or", "FastTrack": "fast track",
    "example.com": "example dot com",
}  # fmt: skip


@pytest.mark.parametrize(("token", "phrases"), READINGS.items())
def test_tokens_are_read_as_people_say_them(english, cmudict, token, phrases):
    variants = set(said(english, token, guess=False))
    for phrase in phrases.split("|"):
        ways = itertools.product(*(cmudict[word] for word in phrase.split()))
        assert variants & {" ".join(itertools.chain(*way)) for way in ways}, phrase


@pytest.mark.parametrize(
    ("token", "only"),
    [("No.", "N OW"), ("apt", "AE P T"), ("A4", "EY F AO R"), ("5.", "F AY V"), ("up", "AH P")],
)
def test_ordinary_tokens_gain_no_strange_readings(english, token, only):
    assert said(english, token) == [only]


@pytest.mark.parametrize(
    ("stem", "ending"), [("Quartz", " IH Z"), ("Sandwich", " IH Z"), ("Kiosk", " S"), ("B2", " Z")]
)
def test_possessives_follow_the_last_phone(english, stem, ending):
    assert said(english, f"{stem}\u2019s", guess=False)[0] == said(english, stem)[0] + ending


def test_a_possessive_by_itself_has_every_ending(english):
    assert set(said(english, "'s")) == {"Z", "S", "IH Z"}


def test_unknown_capitals_are_guessed_and_if_short_also_spelled(english):
    assert said(english, "ZORBLATTER") == said(english, "zorblatter")
    assert set(said(english, "ZOPA")) == {*said(english, "zopa"), "Z IY OW P IY EY"}


def test_guesses_are_reported(english):
    words = ["Smith", "Zorblatter", "21", "Smith-Zorblatter", "Zorblatter"]
    assert english.pronounce(words).guessed == ("Zorblatter", "Smith-Zorblatter")
    assert [word in english for word in words] == [True, False, True, False, False]


def test_one_error_lists_every_word_without_a_pronunciation(english):
    with pytest.raises(LexiconError, match="for '北京', 'Иван', 'go→', ''; "):
        english.pronounce(["北京", "yes", "Иван", "Zorblatter", "go→", ""])
    with pytest.raises(LexiconError, match="for 'Zorblatter', 'Quuxo'; "):
        english.pronounce(["Zorblatter", "yes", "Quuxo"], guess=False)


def test_own_entries_replace_the_dictionary_wherever_the_word_stands(english):
    extra = {"SMITH": [["S", "M", "AY1", "th"]], "dr": [["D", "ER"]], "Résumé": [["R", "EY"]]}
    for token, expected in {
        "Smith,": "S M AY TH",
        "Smith's": "S M AY TH S",
        "Dr.": "D ER",
        "DR": "D ER",
        "résumé-smith": "R EY S M AY TH",
    }.items():
        assert said(english, token, extra=extra) == [expected]
    assert said(english, "resume", extra=extra) == said(english, "resume")


@settings(deadline=None, max_examples=300)
@given(st.text("aAsSt019.,:'-$&#/éß½北", max_size=14) | st.text(max_size=120))
def test_any_token_gets_sound_variants_or_a_one_line_error(english, token):
    try:
        result = english.pronounce([token])
    except LexiconError as error:
        assert len(str(error).splitlines()) == 1
        assert token not in english
    else:
        variants = result.by_word[token]
        assert 0 < len(set(variants)) == len(variants) <= MOST_VARIANTS
        assert all(phones and set(phones) <= set(english.phones) for phones in variants)
        assert (token in english) == (not result.guessed)
