"""Callers. The WebSocket ones use websocket-client, which shares no code with the server."""

import base64
import contextlib
import json
import socket
import struct
import uuid

import numpy as np
import websocket

from offhook.audio.g711 import encode_mulaw
from tests.server.harness import HOST, PATIENCE, eventually, unread_udp_bytes

HANG_UP, ERROR = (0x00, b""), (0xFF, b"")  # AudioSocket's last frames


def pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


class WebClient:
    def __init__(self, server, path="/", **options):
        line = socket.create_connection((HOST, server.port), PATIENCE)  # so no proxy is consulted
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        if server.tls:
            line = server.tls.wrap_socket(line, server_hostname=HOST)
        self.socket = websocket.create_connection(server.url(path), socket=line, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.shutdown()

    def send(self, **message):
        self.socket.send(json.dumps(message))

    def receive(self):
        return json.loads(self.socket.recv())

    def closing(self):
        """Read to the close frame, and return its code and reason."""
        while (frame := self.socket.recv_frame()).opcode != websocket.ABNF.OPCODE_CLOSE:
            pass
        return int.from_bytes(frame.data[:2]), frame.data[2:].decode()


class VoskClient(WebClient):
    def stream(self, audio, size=3200):
        """Block on one reply for each message, as Vosk's clients do."""
        replies = []
        for piece in pieces(bytes(audio), size):
            self.socket.send_binary(piece)
            replies.append(self.receive())
        return replies

    def finish(self, word="eof"):
        self.socket.send(f'{{"{word}" : 1}}')
        return self.receive()

    def finals(self, audio, size=3200):
        return [reply for reply in [*self.stream(audio, size), self.finish()] if reply.get("text")]

    def texts(self, audio, size=3200):
        return [reply["text"] for reply in self.finals(audio, size)]


class Dialplan(WebClient):
    """As Asterisk's res_speech_aeap speaks."""

    def __init__(self, server, path="/", codec="slin", **params):
        super().__init__(server, path, subprotocols=["speech_to_text"])
        self.setup = self.ask("setup", version="0.1.0", codecs=[{"name": codec}], params=params)

    def ask(self, kind, **fields):
        self.send(request=kind, id="a1", **fields)
        response = self.receive()
        assert (response.pop("response"), response.pop("id")) == (kind, "a1")
        return response

    def set(self, **params):
        return self.ask("set", params=params)

    def get(self, name):
        return self.ask("get", params=[name])["params"][name]

    def stream(self, audio):
        for piece in pieces(bytes(audio), 320):
            self.socket.send_binary(piece)

    def background(self, audio):
        """Return the results as the dialplan numbers them."""
        self.stream(audio)
        request = self.receive()
        self.send(response=request["request"], id=request["id"])
        return request["params"]["results"][::-1]


class TwilioClient(WebClient):
    def __init__(self, server, parameters=None, **options):
        super().__init__(server, "/twilio", **options)
        self.id, self.time = f"CA{uuid.uuid4().hex}", 0
        self.send(event="connected", protocol="Call", version="1.0.0")
        start = {"streamSid": "MZ1", "callSid": self.id, "customParameters": parameters or {}}
        self.send(event="start", start=start)

    def stream(self, samples, track="inbound"):
        for piece in pieces(encode_mulaw(samples).tobytes(), 160):
            payload = base64.b64encode(piece).decode()
            media = {"track": track, "timestamp": str(self.time), "payload": payload}
            self.send(event="media", media=media)
            self.time += 20 if track == "inbound" else 0

    def press(self, keys):
        for key in keys:
            self.send(event="dtmf", dtmf={"track": "inbound_track", "digit": key})


class AudioSocketClient:
    """Written from Asterisk's description of the protocol."""

    def __init__(self, server, greet=True):
        self.socket = socket.create_connection((HOST, server.audiosocket_port), PATIENCE)
        self._reader, self.id = self.socket.makefile("rb"), uuid.uuid4()
        if greet:
            self.send(0x01, self.id.bytes)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._reader.close()
        self.socket.close()

    def send(self, kind, payload=b""):
        self.socket.sendall(struct.pack(">BH", kind, len(payload)) + payload)

    def stream(self, samples, kind=0x10, size=320):
        audio = pieces(samples.astype("<i2").tobytes(), size)
        self.socket.sendall(b"".join(struct.pack(">BH", kind, len(p)) + p for p in audio))

    def press(self, keys):
        for key in keys:
            self.send(0x03, key.encode())

    def receive(self):
        kind, length = struct.unpack(">BH", self._reader.read(3))
        return kind, self._reader.read(length)

    def heard(self, ending=HANG_UP):
        """Return all the audio up to the server's last frame."""
        audio = b""
        while (frame := self.receive()) != ending:
            assert frame[0] == 0x10 and len(frame[1]) == 320
            audio += frame[1]
        return np.frombuffer(audio, "<i2")

    def hang_up(self):
        """Close as Asterisk does, with no frame, but let the server read what was sent."""
        self.socket.shutdown(socket.SHUT_WR)
        with contextlib.suppress(ConnectionResetError):
            self._reader.read()


class RtpClient:
    """Its counters start just short of wrapping."""

    def __init__(self, server):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.settimeout(PATIENCE)
        self.socket.connect((HOST, server.rtp_port))
        self.source, self.sequence, self.timestamp = 0x1234, 2**16 - 20, 2**32 - 4000

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def packet(self, kind, payload, samples=0, flags=0, before=b"", after=b""):
        counters = (self.sequence % 2**16, self.timestamp % 2**32, self.source)
        self.sequence, self.timestamp = self.sequence + 1, self.timestamp + samples
        return struct.pack(">BBHII", 0x80 | flags, kind, *counters) + before + payload + after

    def audio(self, samples, **layout):
        frames = pieces(samples, 160)
        return [self.packet(11, f.astype(">i2").tobytes(), len(f), **layout) for f in frames]

    def key(self, code, kind=101):
        """A press as RFC 4733 has it: two updates, and the end three times."""
        states = [(0, 160), (0, 320), *[(0x80, 480)] * 3]
        packets = [self.packet(kind, struct.pack(">BBH", code, end | 10, n)) for end, n in states]
        self.timestamp += 800
        return packets

    def send(self, packets):
        for number, packet in enumerate(packets, 1):
            self.socket.send(packet)
            if number % 100 == 0:  # more could overflow the server's buffer
                eventually(lambda: not unread_udp_bytes(self.socket.getpeername()[1]))

    def hang_up(self):
        report, goodbye = (
            struct.pack(">BBHI", *k, 1, self.source) for k in [(128, 201), (129, 203)]
        )
        self.socket.send(report + goodbye)
