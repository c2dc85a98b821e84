"""Messages that are malformed, oversized, repeated or split."""

import socket

import numpy as np
import pytest

from offhook.server.errors import Refusal
from offhook.server.protocols.mrcp.messages import serialize, take_request
from tests.hostile.mutations import ROUNDS, mutated
from tests.server.clients import pieces
from tests.server.harness import HOST, PATIENCE, serving
from tests.server.sip_clients import RECOGNIZER, ULAW, MrcpClient, SipClient, mrcp_message

PAIR = "builtin:digits?length=2"


@pytest.fixture
def client(server):
    with MrcpClient(server) as client:
        yield client


def still_works(client):
    client.recognize(PAIR)
    client.media.press("42")
    return client.instance() == "42"


@pytest.mark.parametrize(
    ("status", "method", "fields"),
    [
        (401, "SPEAK", {}),
        (402, "GET-RESULT", {}),
        (403, "RECOGNIZE", {"Input_Waveform_URI": "file:a.wav"}),
        (404, "STOP", {"Active_Request_Id_List": "all"}),
        (404, "STOP", {"not a name": 1}),
        (404, "STOP", {"Content_Length": 5}),
        (404, "RECOGNIZE", {"Start_Input_Timers": "perhaps"}),
        (405, "STOP", {"Channel_Identifier": "0@speechrecog"}),
        (405, "RECOGNIZE", {"Channel_Identifier": "0@speechrecog"}),
        (406, "DEFINE-GRAMMAR", {}),
        (406, "INTERPRET", {}),
        (406, "RECOGNIZE", {"body": PAIR}),
        (502, "STOP", {"version": "1.0"}),
        (504, "DEFINE-GRAMMAR", {"body": "a" * (2 << 20)}),
        (504, "STOP", {"Logging_Tag": "a" * 20_000}),
    ],
)
def test_a_bad_request_gets_its_status_and_the_connection_goes_on(client, status, method, fields):
    response = client.call(method, **fields)
    assert response.start == f"1 {status} COMPLETE"
    causes = {
        "DEFINE-GRAMMAR": "016 grammar-definition-failure",
        "RECOGNIZE": "006 recognizer-error",
    }
    assert response["Completion-Cause"] == causes.get(method)
    assert still_works(client)


def test_a_repeated_request_is_not_acted_on(client):
    client.recognize(PAIR)
    client.number = 0
    assert client.call("STOP").start == "1 410 COMPLETE"
    client.media.press("42")
    assert client.instance() == "42"


def test_requests_wait_for_a_grammar_in_bounded_numbers_and_hold_up_no_other(server, client):
    with MrcpClient(server, sharing=client) as other, server.compilers_stopped():
        client.post("DEFINE-GRAMMAR", "slow to compile", Content_Type="text/plain", Content_Id="a")
        for _ in range(32):
            client.post("GET-PARAMS")
        assert client.next().start == "33 407 COMPLETE"
        assert still_works(other)
    assert [client.next().start for _ in range(32)] == [f"{n} 200 COMPLETE" for n in range(1, 33)]


def test_garbage_completes_the_recognition_and_closes_only_its_connection(server, client):
    with MrcpClient(server) as other:
        client.recognize(PAIR)
        client.control.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert client.completion()[0] == "006 recognizer-error"
        assert client.replies.read() == b""
        client.expect("BYE")
        assert still_works(other)


def test_options_describes_the_resources_and_codecs_that_a_session_can_have(server):
    with SipClient(server) as client:
        assert client.ask("OPTIONS", "", "Accept: text/plain").body == ""
        described = client.ask("OPTIONS", "", "Accept: application/sdp")
    assert described["Content-Type"] == "application/sdp"
    control, audio = (section.splitlines() for section in described.body.split("m=")[1:])
    assert control == [
        "application 0 TCP/MRCPv2 1",
        "a=resource:speechrecog",
        "a=resource:dtmfrecog",
    ]
    *codecs, events = (line for line in audio if line.startswith("a=rtpmap:"))
    assert audio[0].startswith("audio 0 RTP/AVP ") and "telephone-event" in events
    assert len(codecs) == 5
    for line in codecs:
        with SipClient(server) as client:
            formats = line.split()[0].removeprefix("a=rtpmap:"), line
            assert line in client.invite(client.offer(formats, before=RECOGNIZER)).body


