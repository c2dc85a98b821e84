"""Calls that are dialled straight to the handler or webhook."""

import re
import struct

import numpy as np
import pytest
import soxr
from G722 import G722

from offhook.audio.g711 import encode_alaw, encode_mulaw
from tests.server.audio import beep, silence, spoken
from tests.server.clients import pieces
from tests.server.harness import HOST
from tests.server.sip_clients import ULAW, Media, SipClient

HANG_UP = {"hang_up": True}
PAIR = {"grammar": "builtin:digits?length=2"}


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_gives_the_text_of_the_recognize_command(server, app, recording, transport):
    script = app.expect()
    with SipClient(server, transport, dialled="*80#") as client:
        client.invite(None, "X-Account: 7")
        script.started()
        client.media.stream(recording.samples)
        assert client.status("BYE") == 200
    assert script.texts() == recording.texts
    about = {"caller": "+15551234", "caller_name": "Ann Lee", "dialled": "*80#", "x-account": "7"}
    assert script.started()["call"] == {"id": client.id, "protocol": "sip", "parameters": about}


def test_prompts_and_our_bye_follow_the_offer_and_the_route(server, app):
    app.expect({"prompt": "short", "hang_up": True})
    hops = [f"<sip:{name}@{HOST};lr>" for name in ("near", "far")]
    with SipClient(server) as client:
        offer = client.offer(("18 8 0",), "m=video 9 RTP/AVP 31")
        answer = client.invite(offer, *(f"Record-Route: {hop}" for hop in hops))
        assert re.findall(r"m=\w+ (\d)\d* (.*)\r", answer.body)[1] == ("0", "RTP/AVP 31")
        assert b"".join(client.media.prompt(10)) == encode_alaw(beep(0.2)).tobytes()
        bye = client.expect("BYE")
        report = client.media.rtcp.recv(2000)
    assert re.findall("Record-Route: (.*)\r", answer.head) == hops
    assert re.findall("Route: (.*)\r", bye.head) == hops
    assert (bye.start[1], bye["From"]) == (f"sip:ann@{client.address}", answer["To"])
    assert report[1] == 200 and struct.unpack(">II", report[20:28]) == (10, 1600)


def test_g722_both_ways(server, app):
    script = app.expect({"prompt": "short", "barge_in": False}, HANG_UP)
    coded = G722(16000, 64000).encode(soxr.resample(spoken("nine five"), 8000, 16000))
    with SipClient(server) as client:
        client.invite(client.offer(("9",)))
        packets = [client.media.socket.recv(2000) for _ in range(11)]  # the last is a keep-alive
        client.media.send(client.media.packet(9, piece, 160) for piece in pieces(coded, 160))
        client.expect("BYE")
    assert script.texts() == ["nine five"]
    assert np.diff([int.from_bytes(packet[4:8]) for packet in packets[:2]]) % 2**32 == 160
    heard = np.array(G722(16000, 64000).decode(b"".join(packet[12:] for packet in packets[:10])))
    wide = soxr.resample(beep(0.2), 8000, 16000)
    assert (
        max(np.corrcoef(heard[500 + n : 2500 + n], wide[500:2500])[0, 1] for n in range(40)) > 0.98
    )


def test_keys_by_the_negotiated_event_type_and_by_info(server, app):
    script = app.expect({"prompt": "long"}, HANG_UP)
    with SipClient(server) as client:
        assert "a=rtpmap:96 telephone-event/8000" in client.invite().body
        client.media.prompt(1)
        client.media.send(client.media.key(9, 101))  # which was not negotiated
        client.media.press("1")
        info = client.request("INFO", "Signal=2\r\nDuration=160\r\n", kind="application/dtmf-relay")
        assert client.exchange(info).start[1] == client.exchange(info).start[1] == "200"
        assert client.status("INFO", "Signal=?", kind="application/dtmf-relay") == 400
        assert client.status("INFO", "<a/>", kind="application/xml") == 415
        assert client.status("INFO", "11", kind="application/dtmf") == 200
        client.expect("BYE")
    assert script.result()["value"] == "12"


def test_a_phone_that_is_handed_the_audio_may_use_its_own_event_type(server, app):
    script = app.expect(PAIR | {"prompt": "long"}, HANG_UP)
    with SipClient(server) as pbx, SipClient(server) as phone:
        pbx.invite(pbx.offer(("0 101", "a=rtpmap:101 telephone-event/8000")))
        pbx.media.prompt(1)
        pbx.invite(phone.offer(("0 101", "a=rtpmap:101 telephone-event/8000")))
        phone.media.socket.connect(pbx.media.socket.getpeername())
        phone.media.send([phone.media.packet(97, bytes(20), 160)])  # too long to be a key
        phone.media.send([*phone.media.key(4, 96), *phone.media.key(2, 96)])
        pbx.expect("BYE")
    assert script.result()["value"] == "42"


