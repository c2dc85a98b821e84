"""A call's memory must go when it ends. The cycle collector may not come for thousands more."""

from pathlib import Path

from tests.server.audio import beep, silence, write_wav
from tests.server.clients import AudioSocketClient, RtpClient, TwilioClient, VoskClient, WebClient
from tests.server.harness import eventually, serving
from tests.server.sip_clients import MrcpClient, SipClient

HANDLER = f"{Path(__file__).parents[1] / 'handlers.py'}:steer"


def recognizers_alive(server):
    """Apart from that of the call which counts them."""
    with TwilioClient(server, {"do": "count_recognizers"}) as client:
        client.closing()
    eventually(lambda: f"{client.id} -> " in server.log)
    return int(server.log.partition(f"{client.id} -> ")[2].split()[0]) - 1


def test_no_protocol_leaves_its_recogniser_behind():
    with serving("--handler", HANDLER) as server:
        before = recognizers_alive(server)
        with VoskClient(server), AudioSocketClient(server), TwilioClient(server):
            eventually(lambda: server.metric("active_calls") == 3)
            assert recognizers_alive(server) == before + 3
        with RtpClient(server) as client:
            client.send(client.audio(silence(0.1)))
            client.hang_up()
        with WebClient(server, subprotocols=["media"]) as client:
            client.socket.send("MEDIA_START format:ulaw")
            client.socket.recv()
        with WebClient(server, subprotocols=["speech_to_text"]) as client:
            client.send(request="set", id="1", params={"grammar": "builtin:boolean"})
            client.receive()
        with SipClient(server) as answered, SipClient(server) as refused:
            answered.invite()
            assert refused.status("INVITE", refused.offer(("18",))) == 488
        with MrcpClient(server) as client:
            assert client.call("SPEAK").start == "1 401 COMPLETE"
            client.recognize("builtin:boolean")
        eventually(lambda: recognizers_alive(server) == before, patience=20)
    assert "Traceback" not in server.log


def test_a_call_that_ends_in_a_prompt_leaves_nothing_behind(tmp_path):
    prompt = write_wav(tmp_path / "prompt.wav", beep(60))
    with serving("--handler", HANDLER) as server:
        before = recognizers_alive(server)
        with SipClient(server) as client:
            client.invite(None, "X-Do: prompt", f"X-Prompt: {prompt}")
            while len(set(client.media.socket.recv(2048)[12:])) == 1:  # silence
                pass
        eventually(lambda: server.metric("active_calls") == 0)
        eventually(lambda: recognizers_alive(server) == before, patience=5)
