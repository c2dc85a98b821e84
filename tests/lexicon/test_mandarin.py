import sys

import pytest

from offhook.errors import LexiconError
from offhook_tools.train.lexicon.build import build_lexicon

PHONES, FINALS = build_lexicon("pinyin"), build_lexicon("initials-finals")


def said(word, lexicon=PHONES):
    return [" ".join(phones) for phones in lexicon.pronounce([word]).by_word[word]]


@pytest.mark.parametrize(
    ("syllable", "phones", "units"),
    [
        ("zhuang", "zh u a ng", "zh u.a.ng"),
        ("shi", "sh ir", "sh ir"),
        ("xi", "x i", "x i"),
        ("quan", "q v eh nn", "q v.eh.nn"),
        ("you", "i o u", "i.o.u"),
        ("bo", "b u o", "b u.o"),
    ],
)
def test_a_syllable_in_both_kinds_of_unit(syllable, phones, units):
    assert (said(syllable), said(syllable, FINALS)) == ([phones], [units])


@pytest.mark.parametrize("word", ["beijing", "Běijīng", "bei3jing1", "bei-jing", "北京", "北京。"])
def test_pinyin_and_characters_read_alike(word):
    assert said(word) == ["b eh i j i ng"]


def test_spellings_that_are_easily_misread():
    assert said("xian") != said("xi'an") == said("西安")
    assert said("nü") == said("nv3") == said("nǚ") == said("女") != said("nu")
    assert said("fangan") == said("fan'gan")
    assert said("银行") == said("yinhang")  # 行 alone is xing
    assert said("12") == [*said("yi'er"), *said("yao'er")]


def test_what_is_not_mandarin_has_no_pronunciation():
    with pytest.raises(LexiconError, match=r"'street', 'ki'"):
        PHONES.pronounce(["street", "ni", "ki"])


def test_characters_name_the_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypinyin", None)
    with pytest.raises(LexiconError, match=r"\[mandarin\] extra"):
        said("你好")
