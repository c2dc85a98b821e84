"""Recognitions: results, timers, keys, and requests that overlap."""

import re

import numpy as np
import pytest

from offhook import Timers
from offhook.audio.g711 import decode_mulaw, encode_mulaw
from offhook.server.protocols.mrcp.parameters import Parameters
from tests.audio.tones import key_tones
from tests.server.audio import library_matches, silence, spoken
from tests.server.harness import eventually, unread_udp_bytes
from tests.server.sip_clients import ULAW, MrcpClient
from tests.speech import say

DIGITS, PAIR = "builtin:grammar/digits", "builtin:grammar/digits?length=2"


@pytest.fixture
def client(server):
    with MrcpClient(server) as client:
        yield client


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_gives_the_librarys_results(server, transport):
    speech = decode_mulaw(encode_mulaw(spoken("four one five nine")))
    [expected] = library_matches(speech, nbest=5, threshold=0)
    with MrcpClient(server, transport) as client:
        client.recognize(DIGITS, N_Best_List_Length=5, Confidence_Threshold=0)
        client.media.stream(speech)
        began = client.next()
        assert (began.start, began["Input-Type"]) == ("START-OF-INPUT 1 IN-PROGRESS", "speech")
        cause, found = client.completion()
        assert client.call("GET-RESULT").body.count("<interpretation") == len(found)
        assert client.status("BYE") == 200
    assert cause == "000 success" and found[0].get("grammar") == DIGITS
    assert [(float(f.get("confidence")), f[0].text, f[1].text) for f in found] == [
        (each.confidence, each.value, each.text) for each in expected.alternatives
    ]


def test_the_answer_follows_the_offer(client):
    control, audio = client.answer.body.split("m=")[1:]
    assert control.split("\r\n")[1:] == [
        *("a=setup:passive", "a=connection:new", f"a=channel:{client.channel}", "a=cmid:1", "")
    ]
    assert re.match(r"audio \d*[02468] RTP/AVP 0 96\r", audio)
    assert "a=recvonly" in audio and "a=mid:1" in audio


def test_each_question_has_its_own_grammars_and_the_match_is_named(client):
    client.recognize("builtin:speech/boolean", "file://menus/drinks")
    client.media.stream(spoken("orange juice"))
    _, [drink] = client.completion()
    assert (drink.get("grammar"), drink.find("instance/drink").text) == ("file://menus/drinks", "J")
    client.recognize(DIGITS, "builtin:dtmf/boolean")
    client.media.press("1#")
    assert client.next()["Input-Type"] == "dtmf"
    _, [keyed] = client.completion()
    assert (keyed.get("grammar"), keyed[0].text) == ("builtin:dtmf/boolean", "true")
    assert keyed[1].attrib == {"mode": "dtmf"}


@pytest.mark.parametrize(
    ("grammar", "text", "headers", "cause"),
    [
        (PAIR, "strawberry marmalade", {}, "001 no-match"),
        (
            DIGITS,
            "four one five nine",
            {"Recognition_Timeout": 600, "Confidence_Threshold": 0},
            "008",
        ),
        (PAIR, "orange juice", {"Recognition_Timeout": 600}, "015 no-match-maxtime"),
        (DIGITS + "?length=6", "four two seven one", {}, "013 partial-match"),
        (PAIR, "strawberry marmalade", {"Confidence_Threshold": 0}, "000 success"),
        ("builtin:dtmf/digits", "nine five", {"No_Input_Timeout": 1500}, "002 no-input-timeout"),
    ],
)
def test_completion_causes(client, grammar, text, headers, cause):
    client.recognize(grammar, **headers)
    client.media.stream(np.concatenate([spoken(text), silence(1)]))
    given, found = client.completion()
    assert given.startswith(cause) and bool(found) == ("success" in given)


def test_a_no_match_gives_its_reason(client):
    client.recognize(PAIR)
    client.media.press("1#")
    assert client.next().start.startswith("START-OF-INPUT")
    event = client.next()
    assert event["Completion-Cause"] == "001 no-match"
    assert event["Completion-Reason"] == '"incomplete"'


def test_a_result_cannot_be_judged_again_and_its_audio_is_not_saved(client):
    for wish, uri in [("true", ""), ("false", None)]:
        client.recognize(PAIR, Save_Waveform=wish)
        client.media.press("42")
        assert client.next().start.startswith("START-OF-INPUT")
        assert client.next()["Waveform-URI"] == uri
    refusal = client.call("GET-RESULT", N_Best_List_Length=3)
    assert (refusal.start, refusal["N-Best-List-Length"]) == ("3 403 COMPLETE", "3")


