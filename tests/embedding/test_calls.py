"""The C functions give what the Python library gives."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count, takewhile

import numpy as np
import pytest

import offhook
from offhook.audio.g711 import encode_alaw, encode_mulaw
from tests.embedding.client import NEVER
from tests.speech import pause, say

ORDER = """#ABNF 1.0 UTF-8;
language en-US;
root $order;
$order = $size (café | tea) {out.size = rules.size; out.cups = 2; out.extras = ["milk"]};
$size = large {out = "größer"} | small {out = "klein"};
"""


def spoken(*texts):
    return np.concatenate([part for text in texts for part in (pause(0.3), say(text), pause(1.6))])


def as_json(results):
    return json.loads(json.dumps([result.to_dict() for result in results]))


def hear(c, call, audio, size=333):
    chunks = (audio[start : start + size] for start in range(0, len(audio), size))
    heard = [result for chunk in chunks for result in c.results(c.feed, call, chunk, len(chunk))]
    return heard + c.results(c.finish, call)


@pytest.fixture(scope="module")
def digits(default_model):
    return offhook.compile_grammar("builtin:digits", default_model)


@pytest.fixture
def twin(default_model, digits):
    return offhook.Recognizer(default_model, digits)


@pytest.mark.parametrize(
    ("fields", "settings", "encode"),
    [
        ({}, {}, np.asarray),
        ({"encoding": 1}, {"encoding": "mulaw"}, encode_mulaw),
        ({"encoding": 2}, {"encoding": "alaw"}, encode_alaw),
        ({"sample_rate": 16000}, None, lambda samples: samples.repeat(2)),
        ({"whole": 1, "nbest": 3}, {"whole": True, "nbest": 3}, np.asarray),
        ({"threshold": 1}, None, np.asarray),
        ({"beam": 0.5}, None, np.asarray),
        ({"max_active": 2}, None, np.asarray),
        (
            {"timers": {"no_input": 0.2, "speech_incomplete": NEVER}},
            {"timers": offhook.Timers(no_input=0.2, speech_incomplete=None)},
            np.asarray,
        ),
    ],
)
def test_options(c, c_model, c_digits, default_model, digits, fields, settings, encode):
    audio = encode(spoken("one two three", "nine eight")).tobytes()
    twin = offhook.Recognizer(default_model, digits, **(settings or fields))
    call = c.make("recognizer", c.new_recognizer, c_model, c_digits, c.options(**fields))
    assert hear(c, call, audio) == as_json(twin.feed(audio) + twin.finish())
    assert c.free_recognizer(call) == c.OK


def test_structs_hold_each_result_of_a_chunk(c, c_model, default_model, tmp_path):
    (tmp_path / "order.gram").write_text(ORDER, "utf-8")
    network = offhook.compile_grammar(tmp_path / "order.gram", default_model)
    audio = spoken("large tea", "small cafe").tobytes()
    expected = offhook.Recognizer(default_model, network, threshold=0, nbest=2).feed(audio)
    assert [result.slots["size"] for result in expected] == ["größer", "klein"]

    order = c.make("network", c.compile_text, c_model, ORDER.encode(), c.NULL, 1)
    call = c.make("recognizer", c.new_recognizer, c_model, order, c.options(threshold=0, nbest=2))
    assert c.free_network(order) == c.OK  # the recogniser keeps it
    structs = c.structs(c.feed, call, audio, len(audio))
    c.get("char *", c.partial, call)  # which leaves the results alone
    for got, result in zip(structs, expected, strict=True):
        assert (got.status, got.mode, c.text(got.text)) == (c.MATCH, c.SPEECH, result.text)
        assert (got.start, got.end, got.confidence) == (result.start, result.end, result.confidence)
        assert json.loads(c.text(got.value)) == result.value
        assert result.words == tuple(
            offhook.Word(c.text(word.word), word.start, word.end, word.confidence)
            for word in got.words[0 : got.word_count]
        )
        slots = {c.text(slot.name): c.text(slot.value) for slot in got.slots[0 : got.slot_count]}
        assert slots == {"size": result.slots["size"], "cups": "2", "extras": '["milk"]'}
        others = got.alternatives[0 : got.alternative_count]
        assert [(c.text(other.text), other.confidence) for other in others] == [
            (other.text, other.confidence) for other in result.alternatives
        ]
    assert c.free_recognizer(call) == c.OK


def test_a_results_reason_error_and_tags(c, c_model):
    grammar = b"#JSGF V1.0; grammar g; public <a> = one {A} two {B} | three {out = missing.x};"
    network = c.make("network", c.compile_text, c_model, grammar, c.NULL, 1)
    call = c.make("recognizer", c.new_recognizer, c_model, network, c.NULL)
    results, found = c.structs(c.press, call, b"121#3"), []
    for result in results:
        reason, error = (
            c.text(c.get("char *", f, result)) for f in (c.result_reason, c.result_error)
        )
        tags = c.get("char **", c.result_tags, result)
        listed = takewhile(bool, (tags[place] for place in count()))
        found.append((reason, "missing" in error, list(map(c.text, listed))))
    assert found == [("", False, ["A", "B"]), ("incomplete", False, []), ("tag-error", True, [])]

    out = c.ffi.new("char **")
    assert c.result_reason(results[0], c.NULL) == c.ERROR_ARGUMENT
    assert c.result_reason(c.ffi.new("offhook_result *", results[0][0]), out) == c.ERROR_HANDLE
    assert c.result_error(c.NULL, out) == c.ERROR_HANDLE
    assert c.free_recognizer(call) == c.OK
    assert c.result_error(results[0], out) == c.ERROR_HANDLE


def test_what_was_played_is_not_taken_for_the_caller(c, c_call, twin):
    prompt = say("one two three four five six seven eight nine")
    echo = np.concatenate([pause(0.1), prompt // 5, pause(2)])
    audio, played = np.append(echo, spoken("four two")).tobytes(), prompt.tobytes()
    heard = c.results(c.feed_played, c_call, audio, len(audio), played, len(played))
    assert heard == as_json(twin.feed(audio, played))
    answers = [result["alternatives"] for result in heard if result["status"] != "no-input"]
    assert [best["text"] for best, *_ in answers] == ["four two"]
    assert c.results(c.feed_played, c_call, bytes(2), 2, c.NULL, 0) == []
    out = c.ffi.new("offhook_result **")
    assert c.feed_played(c_call, bytes(2), 2, c.NULL, 2, out) == c.ERROR_ARGUMENT


def test_partial_and_speaking(c, c_call, twin):
    seen = set()
    for chunk in np.array_split(spoken("five six seven"), 40):
        assert c.results(c.feed, c_call, chunk.tobytes(), chunk.nbytes) == as_json(twin.feed(chunk))
        state = c.text(c.get("char *", c.partial, c_call)), c.get("int", c.speaking, c_call)
        assert state == (twin.partial, twin.speaking)
        seen.add((bool(twin.partial), twin.speaking))
    assert seen >= {(False, False), (True, True)}


@pytest.mark.parametrize(("key", "values"), [(b"#", ["12"]), (b"\0", [])])
def test_the_terminating_key(c, c_model, c_digits, key, values):
    call = c.make("recognizer", c.new_recognizer, c_model, c_digits, c.options(terminating_key=key))
    matches = [got for got in c.structs(c.press, call, b"12#") if got.status == c.MATCH]
    assert [(got.mode, c.text(got.value)) for got in matches] == [(c.KEYS, v) for v in values]
    assert c.free_recognizer(call) == c.OK


def test_listen_changes_the_grammar_and_holds_the_timer(c, c_model, c_call):
    boolean = c.make("network", c.compile_grammar, c_model, b"builtin:boolean", c.NULL, 1)
    quiet = pause(1.5).tobytes()
    assert c.listen(c_call, boolean, c.timers(no_input=1), 1) == c.OK
    assert c.structs(c.feed, c_call, quiet, len(quiet)) == []
    assert c.start_timers(c_call) == c.OK
    (silent,) = c.structs(c.feed, c_call, quiet, len(quiet))
    assert (silent.status, c.text(silent.value), silent.word_count) == (c.NO_INPUT, "", 0)
    assert c.listen(c_call, c.NULL, c.NULL, 0) == c.OK
    assert [c.text(got.value) for got in c.structs(c.press, c_call, b"2")] == ["false"]


def test_a_saved_network(c, c_model, c_digits, c_call, twin, tmp_path):
    path = bytes(tmp_path / "números.network")
    assert c.save_network(c_digits, path) == c.OK
    assert c.listen(c_call, c.make("network", c.load_network, c_model, path), c.NULL, 0) == c.OK
    audio = spoken("four two").tobytes()
    assert hear(c, c_call, audio) == as_json(twin.feed(audio) + twin.finish())


def test_a_lexicon_and_no_guessing(c, c_model, tmp_path):
    out = c.ffi.new("offhook_network **")
    assert c.compile_text(c_model, b"zorblat", c.NULL, 0, out) == c.ERROR_LEXICON
    assert "zorblat" in c.error
    (tmp_path / "own.dict").write_text("zorblat Z AO R B L AE T\n")
    assert c.compile_text(c_model, b"zorblat", bytes(tmp_path / "own.dict"), 0, out) == c.OK


def test_threads_that_share_a_recogniser_are_refused(c, c_call, monkeypatch):
    entered, may_leave = threading.Event(), threading.Event()

    def feed(*_):  # the library runs in this Python
        entered.set()
        may_leave.wait()
        return []

    monkeypatch.setattr(offhook.Recognizer, "feed", feed)
    with ThreadPoolExecutor(1) as pool:
        feeding = pool.submit(c.feed, c_call, bytes(320), 320, c.ffi.new("offhook_result **"))
        feeding.add_done_callback(lambda _: entered.set())
        entered.wait()
        meanwhile = c.start_timers(c_call)
        may_leave.set()
    assert (meanwhile, feeding.result(), c.start_timers(c_call)) == (c.ERROR_BUSY, c.OK, c.OK)
