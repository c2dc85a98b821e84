"""Requests that are refused, repeated, reordered, malformed or abandoned."""

import gc
import socket
import tracemalloc

import numpy as np
import pytest

from offhook.server.settings import Settings
from offhook.server.transport.sip.messages import SipError, parse_message, response_to
from offhook.server.transport.sip.negotiation import Negotiation
from offhook.server.transport.sip.sdp import parse_sections, sections_of
from offhook.server.transport.sip.transactions import TIMED_OUT, Transactions
from tests.hostile.mutations import ROUNDS, mutated
from tests.server.clients import pieces
from tests.server.harness import HOST, PATIENCE, eventually, serving
from tests.server.sip_clients import (
    RECOGNIZER,
    ULAW,
    MrcpClient,
    SipClient,
    split_message,
    udp_socket,
)


@pytest.fixture(params=["UDP", "TCP"])
def client(server, request):
    with SipClient(server, request.param) as client:
        yield client


def test_requests_outside_a_call(client):
    assert "INVITE" in client.ask("OPTIONS")["Allow"]
    assert client.status("REGISTER") == 405
    assert client.status("BYE") == client.status("CANCEL") == 481
    assert client.ask("INVITE", client.offer(), "Require: 100rel")["Unsupported"] == "100rel"
    assert client.status("INVITE", "hello", kind="text/plain") == 415
    assert client.status("INVITE", "v=0\r\n") == 400
    assert client.status("INVITE", client.offer().replace("RTP/AVP", "RTP/SAVP")) == 488


@pytest.mark.parametrize(
    ("status", "old", "new"),
    [
        (400, b"Call-ID", b"Call-IT"),
        (400, b"1 OPTIONS", b"1 INVITE"),
        (400, b"Contact:", b"Contact"),
        (400, b"Ann Lee", b"Ann\nLee"),
        (400, b"OPTIONS sip:800@", b"OPTIONS sip:@@"),
        (416, b"OPTIONS sip:", b"OPTIONS http:"),
        (505, b" SIP/2.0\r", b" SIP/3.0\r"),
        pytest.param(513, b"Contact:", b"Subject: " + b"a" * 20_000, id="huge"),
        (200, b"Call-ID: ", b"i :\r\n "),
        (200, b"Ann Lee", b"Ann \xe9"),
    ],
)
def test_a_malformed_request_gets_its_status(client, status, old, new):
    assert client.exchange(client.request("OPTIONS").replace(old, new)).start[1] == str(status)


def test_without_rport_the_response_goes_to_the_port_in_the_via(server):
    with SipClient(server) as client, udp_socket() as other:
        client.address = f"phone.invalid:{other.getsockname()[1]}"
        client.socket.send(client.request("OPTIONS").replace(b";rport", b""))
        assert split_message(other.recv(2000))["Via"].endswith(f";received={HOST}")


def test_over_tcp_messages_may_be_split_or_joined_and_pings_are_answered(server):
    with SipClient(server, "TCP") as client:
        client.socket.sendall(b"\r\n\r\n")
        assert client.socket.recv(2) == b"\r\n"
        for piece in pieces(client.request("OPTIONS", "x" * 99) + client.request("REGISTER"), 150):
            client.socket.sendall(piece)
            server.get("/health")  # by which time the piece has been read
        assert [client.receive().start[1] for _ in range(2)] == ["200", "405"]


def test_repeats_begin_one_call_and_ours_go_on_until_they_are_answered(server, app):
    before, script = server.metric("calls_total", protocol="sip"), app.expect({"hang_up": True})
    with SipClient(server) as client:
        invite = client.request("INVITE", client.offer())
        first = client.exchange(invite)
        assert client.exchange(invite) == client.receive() == first
        cancel = invite.partition(b"Content-Type")[0].replace(b"INVITE", b"CANCEL") + b"\r\n"
        assert client.exchange(cancel).start[1] == "200"  # too late to matter
        assert client.status("INVITE", client.offer(), sequence=1) == 482
        assert not script.events
        client.to = first["To"]
        for _ in range(2):
            client.socket.send(client.request("ACK"))
        assert client.expect("BYE", None) == client.expect("BYE")
    assert server.metric("calls_total", protocol="sip") == before + 1


def test_requests_that_are_out_of_order_or_not_the_callers(server, app):
    script = app.expect()
    with SipClient(server) as client:
        client.invite(answer=None)
        client.sequence = 5
        client.invite()  # which shows that the first ACK was lost
        script.started()
        assert client.status("BYE", sequence=3) == 500
        assert (
            client.exchange(client.request("BYE").replace(b">;tag=", b">;tag=x")).start[1] == "481"
        )
        bye = client.request("BYE")
        assert client.exchange(bye) == client.exchange(bye)
        assert client.status("BYE") == 481
    assert script.results() == []


def test_a_call_outlives_its_tcp_connection(server, app):
    script = app.expect({"grammar": "builtin:boolean"}, {"hang_up": True})
    with SipClient(server, "TCP") as client, socket.create_server((HOST, 0)) as phone:
        phone.settimeout(PATIENCE)
        client.address = f"{HOST}:{phone.getsockname()[1]}"
        client.invite()
        client.socket.shutdown(socket.SHUT_WR)
        while client.socket.recv(2000):
            pass
        client.disconnect()
        client.media.press("1")
        with phone.accept()[0] as line:
            assert line.recv(4, socket.MSG_WAITALL) == b"BYE "
    assert script.result()["value"] is True


def test_a_quiet_call_is_asked_and_ends_once_it_is_unknown(impatient, app):
    script = app.expect({"timers": {"no_input": None}})
    with SipClient(impatient) as client:
        client.invite()
        first = client.expect("OPTIONS")
        while (request := client.expect("OPTIONS", None)) == first:
            pass
        client.answer_request(request, 481)
        assert script.results() == []


