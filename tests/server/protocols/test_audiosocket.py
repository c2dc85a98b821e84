import numpy as np
import pytest
import soxr

from tests.server.audio import library_texts, silence, spoken, write_wav
from tests.server.clients import ERROR, AudioSocketClient, VoskClient, pieces
from tests.server.harness import eventually
from tests.speech import say

HANG_UP = {"hang_up": True}
PATIENT = {"no_input": None, "inter_digit": None}


def test_gives_the_text_of_the_recognize_command(server, app, recording):
    script = app.expect()
    with AudioSocketClient(server) as client:
        client.stream(recording.samples)
        client.hang_up()
    assert script.texts() == recording.texts
    about = {"id": str(client.id), "protocol": "audiosocket", "parameters": {}}
    assert script.started() == {"event": "start", "call": about, "state": None}


@pytest.mark.parametrize(("kind", "rate", "size"), [(0x12, 16000, 641), (0x16, 48000, 65535)])
def test_other_rates_and_frame_sizes(server, app, kind, rate, size):
    script, samples = app.expect(), soxr.resample(spoken("nine five"), 8000, rate)
    with AudioSocketClient(server) as client:
        client.send(0x42, b"a type from the future")
        client.stream(samples, kind, size)
        client.send(0x00)
        assert script.texts() == library_texts(samples, rate=rate)


def test_a_hang_up_in_mid_answer_gives_the_answer_and_no_error(server, app):
    script = app.expect()
    with AudioSocketClient(server) as client:
        client.stream(say("nine five"))
        client.hang_up()
    assert script.texts() == library_texts(say("nine five"))
    eventually(lambda: f"call {client.id} ended" in server.log)
    assert all(" INFO " in line for line in server.log.splitlines() if str(client.id) in line)


def test_frames_may_be_split_anywhere(server, app):
    script = app.expect({}, HANG_UP)
    with AudioSocketClient(server, greet=False) as client:
        for piece in pieces(b"\x01\x00\x10" + client.id.bytes + b"\x03\x00\x017\x03\x00\x01#", 2):
            client.socket.sendall(piece)
            server.get("/health")  # by which time the piece has been read
        client.heard()
    assert script.texts() == ["7"]


def test_a_call_must_begin_with_a_uuid(server):
    with AudioSocketClient(server, greet=False) as client:
        client.stream(silence(0.02))
        assert client.receive() == ERROR
    eventually(lambda: "the first frame is not a UUID" in server.log)


def test_the_log_holds_neither_words_nor_keys(server, app):
    script = app.expect({"timers": PATIENT})
    with AudioSocketClient(server) as client, VoskClient(server) as other:
        client.stream(spoken("nine five"))
        client.press("41111111#")
        client.hang_up()
        secrets = [*script.texts(), *other.texts(spoken("nine five")), "41111111"]
    eventually(lambda: f"call {client.id} ended" in server.log)
    assert len(secrets) == 4 and not any(secret in server.log for secret in secrets)


def test_a_prompts_own_echo_does_not_cut_it_off(server, app, site):
    prompt = say("could you put me through to billing")
    write_wav(site / "prompts" / "spoken.wav", prompt)
    script = app.expect({"prompt": ["spoken.wav"], "timers": PATIENT}, HANG_UP)
    with AudioSocketClient(server) as client:
        for number in range(len(prompt) // 160):
            kind, frame = client.receive()
            assert (kind, frame) == (0x10, prompt[160 * number :][:160].tobytes())
            late = silence(0.1 * (number == 0))
            client.stream(np.append(late, np.frombuffer(frame, "<i2") // 5))
        client.stream(np.append(silence(2), spoken("nine five")))
        client.heard()
    assert script.texts() == ["nine five"]
