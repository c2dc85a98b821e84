"""Python handlers, workers, signals and settings."""

import contextlib
import dataclasses
import inspect
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest
import websocket

from offhook import SettingsError
from offhook.server import serve
from offhook.server.settings import Settings
from offhook_tools.cli.serve import serve as serve_command
from tests.server.audio import silence, spoken
from tests.server.clients import ERROR, AudioSocketClient, RtpClient, TwilioClient, VoskClient
from tests.server.harness import COMMAND, HOST, PATIENCE, eventually, serving
from tests.server.sip_clients import SipClient

HANDLER = f"{Path(__file__).parents[1] / 'handlers.py'}:steer"
TOKEN = {"token": "s3cret"}


def said(server, client, text):
    return eventually(lambda: re.search(f"{client.id} -> {text}", server.log))


@pytest.fixture(scope="module")
def pair():
    options = ("--handler", HANDLER, "--token", "s3cret", "--allow", "192.0.2.0/24")
    with serving(*options, workers=2) as server:
        yield server


def test_with_no_folders_a_handler_names_ordinary_paths(pair, site):
    files = {
        "grammar": str(site / "grammars/menus/drinks.jsgf"),
        "prompt": str(site / "secret.wav"),
    }
    with TwilioClient(pair, TOKEN | files | {"do": "use_paths"}) as client:
        assert client.receive()["event"] == "media"
        client.stream(spoken("orange juice"))
        said(pair, client, "{'drink': 'J'}")
    said(pair, client, re.escape("['do', 'grammar', 'prompt']"))


def test_a_cancelled_question_stops_its_prompt(pair, site):
    parameters = TOKEN | {"do": "change_mind", "prompt": str(site / "prompts/long.wav")}
    parameters["flag"] = str(site / "playing")
    with TwilioClient(pair, parameters) as client:
        client.receive()
        (site / "playing").touch()
        while client.receive()["event"] != "clear":
            pass
        client.press("2")
        said(pair, client, "False")
    said(pair, client, "this call is already listening")


def test_a_handlers_fault_is_logged_without_the_callers_words(pair):
    with TwilioClient(pair, TOKEN | {"do": "fail"}) as client:
        client.press("41111111#")
        assert client.closing()[0] == 1000
    eventually(lambda: f"call {client.id} ended" in pair.log)
    assert "ValueError" in pair.log and "in fail" in pair.log and "41111111" not in pair.log


def test_asterisk_may_give_the_token_as_a_password(pair):
    assert pair.get("/metrics", Authorization="Basic cGJ4OnMzY3JldA==")[0] == 200
    assert pair.get("/metrics", Authorization="Basic czNjcmV0On\xe9")[0] == 403


def test_twilio_without_a_signature_needs_the_token(pair):
    with TwilioClient(pair, {"token": "guess"}) as client:
        assert "token" in client.closing()[1]


def test_only_allowed_addresses_call_by_sip_audiosocket_or_rtp(pair):
    with AudioSocketClient(pair) as client:
        assert client.receive() == ERROR
    with RtpClient(pair) as client:
        client.send(client.audio(silence(0.1)))
    eventually(lambda: pair.log.count("this address may not call") >= 2)
    for transport in ("UDP", "TCP"):
        with SipClient(pair, transport) as client:
            assert client.status("INVITE", client.offer()) == 403
    control_port = int(re.search(r"mrcp://[\d.]+:(\d+)", pair.log)[1])
    with socket.create_connection((HOST, control_port), PATIENCE) as control:
        assert control.recv(1) == b""
    assert pair.metric("calls_total", "/metrics?token=s3cret", protocol="rtp") == 0


def test_workers_share_calls_and_metrics_and_a_dead_one_is_replaced(pair):
    def workers_reached():
        with contextlib.ExitStack() as stack:
            clients = [stack.enter_context(TwilioClient(pair, TOKEN)) for _ in range(24)]
            pids = {int(said(pair, client, r"pid (\d+)")[1]) for client in clients}
            eventually(lambda: pair.metric("active_calls", "/metrics?token=s3cret") == 24)
        said(pair, clients[0], "hung up")
        return pids

    survivor, victim = workers_reached()
    os.kill(victim, signal.SIGKILL)
    eventually(lambda: pair.log.count("listening on") == 3)
    assert len(now := workers_reached()) == 2 and survivor in now


def test_sigterm_lets_calls_finish_and_takes_no_more(recording):
    with serving("--log-text") as server:
        client = VoskClient(server)
        server.process.terminate()
        eventually(lambda: "stopping" in server.log)
        assert server.get("/health") == (503, "draining\n")
        with pytest.raises(websocket.WebSocketBadStatusException, match="shutting down"):
            VoskClient(server)
        with client:
            assert client.texts(recording.samples) == recording.texts
        assert server.exit_code() == 0
    assert repr(recording.texts[0]) in server.log


def test_a_call_that_outlasts_the_drain_is_told_and_its_handler_ends():
    with (
        serving("--drain-timeout", 0.2, "--handler", HANDLER, workers=2) as server,
        AudioSocketClient(server) as client,
    ):
        said(server, client, "pid")
        server.process.terminate()
        client.heard(ERROR)
        client.hang_up()
        assert server.exit_code() == 0
    assert f"{client.id} -> hung up" in server.log


def test_the_command_and_the_function_have_the_same_options():
    options = dict(inspect.signature(serve_command).parameters)
    defaults = {field.name: field.default for field in dataclasses.fields(Settings)}
    del options["context"], options["handler"]
    assert {name: option.default for name, option in options.items()} == defaults | {
        "grammar": None,  # a repeatable option that is not given leaves the setting's default
        "allow": None,
        "grammar_hosts": None,
    }


async def _handle(call):
    pass


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"prot": 1}, "no option 'prot'"),
        ({"port": 70000}, "port must be"),
        ({"workers": 0}, "workers must be"),
        ({"token": ""}, "token is empty"),
        ({"threshold": 2}, "threshold must be"),
        ({"grammars": __file__}, "not a folder"),
        ({"tls_cert": __file__}, "cannot load the certificate"),
        ({"allow": ["everyone"]}, "allow"),
        ({"media_ports": "4001-4002"}, "no pair of ports"),
        ({"grammar_hosts": ["http://example.com/"]}, "not a grammar's host"),
        ({"public_address": "example.com"}, "not an IP address"),
        ({"sip_port": 5060, "mrcp_port": 5060}, "both have port"),
        ({"webhook": "example"}, "not a usable URL"),
        ({"handle": print}, "not asynchronous"),
        ({"handle": _handle, "webhook": "http://app.example/"}, "both"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, complaint):
    with pytest.raises(SettingsError, match=complaint):
        serve(**{"port": 0} | settings)


def test_a_port_in_use_is_refused_even_by_workers_that_share_theirs():
    taken = socket.create_server((HOST, 0), reuse_port=True)
    with taken, pytest.raises(SettingsError, match="cannot listen"):
        serve(port=taken.getsockname()[1], workers=2)


@pytest.mark.parametrize("handler", ["missing.py", "no_such_module", "json:handle"])
def test_a_missing_handler_is_one_line(handler):
    command = [*COMMAND, "serve", "--port", "0", "--handler", handler]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1