def test_abandoned_calls_give_back_their_lines_and_ports():
    with udp_socket() as probe:
        low = probe.getsockname()[1] // 2 * 2
    limits = ("--idle-timeout", 1, "--rtp-timeout", 0.2, "--max-calls", 2)
    with serving(*limits, "--media-ports", f"{low}-{low + 20}") as server:
        for _ in range(2):
            with SipClient(server) as unacknowledged, SipClient(server) as vanished:
                with server.stopped():
                    unacknowledged.socket.send(unacknowledged.request("INVITE", vanished.offer()))
                    third = SipClient(server)
                    vanished.socket.send(
                        vanished.request("INVITE", vanished.offer(before=RECOGNIZER))
                    )
                    third.socket.send(third.request("INVITE", third.offer()))
                with third:
                    assert third.receive().start[1] == "486"
                vanished.to = vanished.receive()["To"]
                vanished.socket.send(vanished.request("ACK"))
                unacknowledged.expect("BYE", None)
                vanished.expect("BYE", None)
            eventually(lambda: server.metric("active_calls") == 0)
        assert server.udp_ports() == {server.sip_port, server.rtp_port}


def terms(host, peer, allow=()):
    offer = parse_sections(f"v=0\nc=IN IP4 {host}\nm=audio 4000 RTP/AVP 0\n")
    return Negotiation(Settings(allow=allow), HOST, peer, True).choose(offer)[1]


def test_media_goes_only_to_an_allowed_address():
    assert terms("10.0.0.1", peer="10.0.0.1").target == ("10.0.0.1", 4000)
    assert terms("10.0.0.2", peer="10.0.0.1", allow=["10.0.0.0/24"]).target == ("10.0.0.2", 4000)
    for host, allow in [
        *(("10.0.0.2", ()), ("10.0.1.2", ["10.0.0.0/24"])),
        *(("224.0.0.1", ["0.0.0.0/0"]), ("example.com", ["0.0.0.0/0"])),
    ]:
        with pytest.raises(SipError) as refusal:
            terms(host, "10.0.0.1", allow)
        assert refusal.value.status == 488
    behind_nat = terms(
        "192.168.0.2", peer="192.88.99.1"
    )  # a reserved network that counts as public
    assert behind_nat.is_behind_nat and behind_nat.target[0] == "192.88.99.1"


class Wire(list):
    send = list.append


def test_repeats_slow_down_and_stop_and_kept_responses_are_bounded():
    transactions, wire, outcomes, times = Transactions(32), Wire(), [], []
    transactions.send_until_answered("key", b"BYE", wire, outcomes.append, repeat=True)
    for tick in range(1, 100):
        sent = len(wire)
        transactions.pass_time(0.5)
        times += [tick / 2] * (len(wire) - sent)
    assert times[:6] == [0.5, 1.5, 3.5, 7.5, 11.5, 15.5] and times[-1] < 32
    assert outcomes == [TIMED_OUT] and not len(transactions)
    for number in range(1000):
        transactions.remember(number, bytes(10_000))
    assert transactions.recall(0) is None and transactions.recall(999)
    transactions.pass_time(32)
    assert transactions.recall(999) is None


def spoiled_invites(client, count):
    rng = np.random.default_rng(0)
    offers = [client.offer(), client.offer(ULAW, "a=sendonly", "a=mid:1", before=RECOGNIZER)]
    for number in range(count):
        client.id, offer = f"spoiled{number}", offers[number % 2]
        if rng.random() < 0.5:
            yield client.request("INVITE", mutated(offer.encode(), rng).decode("latin-1"))
        else:
            yield mutated(client.request("INVITE", offer, f"Record-Route: <sip:{HOST};lr>"), rng)


def test_spoiled_messages_are_read_or_refused_and_leave_no_memory(server):
    def read(messages):
        for message in filter(None, map(parse_message, messages)):
            head = response_to(message, (HOST, 1), 400, "tag").decode().replace("\r\n", "")
            assert "\n" not in head and "\r" not in head
            try:
                negotiation = Negotiation(Settings(), HOST, HOST, True)
                offer = (not message.fault and message.contact and sections_of(message)) or []
                negotiation.answer(offer, negotiation.choose(offer), 4000, {})
            except SipError:
                pass

    with SipClient(server) as client:
        messages = list(spoiled_invites(client, 1500 * ROUNDS))
        read(messages)
        broken = [client.request("BYE").replace(b"To: <", b"To: <<")] * 500
    tracemalloc.start()
    try:
        read(broken)
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] < 100_000
    finally:
        tracemalloc.stop()


def names_only_our_ports(data, client):
    """A spoiled number could have the server send to some other program."""
    if (message := parse_message(data)) is None:
        return True
    ours = tuple(line.getsockname()[1] for line in (client.media.socket, client.media.rtcp))
    try:
        offer = sections_of(message) or []
    except SipError:
        offer = []
    audio = [(section.port, section.rtcp_port) for section in offer if section.kind == "audio"]
    return "rport" in message.via.parameters and set(audio) <= {ours}


def test_the_server_outlives_spoiled_invites():
    with serving("--allow", HOST, "--drain-timeout", 0, "--idle-timeout", 600) as server:
        with MrcpClient(server) as good, SipClient(server) as rude, SipClient(server) as probe:
            good.recognize("builtin:boolean")
            for data in spoiled_invites(rude, 300 * ROUNDS):
                if names_only_our_ports(data, rude):
                    rude.socket.send(data)
                    probe.ask("OPTIONS")
            good.media.press("1")
            assert good.instance() == "true"
        assert server.metric("calls_total", protocol="sip") > 0
    assert "Traceback" not in server.log and " ERROR " not in server.log
