import pytest

import offhook
from offhook.lexicon import read_lexicon
from offhook.lexicon.alphabets import phones_of


def pls(folder, lexemes, name="names.pls"):
    head = '<lexicon version="1.0" xmlns="http://www.w3.org/2005/01/pronunciation-lexicon"'
    text = f'\n<?xml version="1.0" encoding="UTF-8"?>\n{head} alphabet="ipa">{lexemes}</lexicon>'
    (folder / name).write_text(text, "utf-8")
    return folder / name


def lexeme(word, way):
    return f"<lexeme><grapheme>{word}</grapheme>{way}</lexeme>"


@pytest.mark.parametrize(
    ("text", "alphabet", "phones"),
    [
        ("ʃɪˈvɔːn", "ipa", "SH IH V AO N"),
        ("/ˈd͡ʒɔɪ.fəl/", "ipa", "JH OY F AH L"),
        ("ˈbɝtn̩", "ipa", "B ER T AH N"),
        ("ˈpeɪpər", "ipa", "P EY P ER"),
        ("əˈɹaʊnd", "ipa", "AH R AW N D"),
        ("kæˈfe", "ipa", "K AE F EY"),
        ('"TIN.k@`', "x-sampa", "TH IH NG K ER"),
        ('"r\\oUz', "x-sampa", "R OW Z"),
        ("h ax - l ow 1", "x-microsoft-sapi", "HH AH L OW"),
    ],
)
def test_alphabets(text, alphabet, phones):
    assert phones_of(text, alphabet) == tuple(phones.split())


def test_lexemes(tmp_path, gmm):
    path = pls(
        tmp_path,
        lexeme("Nguyen", '<phoneme>nujɛn</phoneme><phoneme prefer="true">wɪn</phoneme>')
        + lexeme("Zqx", "<grapheme>Zqy</grapheme><alias>mister Nguyen</alias>")
        + lexeme("La Jolla", "<phoneme>lə ˈhɔɪə</phoneme>"),
    )
    words = ["nguyen", "Zqy", "La", "Jolla", "La_Jolla"]
    found = gmm.lexicon.pronounce(words, extra=read_lexicon(path), guess=False).by_word
    said = {word: [" ".join(phones) for phones in ways] for word, ways in found.items()}
    assert said["nguyen"] == ["W IH N", "N UW Y EH N"]
    assert said["Zqy"][0] == "M IH S T ER W IH N"
    assert said["La"] == ["L AH", "L AA"]
    assert (said["Jolla"][0], said["La_Jolla"]) == ("HH OY AH", ["L AH HH OY AH"])


@pytest.mark.parametrize(
    ("lexemes", "message"),
    [
        (lexeme("Xhosa", "<phoneme>ǁosa</phoneme>"), "'Xhosa', 'ǁ' is no sound"),
        (lexeme("a", '<phoneme alphabet="x-jeita">a</phoneme>'), "'x-jeita' is unknown"),
        (lexeme("a", ""), "incomplete"),
        ("<lexeme>", "pls:3: bad XML"),
    ],
)
def test_faults(tmp_path, lexemes, message):
    with pytest.raises(offhook.LexiconError, match=message):
        read_lexicon(pls(tmp_path, lexemes))


@pytest.mark.parametrize(
    "text",
    [
        "#ABNF 1.0;\nlanguage en; lexicon <gone.pls>; lexicon <names.pls>; public $a = Zqx;",
        '<grammar><lexicon uri="gone.pls"/><lexicon uri="names.pls"/><item>Zqx</item></grammar>',
    ],
)
def test_a_grammar_names_its_lexicon(tmp_path, gmm, text, caplog):
    pls(tmp_path, lexeme("Zqx", "<phoneme>zuː</phoneme>"))
    (tmp_path / "menu").write_text(text)

    def nodes(source, **options):
        return offhook.compile_grammar(source, gmm, guess=False, **options).layout.nodes.tolist()

    assert nodes(tmp_path / "menu") == nodes(["Zqx"], lexicon={"Zqx": [["Z", "UW"]]})
    assert "a lexicon is left out: cannot find the file 'gone.pls'" in caplog.text
    own = {"ZQX": [["S", "OW"]]}
    assert nodes(tmp_path / "menu", lexicon=own) == nodes(["Zqx"], lexicon=own)


def test_a_bad_lexeme_is_named_and_does_not_spoil_the_rest(tmp_path, caplog):
    bad, good = lexeme("Vega", "<phoneme>Vega</phoneme>"), lexeme("Zqx", "<phoneme>zuː</phoneme>")
    assert read_lexicon(pls(tmp_path, bad + good)) == {"Zqx": [("Z", "UW")]}
    (warning,) = caplog.messages
    assert "1 of its lexemes cannot be used: in the lexeme for 'Vega', 'V' is no sound" in warning