def test_an_invite_with_no_offer_gets_ours(server, app):
    script = app.expect(PAIR | {"prompt": "long"}, HANG_UP)
    with SipClient(server) as client:
        offer = client.invite(
            "", answer=client.offer(("8 101", "a=rtpmap:101 telephone-event/8000"))
        )
        assert "RTP/AVP 0 8 9 101" in offer.body
        assert client.media.socket.recv(2000)[1] & 0x7F == 8
        client.media.send([*client.media.key(4), *client.media.key(2)])
        client.expect("BYE")
    assert script.result()["value"] == "42"


@pytest.mark.parametrize(("direction", "host"), [("sendonly", HOST), ("sendrecv", "0.0.0.0")])
def test_on_hold_nothing_is_heard_and_the_call_may_come_back_elsewhere(
    server, app, direction, host
):
    script = app.expect(PAIR | {"prompt": "long"}, HANG_UP)
    with SipClient(server) as client:
        first = client.invite()
        client.media.prompt(1)
        assert client.invite().body == first.body  # a mere refresh
        held = client.invite(client.offer(ULAW, f"a={direction}", host=host))
        assert "a=recvonly" in held.body
        assert re.search(r"o=\w+ \d+ (\d+)", held.body)[1] == "2"
        client.media.stream(spoken("four one five nine"))
        old, client.media = client.media, Media()
        client.media.source += 1
        client.invite()
        old.close()
        client.media.prompt(1)
        client.media.stream(spoken("nine five"))
        client.expect("BYE")
    assert [result["value"] for result in script.results()] == ["95"]


def test_a_refused_re_invite_leaves_the_call_as_it_was(server, app):
    script = app.expect(PAIR, HANG_UP)
    with SipClient(server) as client:
        client.invite()
        assert client.status("INVITE", client.offer(("18",))) == 488
        assert client.status("UPDATE") == 200
        client.media.press("42")
        client.expect("BYE")
    assert script.result()["value"] == "42"


def test_a_stranger_cannot_speak_into_a_call(server, app):
    script = app.expect(PAIR, HANG_UP)
    with SipClient(server) as client:
        client.invite()
        stranger = Media()
        stranger.socket.connect(client.media.socket.getpeername())
        stranger.source += 1
        client.media.stream(silence(0.1))
        stranger.press("99")
        stranger.close()
        client.media.press("42")
        client.expect("BYE")
    assert script.result()["value"] == "42"


def test_rtcp_reports_loss_and_says_goodbye(server, app):
    script = app.expect(PAIR, HANG_UP)
    with SipClient(server) as client:
        client.invite()
        packets = [
            client.media.packet(0, encode_mulaw(silence(0.02)).tobytes(), 160) for _ in range(40)
        ]
        client.media.send(packets[:5] + packets[7:])
        client.media.press("42")
        client.expect("BYE")
        while (report := client.media.rtcp.recv(2000))[-7] != 203:
            pass
    source, losses, highest = struct.unpack_from(">III", report, 28 if report[1] == 200 else 8)
    assert (source, losses & 0xFFFFFF, highest >> 16) == (client.media.source, 2, 1)
    assert script.result()["value"] == "42"


def test_a_transfer_that_fails_leaves_the_caller_with_us_and_one_that_works_ends_the_call(
    server, app
):
    steps = (
        {"transfer": "555"},
        {"transfer": "tel:+15550000"},
        {"transfer": "sip:desk@example.com"},
    )
    script = app.expect(*steps)
    with SipClient(server) as client:

        def report(text, state="active"):
            headers = ("Event: refer", f"Subscription-State: {state}")
            assert (
                client.status("NOTIFY", f"SIP/2.0 {text}", *headers, kind="message/sipfrag") == 200
            )

        def refer(target, status):
            while (request := client.expect("REFER", None))["Refer-To"] != target:
                pass  # the last one, repeated
            client.answer_request(request, status)

        client.invite()
        refer(f"<sip:555@{client.address}>", 403)
        refer("<tel:+15550000>", 202)
        report("100 Trying")
        report("486 Busy Here", "terminated")
        refer("<sip:desk@example.com>", 202)
        report("200 OK", "terminated")
        client.expect("BYE")
    events = [event["event"] for event in script.ended()]
    assert events == ["start", "transfer-failed", "transfer-failed", "end"]


def test_a_target_cannot_add_headers_and_the_fault_reaches_the_caller(server, app):
    app.expect({"transfer": "sip:a@example.com>\r\nRoute: <sip:b@example.com"})
    with SipClient(server) as client:
        client.invite()
        assert "cause=500" in client.expect("BYE")["Reason"]
