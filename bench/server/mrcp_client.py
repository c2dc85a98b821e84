"""An MRCP call for the benchmarks: one question in a SIP call of its own, as Asterisk makes it."""

import asyncio
import contextlib
import re
import secrets
import socket
import struct
from collections.abc import AsyncIterator
from xml.etree import ElementTree

from bench.server.serving import HOST, PATIENCE

Answer = tuple[str, list[tuple[str, float]]]  # the cause's number; each text and its confidence
_REPEAT_SECONDS = 0.5


class Call:
    def __init__(self, sip_port: int, stack: contextlib.ExitStack) -> None:
        self._sip, self._rtp = (stack.enter_context(_udp_socket()) for _ in range(2))
        self._sip.connect((HOST, sip_port))
        self._id, self._to = secrets.token_hex(8), f"<sip:recognizer@{HOST}>"
        self._stack, self._packets = stack, 0

    async def dial(self) -> None:
        port = self._rtp.getsockname()[1]
        offer = (
            f"v=0\r\no=- 1 1 IN IP4 {HOST}\r\ns=-\r\nc=IN IP4 {HOST}\r\nt=0 0\r\n"
            "m=application 9 TCP/MRCPv2 1\r\na=setup:active\r\na=resource:speechrecog\r\n"
            f"m=audio {port} RTP/AVP 0\r\na=rtcp:{port}\r\na=sendonly\r\n"
        )
        answer = await self._exchange("INVITE", 1, offer)
        self._to = _field(r"To: (.*)\r", answer)
        self._sip.send(self._request("ACK", 1))
        self._rtp.connect((HOST, int(_field(r"m=audio (\d+)", answer))))
        self._channel = _field(r"a=channel:(\S+)", answer)
        control_port = int(_field(r"m=application (\d+)", answer))
        self._reader, self._writer = await asyncio.open_connection(HOST, control_port)
        self._stack.callback(self._writer.close)

    async def recognize(self, grammar: str, nbest: int) -> None:
        rest = (
            f" RECOGNIZE 1\r\nChannel-Identifier: {self._channel}\r\n"
            f"N-Best-List-Length: {nbest}\r\n"
            f"Content-Type: text/uri-list\r\nContent-Length: {len(grammar)}\r\n\r\n{grammar}"
        )
        self._writer.write(f"MRCP/2.0 {len(rest) + 13:04}{rest}".encode())
        _field("(200 IN-PROGRESS)", await self._read())

    def send_audio(self, codes: bytes) -> None:
        header = struct.pack(">BBHII", 0x80, 0, self._packets, self._packets * len(codes), 1)
        self._packets += 1
        self._rtp.send(header + codes)

    async def answer(self) -> Answer:
        while "RECOGNITION-COMPLETE" not in (message := await self._read()):
            pass
        found = ElementTree.fromstring(message.partition("\r\n\r\n")[2] or "<result/>")
        readings = [
            (each.findtext("input", ""), float(each.attrib["confidence"])) for each in found
        ]
        return _field(r"Completion-Cause: (\d+)", message), readings

    async def hang_up(self) -> None:
        await self._exchange("BYE", 2)

    async def _read(self) -> str:
        start = await self._reader.readline()
        return (start + await self._reader.readexactly(int(start.split()[1]) - len(start))).decode()

    async def _exchange(self, method: str, number: int, body: str = "") -> str:
        request, loop = self._request(method, number, body), asyncio.get_running_loop()
        while True:
            self._sip.send(request)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_REPEAT_SECONDS):
                    response = ""
                    while f"CSeq: {number} {method}" not in response:
                        response = (await loop.sock_recv(self._sip, 4096)).decode()
                    return _field(r"(?s)\A(SIP/2.0 200.*)", response)

    def _request(self, method: str, number: int, body: str = "") -> bytes:
        address = "{}:{}".format(*self._sip.getsockname())
        return (
            f"{method} sip:recognizer@{HOST} SIP/2.0\r\n"
            f"Via: SIP/2.0/UDP {address};rport;branch=z9hG4bK{secrets.token_hex(8)}\r\n"
            f"From: <sip:bench@{HOST}>;tag=1\r\nTo: {self._to}\r\nCall-ID: {self._id}\r\n"
            f"CSeq: {number} {method}\r\nContact: <sip:bench@{address}>\r\n"
            f"Content-Type: application/sdp\r\nContent-Length: {len(body)}\r\n\r\n{body}"
        ).encode()


@contextlib.asynccontextmanager
async def calling(sip_port: int) -> AsyncIterator[Call]:
    with contextlib.ExitStack() as stack:
        async with asyncio.timeout(3 * PATIENCE):
            call = Call(sip_port, stack)
            await call.dial()
            yield call
            await call.hang_up()


def _udp_socket() -> socket.socket:
    line = socket.socket(type=socket.SOCK_DGRAM)
    line.bind((HOST, 0))
    line.setblocking(False)
    return line


def _field(pattern: str, text: str) -> str:
    if not (found := re.search(pattern, text)):
        raise ConnectionError(f"the server answered {text[:300]!r}")
    return found[1]
