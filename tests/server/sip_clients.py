"""A SIP phone and an MRCP client, written from the RFCs. They share no code with the server."""

import contextlib
import re
import socket
import uuid
from dataclasses import dataclass, replace
from xml.etree import ElementTree

from offhook.audio.g711 import encode_mulaw
from tests.server.clients import RtpClient, pieces
from tests.server.harness import HOST, PATIENCE

ULAW = "0 96", "a=rtpmap:96 telephone-event/8000"
RECOGNIZER = (
    "m=application 9 TCP/MRCPv2 1",
    *("a=setup:active", "a=connection:new", "a=resource:speechrecog", "a=cmid:1"),
)


@dataclass
class Message:
    start: list
    head: str
    body: str

    def __getitem__(self, name):
        found = re.search(rf"(?im)^{name}: *(.*?)\r?$", self.head)
        return found and found[1]


def split_message(data):
    head, _, body = data.decode().partition("\r\n\r\n")
    start, _, head = head.partition("\r\n")
    return Message(start.split(), head, body)


def read_message(reader):
    data = b""
    while (line := reader.readline()) != b"\r\n":
        assert line, "the server closed the connection"
        data += line
    length = re.search(rb"Content-Length: (\d+)", data)
    return data + line + reader.read(int(length[1]) if length else 0)


def udp_socket(port=0):
    line = socket.socket(type=socket.SOCK_DGRAM)
    line.settimeout(PATIENCE)
    line.bind((HOST, port))
    return line


class Media(RtpClient):
    def __init__(self):
        self.socket, self.rtcp = udp_socket(), udp_socket()
        self.source, self.sequence, self.timestamp = 0x1234, 2**16 - 20, 2**32 - 4000

    def close(self):
        self.socket.close()
        self.rtcp.close()

    def send(self, packets):
        with contextlib.suppress(ConnectionRefusedError):  # the server may answer and hang up first
            super().send(packets)

    def stream(self, samples):
        self.send([self.packet(0, p, len(p)) for p in pieces(encode_mulaw(samples).tobytes(), 160)])

    def press(self, keys):
        for key in keys:
            self.send(self.key("0123456789*#".index(key), 96))

    def prompt(self, frames):
        """The payloads of so many packets, less the mu-law silence that keeps a line open."""
        heard = []
        while len(heard) < frames:
            heard += [p for p in [self.socket.recv(2000)[12:]] if p != b"\xff" * 160]
        return heard


class SipClient:
    def __init__(self, server, transport="UDP", dialled="800"):
        self.transport, self.uri = transport, f"sip:{dialled}@{HOST}:{server.sip_port}"
        self.socket = udp_socket() if transport == "UDP" else socket.socket()
        self.socket.settimeout(PATIENCE)
        self.socket.connect((HOST, server.sip_port))
        self._reader, self.media = self.socket.makefile("rb"), Media()
        self.address = "{}:{}".format(*self.socket.getsockname())
        self.id, self.to, self.sequence = uuid.uuid4().hex, f"<{self.uri}>", 0
        self._unread = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if "tag=" in self.to:
            with contextlib.suppress(OSError):
                self.socket.send(self.request("BYE"))
        self.disconnect()
        self.media.close()

    def disconnect(self):
        self._reader.close()
        self.socket.close()

    def offer(self, formats=ULAW, *more, host=HOST, before=()):
        port, rtcp = self.media.socket.getsockname()[1], self.media.rtcp.getsockname()[1]
        lines = ["v=0", f"o=- 1 1 IN IP4 {HOST}", "s=-", f"c=IN IP4 {host}", "t=0 0", *before]
        lines += [f"m=audio {port} RTP/AVP {formats[0]}", *formats[1:], f"a=rtcp:{rtcp}", *more]
        return "\r\n".join([*lines, ""])

    def request(self, method, body="", *headers, kind="application/sdp", sequence=None):
        self.sequence += method not in ("ACK", "CANCEL") and sequence is None
        lines = [
            f"{method} {self.uri} SIP/2.0",
            f"Via: SIP/2.0/{self.transport} {self.address};rport;branch=z9hG4bK{uuid.uuid4().hex}",
            f'From: "Ann Lee" <sip:+15551234@{HOST}>;tag=ours',
            f"To: {self.to}",
            f"Call-ID: {self.id}",
            f"CSeq: {sequence or self.sequence} {method}",
            f"Contact: <sip:ann@{self.address}>",
            *headers,
            *[f"Content-Type: {kind}"] * bool(body),
            f"Content-Length: {len(body.encode())}",
        ]
        return "\r\n".join([*lines, "", body]).encode()

    def receive(self):
        is_udp = self.transport == "UDP"
        return split_message(self.socket.recv(1 << 16) if is_udp else read_message(self._reader))

    def exchange(self, data):
        """Send a request, and return its response. The server's own requests are kept."""
        self.socket.sendall(data)
        branch = re.search(rb"branch=\w+", data)[0].decode()
        order = re.search(rb"CSeq: (.*)\r", data)
        while True:
            message = self.receive()
            if message.start[0] != "SIP/2.0":
                self._unread.append(message)
            elif branch in message.head and (not order or message["CSeq"] == order[1].decode()):
                return message

    def ask(self, *arguments, **options):
        return self.exchange(self.request(*arguments, **options))

    def status(self, *arguments, **options):
        return int(self.ask(*arguments, **options).start[1])

    def invite(self, offer=None, *headers, answer=""):
        response = self.ask("INVITE", self.offer() if offer is None else offer, *headers)
        assert response.start[1] == "200", response
        self.to = response["To"]
        if port := re.search(r"m=audio ([1-9]\d*)", response.body):
            self.media.socket.connect((HOST, int(port[1])))
        if answer is not None:
            self.socket.sendall(self.request("ACK", answer))
        return response

    def expect(self, method, status=200):
        """Wait for a request of the server's, and answer it unless `status` is None."""
        while (message := self._unread.pop(0) if self._unread else self.receive()).start[
            0
        ] != method:
            pass
        if status:
            self.answer_request(message, status)
        return message

    def answer_request(self, request, status):
        copied = [f"{name}: {request[name]}" for name in ("Via", "From", "To", "Call-ID", "CSeq")]
        lines = [f"SIP/2.0 {status} Fine", *copied, "Content-Length: 0", "", ""]
        self.socket.sendall("\r\n".join(lines).encode())


