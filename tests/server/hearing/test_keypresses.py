import pytest

from tests.audio.tones import key_tones
from tests.server.clients import AudioSocketClient

HANG_UP = {"hang_up": True}
PATIENT = {"no_input": None, "inter_digit": None}


@pytest.mark.parametrize("form", ["tone", "signal", "tone first", "signal first"])
def test_a_key_counts_once_however_it_comes(server, app, form):
    script = app.expect({"timers": PATIENT}, HANG_UP)
    with AudioSocketClient(server) as client:
        for key in "1125#":
            client.press(key if form in ("signal", "signal first") else "")
            client.stream(key_tones("" if form == "signal" else key))
            client.press(key if form == "tone first" else "")
        client.heard()
    assert [result["value"] for result in script.results()] == ["1125"]


def test_keys_typed_ahead_answer_the_next_question_and_a_spare_hash_does_not(server, app):
    first = {"grammar": "builtin:digits?length=2", "timers": PATIENT}
    script = app.expect(first, {"grammar": "builtin:boolean", "prompt": "long"}, HANG_UP)
    with AudioSocketClient(server) as client:
        client.press("42#1")
        client.heard()
    assert [result["value"] for result in script.results()] == ["42", True]
