import pytest

from offhook.errors import LexiconError
from offhook.lexicon import read_lexicon

TEXT = """\
;;; a comment
# another
#a third
Muñoz M UW N Y OW1 S  # a name

tomato  T AH M EY T OW
tomato(2)\tT AH M AA T OW
tomato T AH M EY T OW
either 0.6 IY DH ER
"either"\t"AY DH ER"
#(1) HH AE SH
C# S IY SH AA R P
1,000 G R AE N D
"""
ENTRIES = {
    "Muñoz": ["M UW N Y OW1 S"],
    "tomato": ["T AH M EY T OW", "T AH M AA T OW"],
    "either": ["IY DH ER", "AY DH ER"],
    "#": ["HH AE SH"],
    "C#": ["S IY SH AA R P"],
    "1,000": ["G R AE N D"],
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "windows-1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    path = tmp_path / "words.dict"
    path.write_text(TEXT, encoding=encoding, newline=newline)
    entries = read_lexicon(path)
    assert {word: [" ".join(each) for each in entries[word]] for word in entries} == ENTRIES


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("lonely # no phones", "no phones"),
        ("no,N OW", "comma"),
        ("no; N OW", "semicolon"),
        ("2,T UW", "comma"),
        ("New York\tN UW Y AO R K", "several words"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, cause):
    path = tmp_path / "words.dict"
    path.write_text(f"yes Y EH S\n\n{line}\n")
    with pytest.raises(LexiconError, match=rf"words.dict:3: .*{cause}"):
        read_lexicon(path)
