"""A server with TLS, secrets and tight limits; and rude clients on the ordinary one."""

import base64
import contextlib
import hmac
import resource
import select
import socket
import ssl
import struct
import threading

import pytest
import trustme
import websocket

from offhook.server.transport.credentials import is_signed
from offhook.server.transport.tcp import MAX_STRANGERS
from tests.server.audio import silence
from tests.server.clients import ERROR, AudioSocketClient, RtpClient, TwilioClient, VoskClient
from tests.server.harness import HOST, PATIENCE, eventually, serving

WITH_TOKEN = "/?token=s3cret"


def sign(url, key="twilio-key"):
    return base64.b64encode(hmac.digest(key.encode(), url.encode(), "sha1")).decode()


def refusal_of(connect):
    with pytest.raises(websocket.WebSocketBadStatusException) as refusal:
        connect()
    return refusal.value.status_code


@pytest.fixture(scope="module")
def strict_server(tmp_path_factory, app):
    authority, chain = trustme.CA(), tmp_path_factory.mktemp("tls") / "chain.pem"
    authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(chain)
    with serving(
        *("--tls-cert", chain, "--tls-key", chain, "--token", "s3cret", "--webhook", app.url),
        *("--twilio-token", "twilio-key", "--public-url", "wss://voice.example.com"),
        *("--max-calls", 2, "--max-message", 300_000, "--max-phrase-words", 20_000),
        *("--allow", HOST),
    ) as server:
        server.tls = ssl.create_default_context()
        authority.configure_trust(server.tls)
        yield server
    assert "s3cret" not in server.log and "Traceback" not in server.log


@pytest.fixture
def strict(strict_server):
    eventually(lambda: strict_server.metric("active_calls", "/metrics?token=s3cret") == 0)
    return strict_server


def test_the_token_opens_calls_and_metrics_and_health_needs_none(strict, recording):
    assert refusal_of(lambda: VoskClient(strict)) == 403
    assert refusal_of(lambda: VoskClient(strict, "/?token=s3cre%C3%A9")) == 403
    assert strict.get("/metrics")[0] == 403
    assert strict.get("/metrics", Authorization="Bearer s3cret")[0] == 200
    assert strict.get("/health") == (200, "ok\n")
    with VoskClient(strict, "/builtin:digits?token=s3cret") as client:
        assert client.texts(recording.samples, 100_000 // 2) == recording.texts


def test_with_no_grammar_folder_any_path_gets_the_default(strict, recording):
    with VoskClient(strict, "/streaming/speech", header=["Authorization: Bearer s3cret"]) as client:
        assert client.texts(recording.samples) == recording.texts


def test_with_no_folders_a_webhook_can_name_no_file(strict, site, app):
    for kind, name in (("grammar", "secret.gram"), ("prompt", "secret.wav")):
        app.expect({kind: str(site / name)})
        with AudioSocketClient(strict) as client:
            assert not client.heard(ERROR).any()
        eventually(lambda kind=kind: f"there is no {kind} folder" in strict.log)


def test_twilio_must_sign_the_public_url(strict, app):
    for wrong in ("", sign(strict.url("/twilio")), sign("wss://voice.example.com/twilio", "other")):
        header = [f"X-Twilio-Signature: {wrong}"]
        assert refusal_of(lambda header=header: TwilioClient(strict, header=header)) == 403
    script = app.expect({"hang_up": True})
    header = [f"X-Twilio-Signature: {sign('wss://voice.example.com/twilio')}"]
    with TwilioClient(strict, header=header) as client:
        assert client.closing()[0] == 1000
    assert script.started()["call"]["id"] == client.id


def test_a_signature_may_differ_in_its_port_and_last_slash_only():
    assert is_signed("wss://a.example/twilio", sign("wss://a.example:443/twilio/"), "twilio-key")
    assert is_signed("wss://a.example:8443/twilio", sign("wss://a.example/twilio"), "twilio-key")
    assert not is_signed("wss://a.example/twilio", sign("wss://a.example/other"), "twilio-key")


def test_past_the_limit_on_calls_it_refuses_and_then_serves_again(strict):
    with VoskClient(strict, WITH_TOKEN), VoskClient(strict, WITH_TOKEN):
        assert refusal_of(lambda: VoskClient(strict, WITH_TOKEN)) == 503
        with AudioSocketClient(strict) as client:
            assert client.receive() == ERROR
    eventually(lambda: strict.metric("active_calls", "/metrics?token=s3cret") == 0)
    with VoskClient(strict, WITH_TOKEN) as client:
        assert client.finish() == {"text": ""}


def test_limits_on_size(strict):
    with VoskClient(strict, WITH_TOKEN) as client:
        client.socket.send_binary(bytes(300_001))
        assert client.closing() == (1009, "a message may hold 300,000 bytes; send smaller ones")
    with VoskClient(strict, WITH_TOKEN) as client:
        client.send(config={"phrase_list": ["a b"] * 10_001})
        assert client.closing() == (1009, "a phrase list may hold 20,000 words; shorten it")


def test_silent_clients_time_out(app):
    script = app.expect({"timers": {"no_input": None}})
    with (
        serving("--webhook", app.url, "--idle-timeout", 3, "--rtp-timeout", 0.5) as impatient,
        socket.create_connection((HOST, impatient.port), PATIENCE) as half_open,
        VoskClient(impatient) as idle,
        RtpClient(impatient) as client,
    ):
        client.send(client.audio(silence(0.1)))
        assert script.results() == []
        assert "idle for 3 s" in idle.closing()[1]
        assert half_open.recv(100).startswith(b"HTTP/1.1 408")


def test_a_silent_webhook_and_a_stuck_compiler_time_out(app):
    may_answer = threading.Event()
    app.expect(lambda _: may_answer.wait(PATIENCE) and {})
    limits = ("--webhook-timeout", 0.2, "--compile-timeout", 0.2)
    with serving("--webhook", app.url, *limits) as server:
        with AudioSocketClient(server) as client:
            client.heard(ERROR)
        eventually(lambda: "the webhook took over 0.2 s" in server.log)
        may_answer.set()
        with VoskClient(server) as client, server.compilers_stopped():
            client.send(config={"phrase_list": ["one"]})
            assert "took over 0.2 s" in client.closing()[1]

        def compiles():  # on a busy machine, any one attempt may be too slow
            with VoskClient(server) as client:
                client.send(config={"phrase_list": ["one"]})
                client.send(eof=1)
                return client.closing()[0] == 1000

        eventually(compiles)


def test_plain_text_on_the_tls_port_is_refused(strict):
    with socket.create_connection((HOST, strict.port), PATIENCE) as plain:
        plain.sendall(b"GET /health HTTP/1.1\r\n\r\n")
        eventually(lambda: "no TLS" in strict.log)


def test_compiling_holds_up_no_other_call(server, recording):
    with VoskClient(server) as waiting, VoskClient(server) as other:
        with server.compilers_stopped():
            waiting.send(config={"phrase_list": ["never asked for before"]})
            waiting.send(eof=1)
            assert other.texts(recording.samples) == recording.texts
            assert not select.select([waiting.socket.sock], [], [], 0)[0]
        assert waiting.receive() == {"text": ""}


def test_a_huge_message_is_heard_in_turns(server, recording):
    with VoskClient(server) as bulk, VoskClient(server) as other:
        names = [f"call {HOST}:{c.socket.sock.getsockname()[1]} ended" for c in (other, bulk)]
        bulk.send(config={"sample_rate": 1000})  # so that 32 KB hold 16 seconds
        bulk.finish("reset")
        with server.stopped():
            bulk.socket.send_binary(recording.samples.tobytes()[:32_000])
            bulk.send(eof=1)
            # More reads than all of bulk's, yet within TCP's first window, so none has to wait.
            other.send(eof=1, padding=" " * 52_000)
        eventually(lambda: all(name in server.log for name in names))
    assert server.log.rindex(names[0]) < server.log.rindex(names[1])


def test_a_client_that_never_reads_is_no_longer_read(server, recording):
    empty_messages = b"\x82\x80\0\0\0\0" * 10_000
    with VoskClient(server) as deaf:
        deaf.socket.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 14)
        deaf.socket.settimeout(1)
        with pytest.raises(TimeoutError):
            for _ in range(500):
                deaf.socket.sock.sendall(empty_messages)
        with VoskClient(server) as other:
            assert other.texts(recording.samples) == recording.texts


