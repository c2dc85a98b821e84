import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from offhook.errors import LexiconError, ModelError
from offhook.lexicon import Lexicon, storage
from offhook.lexicon.dictionary import Dictionary
from offhook_tools.train.lexicon.build import build_lexicon
from tests.lexicon.samples import lexicon_of, regular_language, said


@pytest.fixture(scope="module")
def regular():
    return lexicon_of(regular_language())


def built(tmp_path, text, **options):
    path = tmp_path / "words.dict"
    path.write_text(text, encoding="utf-8")
    return build_lexicon(path, **options)


def test_every_entry_of_cmudict_comes_back(english, cmudict):
    dictionary = Dictionary(english.arrays, english.phones)
    assert len(english.phones) == 39
    assert {word: dictionary.look_up(word) for word in cmudict} == cmudict
    assert not any(map(dictionary.look_up, ["", "!", "hell\to", "helloo", "zzzzzzzz"]))


def test_english_loses_stress_and_the_variants_that_differ_only_in_it(tmp_path):
    lexicon = built(tmp_path, "INSERT IH1 N S ER0 T\ninsert(2) IH0 N S ER1 T\n")
    assert said(lexicon, "Insert") == ["IH N S ER T"]


def test_other_languages_keep_tones_and_get_no_english_rules(tmp_path):
    text = "妈 m a1\n马 m a3\ntwo t u4\n"
    lexicon = built(tmp_path, text, language="zh-CN", letter_to_sound=False)
    assert lexicon.phones == ("a1", "a3", "m", "t", "u4")
    assert said(lexicon, "“马”。") == ["m a3"]
    assert said(lexicon, "妈-马") == ["m a1 m a3"]
    assert said(lexicon, "ma", extra={"ma": [["m", "a1"]]}) == ["m a1"]
    assert "2" not in lexicon


def test_whole_word_units_can_be_many(tmp_path):
    text = "one ONE\ntwo TWO\na A\n" + "".join(f"w{n} unit{n}\n" for n in range(700))
    lexicon = built(tmp_path, text, letter_to_sound=False)
    assert said(lexicon, "w699") == ["unit699"]
    assert said(lexicon, "A12") == ["A ONE TWO"]
    assert "two's" not in lexicon


@pytest.mark.parametrize("text", ["a AH\n", "w D AH B AH L Y UW\n", "a AH\nb B IY\n"])
def test_the_smallest_lexicons_build(tmp_path, text):
    word, phones = text.splitlines()[0].split(maxsplit=1)
    lexicon = built(tmp_path, text)
    assert said(lexicon, word) == [phones]
    with pytest.raises(LexiconError, match="'quo'"):
        lexicon.pronounce(["quo"])


def test_an_empty_file_is_refused(tmp_path):
    with pytest.raises(LexiconError, match="holds no words"):
        built(tmp_path, ";;; nothing\n")


@pytest.mark.parametrize(
    ("variants", "message"),
    [
        ([["K", "Q"], ["sil"]], "unknown phone 'Q' in 'x', 'sil' in 'x'; use these: AA HH"),
        (["K", "AA"], "not a list of pronunciations"),
        ([[]], "not a list of pronunciations"),
        ([], "not a list of pronunciations"),
    ],
)
def test_bad_own_entries_are_explained(regular, variants, message):
    with pytest.raises(LexiconError, match=message):
        regular.pronounce(["cacaca"], extra={"x": variants})


def test_threads_and_worker_processes_get_the_same_answers(regular):
    words = [*regular_language(), "cico", "shaxaloti"]
    fresh = pickle.loads(pickle.dumps(regular))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fresh.pronounce, [words] * 4)) == [regular.pronounce(words)] * 4


def test_dictionary_words_need_no_kernel(regular):
    script = (
        "import pickle, sys; lexicon = pickle.load(sys.stdin.buffer);"
        "lexicon.pronounce(['cacaca']); print('offhook.lexicon.letter_to_sound' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(regular))
    assert output.strip() == b"False"


def use(arrays):
    return Lexicon(arrays).pronounce(["cacaca", "xaxaxa", "shaxaloti"])


def test_missing_and_misshapen_arrays_are_model_errors(regular):
    for name, array in regular.arrays.items():
        with pytest.raises(ModelError):
            use({other: value for other, value in regular.arrays.items() if other != name})
        for wrong in (array.astype(np.float32), array[None]):
            with pytest.raises(ModelError):
                use(regular.arrays | {name: wrong})


def test_changed_and_truncated_data_are_model_errors(regular):
    for name in regular.arrays.keys() - {"language"}:
        array = regular.arrays[name]
        changed = array.copy()
        changed[-1] ^= 0x80
        for wrong in (changed, array[: len(array) // 2]):
            with pytest.raises(ModelError):
                use(regular.arrays | {name: wrong})


@pytest.mark.parametrize("column", ["children", "ranks", "costs"])
def test_a_well_compressed_tree_that_points_outside_itself_is_refused(regular, column):
    name = f"letter_to_sound.{column}"
    nodes = 1 + int(regular.arrays["letter_to_sound.order_sizes"].sum())
    values = storage.unpack_integers(regular.arrays, name, nodes)
    values[-1] = 100_000
    with pytest.raises(ModelError, match=column):
        use(regular.arrays | {name: storage.pack_integers(values)})