def test_unset_timers_are_the_librarys_and_so_stretch(client):
    assert Parameters({}).timers() == Timers()
    groups = np.concatenate([say("four two seven"), silence(1.1), spoken("one two three")])
    client.recognize(DIGITS + "?length=6")
    client.media.stream(groups)
    assert client.instance() == "427123"
    client.recognize(DIGITS + "?length=6", Speech_Incomplete_Timeout=1100)
    client.media.stream(groups)
    assert client.completion()[0] == "013 partial-match"


def test_a_low_sensitivity_lets_faint_speech_pass(client):
    client.recognize(PAIR, Sensitivity_Level=0.2, No_Input_Timeout=0)
    client.media.stream(np.concatenate([spoken("seven three two") // 20, spoken("nine five")]))
    assert client.instance() == "95"


def test_the_speech_timers_decide_whether_a_pause_ends_the_answer(client):
    speech = np.concatenate([say("nine five"), silence(1.5), say("nine five"), silence(3)])
    client.recognize(DIGITS, Speech_Complete_Timeout=2500)  # which lengthens the other too
    client.media.stream(speech)
    assert client.instance() == "9595"
    client.recognize(DIGITS, Speech_Incomplete_Timeout=700)
    client.media.stream(speech)
    assert client.instance() == "95"


def test_the_no_input_timer_can_be_held(client):
    client.recognize(PAIR, Start_Input_Timers="false", No_Input_Timeout=100)
    client.media.stream(silence(2))
    client.media.press("42")
    assert client.instance() == "42"
    assert client.call("START-INPUT-TIMERS").start == "2 200 COMPLETE"  # too late, and harmless
    client.recognize(PAIR, Start_Input_Timers="false", No_Input_Timeout=100)
    assert client.call("START-INPUT-TIMERS").start == "4 200 COMPLETE"
    client.media.stream(silence(0.5))
    assert client.completion() == ("002 no-input-timeout", [])


def test_timers_run_with_no_audio(impatient):
    with MrcpClient(impatient) as client:
        client.recognize(PAIR, No_Input_Timeout=100)
        assert client.completion() == ("002 no-input-timeout", [])


def test_the_time_between_questions_is_not_silence(client):
    for _ in range(2):
        client.recognize(PAIR, No_Input_Timeout=1000)
        client.media.stream(silence(0.2))
        client.media.press("42")
        assert client.instance() == "42"
        client.media.timestamp += 80_000


def test_speech_from_before_a_question_does_not_answer_it_when_the_server_lags(server, client):
    client.call("GET-PARAMS")
    with server.stopped():
        client.media.stream(say("nine five"))
        client.post("RECOGNIZE", DIGITS, Content_Type="text/uri-list")
    assert client.next().start == "2 200 IN-PROGRESS"
    client.media.stream(spoken("seven three two"))
    assert client.instance() == "732"


def stream_until_read(client, samples):
    client.media.stream(samples)
    eventually(lambda: not unread_udp_bytes(client.media.socket.getpeername()[1]))
    client.call("GET-PARAMS")


@pytest.mark.parametrize("cut", [4000, 6400, 7200])
@pytest.mark.parametrize("is_lagging", [False, True])
def test_half_a_word_from_before_a_question_is_no_part_of_it(server, client, cut, is_lagging):
    """The rest of the word is never sent, or is dropped since the server has yet to hear it."""
    speech = say("nine five")
    stream_until_read(client, speech[: cut - 1600 * is_lagging])
    with server.stopped():
        client.media.stream(speech[cut - 1600 :] if is_lagging else speech[:0])
        client.post("RECOGNIZE", DIGITS, Content_Type="text/uri-list")
    assert client.next().start == "2 200 IN-PROGRESS"
    client.media.stream(spoken("seven three two"))
    assert client.instance() == "732"


def test_a_tone_that_is_sounding_as_a_question_begins_is_one_key(client):
    tones = key_tones("12", tone=0.5)
    stream_until_read(client, tones[:3200])
    client.recognize(PAIR)
    client.media.stream(tones[3200:])
    assert client.instance() == "12"


def test_the_timers_and_the_terminator_of_keys(client):
    client.recognize(DIGITS, DTMF_Interdigit_Timeout=500)
    client.media.stream(np.concatenate([key_tones("12"), silence(0.8)]))
    assert client.instance() == "12"
    client.recognize(DIGITS, DTMF_Term_Char="*")
    client.media.press("34*")
    assert client.instance() == "34"
    client.recognize(PAIR, DTMF_Term_Timeout=5000)
    client.media.press("567")
    assert client.completion()[0] == "001 no-match"


@pytest.mark.parametrize(
    ("headers", "value"),
    [
        ({"DTMF_Buffer_Time": 600_000}, "12"),
        ({"DTMF_Buffer_Time": 600_000, "Clear_DTMF_Buffer": "true"}, "23"),
        ({"DTMF_Buffer_Time": 0}, "23"),
    ],
)
def test_keys_typed_ahead(client, headers, value):
    assert client.status("INFO", "Signal=1\r\n", kind="application/dtmf-relay") == 200
    client.recognize(PAIR, **headers)
    client.media.press("23")
    assert client.instance() == value


def test_stop_ends_a_recognition_with_no_event_and_nothing_left_over(client):
    assert client.call("STOP")["Active-Request-Id-List"] is None
    client.recognize(DIGITS)
    client.media.press("7")
    assert client.next().start == "START-OF-INPUT 2 IN-PROGRESS"
    stopped = client.call("STOP")
    assert (stopped.start, stopped["Active-Request-Id-List"]) == ("3 200 COMPLETE", "2")
    client.recognize(PAIR)
    client.media.press("42")
    assert client.instance() == "42"


def test_a_second_recognize_waits_or_cancels_the_first(client):
    def queue():
        assert client.call("RECOGNIZE", PAIR, Content_Type="text/uri-list").start.endswith(
            "PENDING"
        )

    client.recognize(PAIR, Cancel_If_Queue="true")
    cancelled = client.call("RECOGNIZE", PAIR, Content_Type="text/uri-list")
    assert cancelled.start == "RECOGNITION-COMPLETE 1 COMPLETE"
    assert cancelled["Completion-Cause"] == "011 cancelled"
    assert client.next().start == "2 200 IN-PROGRESS"
    for _ in range(3):
        queue()
    assert client.call("STOP", Active_Request_Id_List=3)["Active-Request-Id-List"] == "3"
    assert client.call("DEFINE-GRAMMAR", Content_Id="x").start == "7 402 COMPLETE"
    client.media.press("42*")
    assert [client.completion()[0][:3] for _ in range(3)] == ["000", "001", "011"]


def test_parameters_hold_for_the_session_unless_a_request_gives_its_own(client):
    assert client.call("SET-PARAMS", dtmf_term_char="*", no_input_timeout=7).start.endswith(
        "200 COMPLETE"
    )
    assert client.call("SET-PARAMS", Speed_Vs_Accuracy=0.5).start.endswith("201 COMPLETE")
    for status, bad in [
        (404, {"Confidence_Threshold": "nan"}),
        (404, {"N_Best_List_Length": 0}),
        (403, {"Voice_Gender": "male"}),
        (409, {"Recognition_Mode": "hotword"}),
        (409, {"Speech_Language": "fr-FR"}),
    ]:
        response = client.call("SET-PARAMS", No_Input_Timeout=9, **bad)
        assert response.start.endswith(f"{status} COMPLETE")
        assert all(response[name.replace("_", "-")] == str(value) for name, value in bad.items())
    some, every = client.call("GET-PARAMS", No_Input_Timeout=""), client.call("GET-PARAMS")
    assert (some["No-Input-Timeout"], some["DTMF-Term-Char"]) == ("7", None)
    assert (every["DTMF-Term-Char"], every["Recognition-Timeout"]) == ("*", "10000")
    client.recognize(DIGITS, No_Input_Timeout=0, Speech_Language="en-GB")
    client.media.stream(silence(0.5))
    client.media.press("1*")
    assert client.instance() == "1"
    client.recognize(DIGITS)
    client.media.stream(silence(0.5))
    assert client.completion()[0] == "002 no-input-timeout"
    refusal = client.call("RECOGNIZE", DIGITS, Content_Type="text/uri-list", Speech_Language="zh")
    assert refusal["Completion-Cause"] == "010 language-unsupported"


def test_sessions_may_share_a_connection_and_one_may_end(server, client):
    with MrcpClient(server, sharing=client) as other:
        client.recognize(PAIR)
        other.recognize(DIGITS)
        assert other.status("BYE") == 200
        last = other.next()
        assert (last["Channel-Identifier"], last["Completion-Cause"][:3]) == (other.channel, "006")
        assert other.call("STOP").start == "2 405 COMPLETE"
    client.media.press("42")
    assert client.instance() == "42"


def test_a_session_ends_with_its_control_connection(server, client):
    client.recognize(PAIR)
    client.replies.close()
    client.control.close()
    client.expect("BYE")
    eventually(lambda: f"call {client.channel[:8]} ended" in server.log)


def test_a_re_invite_may_give_the_resource_back(client):
    client.recognize(PAIR)
    removed = ["m=application 0 TCP/MRCPv2 1", "a=resource:speechrecog"]
    assert "m=application 0 " in client.invite(client.offer(ULAW, before=removed)).body
    assert client.call("STOP").start == "2 405 COMPLETE"
