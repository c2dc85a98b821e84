"""Each mistake that a C program can be told about is an error code and one line."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import offhook

# Arguments that work. A name stands for a live handle, and a pointer type for somewhere to write.
FUNCTIONS = {
    "load_model": (b"en-us-gmm", "offhook_model **"),
    "free_model": ("model",),
    "compile_grammar": ("model", b"builtin:boolean", None, 1, "offhook_network **"),
    "compile_text": ("model", b"yes", None, 1, "offhook_network **"),
    "save_network": ("network", b"saved.network"),
    "load_network": ("model", b"saved.network", "offhook_network **"),
    "free_network": ("network",),
    "new_recognizer": ("model", "network", None, "offhook_recognizer **"),
    "feed": ("recognizer", b"\0\0", 2, "offhook_result **"),
    "feed_played": ("recognizer", b"\0\0", 2, b"\0\0", 2, "offhook_result **"),
    "press": ("recognizer", b"1", "offhook_result **"),
    "finish": ("recognizer", "offhook_result **"),
    "listen": ("recognizer", "network", None, 0),
    "start_timers": ("recognizer",),
    "partial": ("recognizer", "char **"),
    "speaking": ("recognizer", "int *"),
    "free_recognizer": ("recognizer",),
}
KINDS = ("model", "network", "recognizer")


def places(wanted):
    return [
        (name, place)
        for name, arguments in FUNCTIONS.items()
        for place, argument in enumerate(arguments)
        if wanted(argument)
    ]


def is_output(argument):
    return isinstance(argument, str) and argument.endswith("*")


@pytest.fixture
def live(c_model, c_digits, c_call):
    return dict(zip(KINDS, (c_model, c_digits, c_call), strict=True))


@pytest.fixture(scope="module")
def freed(c):
    model = c.make("model", c.load_model, c.NULL)
    network = c.make("network", c.compile_text, model, b"yes", c.NULL, 1)
    call = c.make("recognizer", c.new_recognizer, model, network, c.NULL)
    assert {c.free_recognizer(call), c.free_model(model), c.free_network(network)} == {c.OK}
    return dict(zip(KINDS, (model, network, call), strict=True))


@pytest.fixture
def call_with(c, live, tmp_path, monkeypatch):
    """Call a function with one argument replaced, and check that its output is cleared."""
    monkeypatch.chdir(tmp_path)

    def fill(argument):
        if is_output(argument):
            return c.ffi.new(argument, c.ffi.cast(argument[:-1], 1))
        return c.NULL if argument is None else live.get(argument, argument)

    def call(name, place, value):
        arguments = [fill(argument) for argument in FUNCTIONS[name]]
        arguments[place] = value
        code = getattr(c, name)(*arguments)
        if is_output(FUNCTIONS[name][-1]) and arguments[-1]:
            assert not arguments[-1][0]
        return code

    return call


@pytest.mark.parametrize(("name", "place"), places(KINDS.__contains__))
def test_bad_handles(c, live, freed, call_with, name, place):
    kind = FUNCTIONS[name][place]
    others = [c.ffi.cast("void *", live[other]) for other in KINDS if other != kind]
    null = [] if (name, kind) == ("listen", "network") else [c.NULL]
    for handle in (freed[kind], *others, *null):
        assert call_with(name, place, handle) == c.ERROR_HANDLE
        assert c.error.startswith(f"the {kind} ")


@pytest.mark.parametrize(("name", "place"), places(is_output))
def test_nowhere_to_write(c, call_with, name, place):
    assert call_with(name, place, c.NULL) == c.ERROR_ARGUMENT
    assert "is NULL" in c.error


@pytest.mark.parametrize(("name", "place"), places(lambda argument: isinstance(argument, bytes)))
def test_bad_strings(c, call_with, name, place):
    if name != "load_model":
        assert call_with(name, place, c.NULL) == c.ERROR_ARGUMENT
        assert "is NULL" in c.error
    if name not in ("feed", "feed_played"):  # audio is not text
        assert call_with(name, place, b"caf\xe9") == c.ERROR_ARGUMENT
        assert "not UTF-8 at byte 3" in c.error


@pytest.mark.parametrize(
    ("name", "place", "value", "code", "cause"),
    [
        ("load_model", 0, b"absent", "ERROR_MODEL", "absent"),
        ("load_network", 1, b"absent", "ERROR_MODEL", "absent"),
        ("save_network", 1, b"/dev/null/network", "ERROR_MODEL", "/dev/null/network"),
        ("compile_grammar", 1, b"builtin:colour", "ERROR_GRAMMAR", "colour"),
        ("compile_grammar", 2, b"absent", "ERROR_LEXICON", "absent"),
        ("compile_text", 1, b"#JSGF V1.0;\ngrammar g;\npublic <a> = (;", "ERROR_GRAMMAR", ":3:"),
        ("press", 1, b"x", "ERROR_ARGUMENT", "not keys"),
        ("feed", 2, 2**64 - 1, "ERROR_ARGUMENT", "negative"),
    ],
)
def test_bad_input(c, call_with, name, place, value, code, cause):
    assert call_with(name, place, value) == getattr(c, code)
    assert cause in c.error


@pytest.mark.parametrize(
    "fields",
    [
        {"size": 0},
        {"encoding": 7},
        {"sample_rate": 0},
        {"sample_rate": math.nan},
        {"threshold": 2},
        {"nbest": 0},
        {"terminating_key": b"\xff"},
        {"timers": {"no_input": -3}},
    ],
)
def test_bad_options(c, call_with, fields):
    assert call_with("new_recognizer", 2, c.options(**fields)) == c.ERROR_ARGUMENT


def test_no_audio_needs_no_buffer(c, c_call):
    assert c.results(c.feed, c_call, c.NULL, 0) == []


def test_a_model_outlives_its_recognisers(c, c_model, c_call):
    assert c.free_model(c_model) == c.ERROR_BUSY
    assert [result["value"] for result in c.results(c.press, c_call, b"12#")] == ["12"]
    assert c.make("network", c.compile_text, c_model, b"yes", c.NULL, 1)


def test_each_thread_has_its_own_message(c):
    def fail():
        before = c.error
        c.free_network(c.NULL)
        return before, c.error

    c.free_model(c.NULL)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(fail).result() == ("", "the network is NULL; pass a live handle")
    assert c.error == "the model is NULL; pass a live handle"


@pytest.mark.parametrize("start", ["", "x"])
def test_a_long_message_is_cut_between_characters(c, call_with, start):
    assert call_with("load_model", 0, (start + "é" * 3000).encode()) == c.ERROR_MODEL
    assert c.error.endswith("éé")


@pytest.mark.parametrize(
    ("error", "code"), [(MemoryError(), "ERROR_MEMORY"), (SystemExit(1), "ERROR_OTHER")]
)
def test_unforeseen_exceptions(c, call_with, monkeypatch, error, code):
    def fail(_):
        raise error

    monkeypatch.setattr(offhook, "load_model", fail)
    assert call_with("load_model", 0, c.NULL) == getattr(c, code)
    assert c.error == repr(error)