@pytest.mark.parametrize(
    ("frame", "code"),
    [
        (b"\x82\x02hi", 1008),  # not masked
        (b"\x83\x80\0\0\0\0", 1002),  # no such opcode
        (b"\xc2\x80\0\0\0\0", 1002),  # compressed
        (b"\x80\x80\0\0\0\0", 1002),  # continues nothing
        (b"\x02\x80\0\0\0\0\x82\x80\0\0\0\0", 1002),  # interrupts a fragmented message
        (b"\x81\x81\0\0\0\0\xff", 1008),  # not UTF-8
        (b"\x82\xff" + b"\x7f" * 8, 1009),
    ],
)
def test_a_malformed_frame_closes_its_connection(server, frame, code):
    with VoskClient(server) as client:
        client.socket.sock.sendall(frame)
        assert client.closing()[0] == code


@pytest.mark.parametrize(
    ("request_bytes", "status"),
    [
        (b"\x16\x03\x01 what?\r\n\r\n", 400),
        (b"GET / HTTP/1.1\r\n\r\n", 400),
        (b"GET / HTTP/1.1\r\nUpgrade: websocket\r\n\r\n", 400),
        pytest.param(b"GET /" + b"a" * 20_000, 413, id="endless"),
    ],
)
def test_a_malformed_request_gets_a_status(server, request_bytes, status):
    with socket.create_connection((HOST, server.port), PATIENCE) as client:
        client.sendall(request_bytes)
        assert client.recv(100).startswith(b"HTTP/1.1 %d" % status)


def test_half_open_sockets_and_resets_change_no_result_and_hold_no_line(server, recording):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2 * MAX_STRANGERS), hard))
    with contextlib.ExitStack() as stack:
        good = stack.enter_context(VoskClient(server))
        strangers = [
            stack.enter_context(socket.create_connection((HOST, server.port), PATIENCE))
            for _ in range(MAX_STRANGERS + 5)
        ]
        assert strangers[0].recv(1) == b""  # dropped to make room, not timed out with a status
        for _ in range(20):
            with VoskClient(server) as rude:
                rude.socket.sock.setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                )
                rude.socket.send_binary(recording.samples.tobytes())
        assert good.texts(recording.samples) == recording.texts
    eventually(lambda: server.metric("active_calls") == 0)
