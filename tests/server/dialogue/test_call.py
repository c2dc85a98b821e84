"""What only a Python handler can ask for."""

import pytest

from tests.server.audio import spoken
from tests.server.clients import TwilioClient, VoskClient
from tests.server.harness import eventually, serving

SENTENCE = "could you put me through to billing"


@pytest.fixture(scope="module")
def spotter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grammars")
    (folder / "keywords.txt").write_text("billing /1e-10/\nrepairs /1e-10/\n")
    grammars = ("--grammars", folder, "--grammar", "keywords", "--grammar", "builtin:dtmf/boolean")
    with serving("--handler", "tests.server.handlers:steer", "--spot", *grammars) as server:
        yield server


def reports(server, client, count):
    def found():
        lines = [line.partition(f"{client.id} -> ")[2] for line in server.log.splitlines()]
        return len(given := list(filter(None, lines))) >= count and given

    return eventually(found)


def test_the_server_may_spot_for_every_protocol(spotter):
    with VoskClient(spotter) as client:
        assert client.texts(spoken(SENTENCE)) == ["billing"]


def test_spotting_goes_with_its_grammar(spotter):
    with TwilioClient(spotter, {"do": "spot"}) as client:
        client.stream(spoken(*[SENTENCE] * 5))
        assert reports(spotter, client, 5) == ["billing", "None", "None", "billing", "billing"]


def test_a_check_holds_for_one_question_and_audio_is_kept_on_request(spotter):
    with TwilioClient(spotter, {"do": "check"}) as client:
        client.stream(spoken(*["nine five"] * 3))
        assert reports(spotter, client, 3) == [
            "None failed-check False",
            "95 None True",
            "95 None False",
        ]


@pytest.mark.parametrize("how", ["speech", "keys"])
def test_a_check_that_raises_does_so_in_its_handler(spotter, how):
    failures = spotter.metric("handler_failures_total")
    with TwilioClient(spotter, {"do": "check_badly"}) as client:
        client.stream(spoken(*["nine five"] * 3)) if how == "speech" else client.press("95" * 3)
        assert client.closing()[0] == 1000
        assert reports(spotter, client, 3) == [
            "accept must be a plain function that takes a value",
            "KeyError('95')",
            "95",
        ]
    assert spotter.metric("handler_failures_total") == failures + 1
