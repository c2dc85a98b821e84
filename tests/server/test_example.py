"""examples/account, as a handler and as a webhook."""

import importlib.util
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.server.audio import library_matches, spoken, write_wav
from tests.server.clients import AudioSocketClient, pieces
from tests.server.harness import eventually, running, serving
from tests.server.sip_clients import SipClient

EXAMPLE = Path(__file__).parents[2] / "examples" / "account"


def example(name):
    spec = importlib.util.spec_from_file_location(name, EXAMPLE / f"{name}.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(scope="module")
def example_prompts(tmp_path_factory):
    """For each of the example's prompts, a brief one that tells its name."""
    folder, names = tmp_path_factory.mktemp("prompts"), list(example("make_prompts").PROMPTS)
    for number, name in enumerate(names, 1):
        write_wav(folder / f"{name}.wav", np.full(160, number, np.int16))
    return folder, ["", *names]


def test_flite_makes_the_prompts(flite, tmp_path):
    maker = example("make_prompts")
    maker.make_prompts(tmp_path)
    assert {path.stem for path in tmp_path.glob("*.wav")} == set(maker.PROMPTS)


def talk_to_example(server, names):
    def hear(*expected):
        heard = []
        while len(heard) < len(expected):
            heard += filter(None, [names[client.receive()[1][0]]])
        assert heard == list(expected)

    speech = spoken("four one five nine seven three")
    number = library_matches(speech, "builtin:digits?length=6")[0].value
    with AudioSocketClient(server) as client:
        hear("welcome", "account")
        client.press("12#")
        hear("too-short", "account")
        client.press("012345")
        hear("not-valid", "account")
        client.press("654321")
        hear("heard", *"654321", "confirm")
        client.stream(spoken("go back"))
        hear("account")
        client.press("123456")
        hear("heard", *"123456", "confirm")
        client.press("2")
        hear("account")
        client.stream(speech)
        hear("heard", *number, "confirm")
        client.stream(spoken("yes that's correct"))
        hear("thanks")
        assert not client.heard().any()
    return f"call {client.id}: account {number}"


def test_the_example_handler_served_from_code(example_prompts):
    folder, names = example_prompts
    program = (
        "import sys; sys.path.insert(0, sys.argv[1]); import account;"
        "account.serve(account.handle, prompts=sys.argv[2], port=0, audiosocket_port=0,"
        "stall_timeout=600)"
    )
    with running(sys.executable, "-B", "-c", program, EXAMPLE, folder) as server:
        outcome = talk_to_example(server, names)
        eventually(lambda: outcome in server.log)


def test_the_example_handler_runs_unchanged_over_sip(example_prompts):
    folder, names = example_prompts
    linear = ("97 96", "a=rtpmap:97 L16/8000", "a=rtpmap:96 telephone-event/8000")
    with (
        serving("--handler", EXAMPLE / "account.py", "--prompts", folder) as server,
        SipClient(server) as client,
    ):

        def hear(*expected):
            heard = []
            while len(heard) < len(expected):
                heard += filter(None, [names[client.media.socket.recv(2000)[13]]])
            assert heard == list(expected)

        client.invite(client.offer(linear))
        hear("welcome", "account")
        client.media.press("123456")
        hear("heard", *"123456", "confirm")
        frames = pieces(spoken("yes").astype(">i2").tobytes(), 320)
        client.media.send(client.media.packet(97, frame, 160) for frame in frames)
        hear("thanks")
        client.expect("BYE")
        eventually(lambda: f"call {client.id}: account 123456" in server.log)

        with SipClient(server) as other:
            other.invite()
            other.media.press("###")  # three failures
            assert other.expect("REFER")["Refer-To"] == f"<sip:0@{other.address}>"


def test_the_example_webhook(server, app, site, example_prompts, capsys):
    folder, names = example_prompts
    for path in folder.iterdir():
        (site / "prompts" / path.name).write_bytes(path.read_bytes())
    app.expect(*[example("webhook").reply_to] * 12)
    assert talk_to_example(server, names) in capsys.readouterr().out