def test_other_resources_are_declined(server):
    synthesizer = [line.replace("speechrecog", "speechsynth") for line in RECOGNIZER]
    with SipClient(server) as client:
        assert client.status("INVITE", client.offer(before=synthesizer)) == 488
        answer = client.invite(client.offer(ULAW, before=[*synthesizer, *RECOGNIZER])).body
    assert answer.index("m=application 0 ") < answer.index("@speechrecog")


def test_at_shutdown_a_recognition_completes_and_the_call_is_ended():
    with serving("--drain-timeout", 0, workers=2) as server, MrcpClient(server) as client:
        assert still_works(client)
        client.recognize(PAIR)
        server.process.terminate()
        assert client.completion()[0] == "006 recognizer-error"
        client.expect("BYE")


def test_a_message_may_be_split_anywhere_and_counts_its_own_digits():
    for size in (*range(35, 60), *range(930, 960)):
        data, unread = serialize("STOP 7", "c", [("A", "b" * size)]), bytearray()
        for byte in pieces(data, 1):
            assert take_request(unread, 10_000) is None
            unread += byte
        request, length = take_request(unread, 10_000)
        assert (length, request.headers["a"], request.fault) == (len(data), "b" * size, None)


def sample_requests(rng):
    def spoil(text):
        return mutated(f"{text} ".encode(), rng) if rng.random() < 0.3 else str(text).encode()

    part = "--e\r\nContent-Type: text/uri-list\r\n\r\nbuiltin:boolean\r\n--e--"
    timers = {"No_Input_Timeout": 20, "Confidence_Threshold": 0.5, "DTMF_Term_Char": "#"}
    for number, (method, body, headers) in enumerate(
        [
            ("SET-PARAMS", "", timers | {"Speech_Language": "en-US", "N_Best_List_Length": 2}),
            ("GET-PARAMS", "", {"Sensitivity_Level": ""}),
            (
                "DEFINE-GRAMMAR",
                part,
                {"Content_Type": "multipart/mixed;boundary=e", "Content_Id": 1},
            ),
            ("INTERPRET", "session:1", {"Content_Type": "text/uri-list", "Interpret_Text": "yes"}),
            ("RECOGNIZE", '<file:compiled>;weight="2"', {"Content_Type": "text/grammar-ref-list"}),
            ("STOP", "", {"Active_Request_Id_List": "1, 2"}),
        ]
    ):
        values = {k: " ".join(spoil(v).decode("latin-1").split()) for k, v in headers.items()}
        yield number, method, spoil(body), values


def test_spoiled_messages_are_framed_or_refused():
    rng = np.random.default_rng(0)
    for _ in range(500 * ROUNDS):
        for number, method, body, headers in sample_requests(rng):
            unread = bytearray(mutated(mrcp_message(method, number, "c", body, **headers), rng))
            try:
                found = take_request(unread, 300)
            except Refusal:
                continue
            assert found is None or found[0].fault or 0 < found[1] <= len(unread)


def test_every_request_with_spoiled_values_gets_a_response_and_no_server_error(server, client):
    rng = np.random.default_rng(0)
    for _ in range(60 * ROUNDS):
        for _, method, body, headers in sample_requests(rng):
            client.post(method, body, **headers)
            while not (response := client.next()).start.startswith(f"{client.number} "):
                pass
            assert " 501 " not in response.start
        client.post("STOP")
    with socket.create_connection((HOST, client.control_port), PATIENCE) as abandoned:
        abandoned.sendall(b"MRCP/2.0 5000 RECOGNIZE 1\r\nChannel-")
        with MrcpClient(server) as other:
            assert still_works(other)