def mrcp_message(method, number, channel, body=b"", version="2.0", **headers):
    fields = {"Channel_Identifier": channel, **headers} | (
        {"Content_Length": len(body)} if body else {}
    )
    lines = "".join(f"{name.replace('_', '-')}: {value}\r\n" for name, value in fields.items())
    rest = f" {method} {number}\r\n{lines}\r\n".encode() + body
    return f"MRCP/{version} {len(rest) + 17:08}".encode() + rest


class MrcpClient(SipClient):
    def __init__(self, server, transport="UDP", sharing=None):
        super().__init__(server, transport)
        self.answer = self.invite(self.offer(ULAW, "a=sendonly", "a=mid:1", before=RECOGNIZER))
        self.channel = re.search(r"a=channel:(\S+)", self.answer.body)[1]
        self.control_port = int(re.search(r"m=application (\d+)", self.answer.body)[1])
        if sharing:
            self.control, self.replies = sharing.control, sharing.replies
        else:
            self.control = socket.create_connection((HOST, self.control_port), PATIENCE)
            self.replies = self.control.makefile("rb")
        self.number, self._owns_control = 0, not sharing

    def __exit__(self, *_):
        super().__exit__()
        if self._owns_control:
            self.replies.close()
            self.control.close()

    def post(self, method, body="", **headers):
        self.number += 1
        content = body if isinstance(body, bytes) else body.encode()
        self.control.sendall(mrcp_message(method, self.number, self.channel, content, **headers))

    def next(self):
        data = read_message(self.replies)
        message = split_message(data)
        assert int(message.start[1]) == len(data)
        return replace(message, start=" ".join(message.start[2:]))

    def call(self, method, body="", **headers):
        self.post(method, body, **headers)
        return self.next()

    def recognize(self, *uris, **headers):
        response = self.call(
            "RECOGNIZE", "\r\n".join(uris), Content_Type="text/uri-list", **headers
        )
        assert response.start == f"{self.number} 200 IN-PROGRESS", response
        assert response["Channel-Identifier"] == self.channel

    def completion(self):
        """Return the cause, and each interpretation."""
        while (event := self.next()).start.startswith("START-OF-INPUT"):
            pass
        assert re.fullmatch(r"\w+-COMPLETE \d+ COMPLETE", event.start), event
        return event["Completion-Cause"], list(ElementTree.fromstring(event.body or "<result/>"))

    def instance(self):
        cause, [best, *_] = self.completion()
        assert cause == "000 success"
        return best.find("instance").text
