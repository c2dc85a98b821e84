import unicodedata

import pytest

from offhook.errors import GrammarError, LexiconError
from offhook.storage.textfiles import decode_text, read_text

TEXT = "Dr. Muñoz\n\nO\u2019Brien\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_gives_the_same_text(encoding, line_end):
    assert decode_text(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


def test_accents_are_composed():
    assert decode_text(unicodedata.normalize("NFD", TEXT).encode()) == TEXT


@pytest.mark.parametrize("data", [b"RIFF\x24\x08\x00\x00WAVEfmt \x10\x00\x00\x00", bytes(64)])
def test_binary_files_are_refused(tmp_path, data):
    path = tmp_path / "menu.txt"
    path.write_bytes(data)
    with pytest.raises(GrammarError, match=r"menu\.txt: not text"):
        read_text(path, GrammarError)


def test_missing_files_and_folders_raise_the_callers_error(tmp_path):
    with pytest.raises(LexiconError, match="no such file"):
        read_text(tmp_path / "absent", LexiconError)
    with pytest.raises(LexiconError, match="folder"):
        read_text(tmp_path, LexiconError)


def test_a_stray_byte_in_utf8_is_reported(tmp_path):
    path = tmp_path / "names.txt"
    path.write_bytes("Muñoz\n".encode() + "café\n".encode("cp1252"))
    with pytest.raises(GrammarError, match=r"names\.txt: line 2 is not UTF-8"):
        read_text(path, GrammarError)
