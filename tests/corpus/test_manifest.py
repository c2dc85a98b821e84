import pytest

from offhook.errors import CorpusError
from offhook_tools.corpus.manifest import Utterance, is_set_aside, normalise_words, read_corpus


@pytest.fixture
def folder(tmp_path):
    for name in ("a.wav", "b c.wav"):
        (tmp_path / name).touch()
    return tmp_path.resolve()


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def read_table(folder, text, encoding="utf-8"):
    (folder / "list.csv").write_bytes(text.encode(encoding))
    return read_corpus(folder / "list.csv")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Yes, please!", "yes please"),
        ("\u201cDon\u2019t\u201d \u2014 (she said)...", "don't she said"),
        ("well--an X-ray;no,two", "well an x-ray no two"),
        ("'Dr. Mun\u0303oz' paid 1,200.50", "dr muñoz paid 1,200.50"),
        ("[noise] <unk>", "[noise] <unk>"),
        (" ?! ", ""),
    ],
)
def test_words_are_normalised(text, words):
    assert normalise_words(text) == tuple(words.split())


def test_kaldi_folder_with_every_file(folder):
    files = {
        "wav.scp": "r b c.wav\n",
        "segments": "u1 r 0 1.5\n\nu2\tr 2 -1\nu3 r 3 4\n",
        "text": "\ufeffu2\r\nu1 Hello, there\r\n",
        "utt2spk": "u1 ann\nu2 ann\n",
        "spk2gender": "ann F\n",
    }
    audio = folder / "b c.wav"
    assert read_corpus(write(folder, files)) == [
        Utterance("u1", audio, ("hello", "there"), "ann", 0, 1.5, "f"),
        Utterance("u2", audio, (), "ann", 2, None, "f"),
        Utterance("u3", audio, None, "u3", 3, 4, None),
    ]


def test_kaldi_folder_with_audio_alone(folder):
    write(folder, {"wav.scp": "a a.wav"})
    assert read_corpus(folder) == [Utterance("a", folder / "a.wav", None, "a")]


def test_a_command_is_refused_and_not_run(folder):
    write(folder, {"wav.scp": f"a touch {folder / 'ran'} |\n"})
    with pytest.raises(CorpusError, match=r"wav\.scp:1: this is a command"):
        read_corpus(folder)
    assert not (folder / "ran").exists()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "no wav.scp"),
        ({"wav.scp": "\n"}, "no utterances"),
        ({"wav.scp": "a"}, "wav.scp:1: no audio file"),
        ({"wav.scp": "a " + "x" * 300}, "missing audio"),
        ({"wav.scp": "a a.wav", "text": "hello there"}, "put the id before"),
        ({"wav.scp": "a a.wav", "segments": "u a 1"}, "segments:1: not a segment"),
        ({"wav.scp": "a a.wav", "segments": "u b 0 1"}, "'b' is unknown"),
        ({"wav.scp": "a a.wav", "segments": "u a 0 soon"}, "are not times"),
        ({"wav.scp": "a a.wav", "segments": "u a 2 1"}, "hold no audio"),
        ({"wav.scp": "a a.wav", "segments": "u a nan 1"}, "hold no audio"),
    ],
)
def test_bad_kaldi_folders(folder, files, message):
    with pytest.raises(CorpusError, match=message):
        read_corpus(write(folder, files))


def test_duplicates_and_missing_audio_come_in_one_line(folder):
    write(folder, {"wav.scp": "a a.wav\na a.wav\nb x.wav\nc y.wav", "text": "b one\nb two"})
    with pytest.raises(CorpusError, match=r"ids: 'a', 'b'; missing audio: .*x\.wav.*y\.wav"):
        read_corpus(folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "windows-1252"])
@pytest.mark.parametrize(
    "text",
    [
        'path,text,speaker\na.wav,"Yes, café",ann\nb c.wav,,bob',
        'a.wav, "Yes, café", ann\r\n\r\nb c.wav,,bob\r\n,,\r\n',
        "a.wav\tYes, café\tann\nb c.wav\t\tbob\n",
        'a.wav\t"Yes, café\tann\nb c.wav\t\tbob\n',
        "a.wav;Yes, café;ann\nb c.wav;;bob\n",
        "sep=;\nSpeaker ID;Notes;Transcript;File name\nann;x;Yes, café;a.wav\nbob;;;b c.wav\n",
        'Audio,,\n\n,audio_path,sentence,spk\n,a.wav,"Yes\ncafé",ann\n,b c.wav,,bob\n',
    ],
)
def test_tables_as_spreadsheets_save_them(folder, text, encoding):
    assert read_table(folder, text, encoding) == [
        Utterance("a", folder / "a.wav", ("yes", "café"), "ann"),
        Utterance("b c", folder / "b c.wav", (), "bob"),
    ]


def test_optional_columns(folder):
    assert read_table(folder, "id;file;Start (s);End (s);sex\nu;a.wav;0,5;2;Male") == [
        Utterance("u", folder / "a.wav", None, "u", 0.5, 2, "m")
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column of audio files"),
        ("ann,a.wav,yes", "no column of audio files"),
        ("ann,yes,a.wav", "no column of audio files"),
        ("path,text\n", "no utterances"),
        ("path,text\n,yes", ":2: no audio file"),
        ("path,text\na.wav,yes, please", ":2: 3 columns where 2"),
        ("a.wav,yes, please\nb c.wav,no", ":2: 2 columns where 3"),
        ('path,text\na.wav,"yes\nb c.wav,no', ":2: a quotation runs"),
        ("a.wav,yes\na.wav,no", "duplicate ids: 'a'"),
    ],
)
def test_bad_tables(folder, text, message):
    with pytest.raises(CorpusError, match=message):
        read_table(folder, text)


def test_common_voice_layout(folder):
    table = "client_id\tpath\tsentence_id\tsentence\tgender\nc1\tx.mp3\t9\tHi.\tfemale_feminine\n"
    write(folder, {"train.tsv": table, "clips/x.mp3": ""})
    assert read_corpus(folder / "train.tsv") == [
        Utterance("x", folder / "clips/x.mp3", ("hi",), "c1", gender="f")
    ]


def test_librispeech_layout(folder):
    write(folder, {"7/12/7-12.trans.txt": "7-12-0000 IT'S ME\n", "7/12/7-12-0000.flac": ""})
    assert read_corpus(folder) == [
        Utterance("7-12-0000", folder / "7/12/7-12-0000.flac", ("it's", "me"), "7")
    ]


def test_speakers_set_aside_are_nested_shares():
    speakers = [f"speaker{number}" for number in range(5000)]
    none, few, many, everyone = (
        {speaker for speaker in speakers if is_set_aside(speaker, share)}
        for share in (0, 0.1, 0.5, 1)
    )
    assert not none
    assert few < many < everyone == set(speakers)
    assert len(few) == pytest.approx(500, abs=60)


def test_the_split_never_changes():
    # SHA-256 of "abc" starts with 0xba78, which is 0.7284 of the range.
    assert is_set_aside("abc", 0.729)
    assert not is_set_aside("abc", 0.728)


def test_shared_sets(shared):
    digits = read_corpus(shared / "speech/test/digits")
    assert (len(digits), len({utterance.speaker for utterance in digits})) == (720, 6)
    assert {utterance.words for utterance in read_corpus(shared / "speech/test/orders")} == {None}
    assert {utterance.words for utterance in read_corpus(shared / "speech/train/noise")} == {()}
