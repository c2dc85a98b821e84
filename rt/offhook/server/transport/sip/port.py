"""The SIP port of one worker: it answers each request, or hands it to its call."""

import asyncio
import contextlib
import ipaddress
import secrets
import socket
from collections.abc import Callable, Sequence
from time import perf_counter

from offhook.server.errors import Refusal
from offhook.server.shared_state import TICK_SECONDS, SharedState, printable
from offhook.server.transport.rtp.media import MediaPorts
from offhook.server.transport.sip.dialog import Dialog, Reply, Service
from offhook.server.transport.sip.flows import Flow, TcpFlow, UdpFlow
from offhook.server.transport.sip.messages import (
    METHODS,
    USUAL_PORT,
    Header,
    Message,
    SipError,
    host_port,
    parse_message,
    response_to,
)
from offhook.server.transport.sip.negotiation import capabilities
from offhook.server.transport.sip.sdp import CONTENT_TYPE, Section, sections_of
from offhook.server.transport.sip.transactions import PATIENCE_SECONDS, Transactions

_LARGEST_DATAGRAM = 1 << 16
_BATCH_SECONDS = 0.005
_CONNECT_SECONDS = 5.0
_SWEEP_TICKS = 5
_ALLOW: Header = ("Allow", ", ".join(METHODS))


class SipPort:
    """`new_service` says what a call with this offer is for, or raises Refusal.

    `served` are the lines of SDP that describe any service but audio.
    """

    def __init__(
        self,
        shared: SharedState,
        udp: socket.socket,
        new_service: Callable[[Dialog, list[Section]], Service],
        served: Sequence[str],
    ) -> None:
        self.shared, self._udp, self._new_service = shared, udp, new_service
        self._served = served
        self._host, self.number = udp.getsockname()[:2]
        self.transactions = Transactions(min(PATIENCE_SECONDS, shared.settings.idle_timeout))
        self.media_ports = MediaPorts(self._host, shared.settings.media_port_numbers)
        self._dialogs: dict[tuple[str, str], Dialog] = {}
        self._connecting: set[asyncio.Task[None]] = set()
        self._unswept = 0
        self._loop = asyncio.get_running_loop()
        udp.setblocking(False)
        self._loop.add_reader(udp, self._read)
        shared.clocked.add(self)

    def new_connection(self) -> TcpFlow:
        return TcpFlow(self.shared, self._take)

    def close(self) -> None:
        self._loop.remove_reader(self._udp)
        for dialog in list(self._dialogs.values()):
            dialog.hang_up()
            dialog.end()

    def tick(self, ticks: int) -> None:
        for dialog in list(self._dialogs.values()):
            dialog.tick(ticks)
        self._unswept += ticks
        if self._unswept >= _SWEEP_TICKS:
            seconds, self._unswept = self._unswept * TICK_SECONDS, 0
            self.transactions.pass_time(seconds)

    def address_for(self, peer: str) -> str:
        if self.shared.settings.public_address:
            return self.shared.settings.public_address
        if not ipaddress.ip_address(self._host).is_unspecified:
            return self._host
        with socket.socket(self._udp.family, socket.SOCK_DGRAM) as probe:
            probe.connect((peer, USUAL_PORT))  # which sends nothing, and picks the interface
            return probe.getsockname()[0]

    def reconnect(self, host: str, port: int, use: Callable[[Flow | None], None]) -> None:
        async def connect() -> None:
            flow = None
            with contextlib.suppress(OSError):
                async with asyncio.timeout(_CONNECT_SECONDS):
                    _, flow = await self._loop.create_connection(
                        self.new_connection, host, port, local_addr=(self._host, 0)
                    )
            use(flow)

        self._connecting.add(task := self._loop.create_task(connect()))
        task.add_done_callback(self._connecting.discard)

    def remove(self, dialog: Dialog) -> None:
        self._dialogs.pop((dialog.invite.call_id, dialog.invite.from_tag), None)

    def _read(self) -> None:
        deadline = perf_counter() + _BATCH_SECONDS
        while perf_counter() < deadline:
            try:
                data, address = self._udp.recvfrom(_LARGEST_DATAGRAM)
            except OSError:
                return
            if message := parse_message(data):
                via = message.via
                is_symmetric = message.status or "rport" in via.parameters
                port = address[1] if is_symmetric else via.port or USUAL_PORT
                self._take(message, UdpFlow(self._udp, address, port))
            elif data.strip(b"\r\n\0"):  # which would only keep a NAT open
                refusal = Refusal("malformed", "not a SIP message with a Via; this port is SIP's")
                self.shared.note_refusal(host_port(*address[:2]), refusal)

    def _take(self, message: Message, flow: Flow) -> None:
        if not self.shared.settings.allows(flow.source[0]):
            if not message.status and message.method != "ACK":
                denial = SipError(403, "this address may not call; add it with --allow")
                flow.send(self._refuse(message, flow, denial))
        elif message.status:
            if message.status >= 200 and not message.fault:
                self.transactions.settle(message.branch, message.status)
        elif message.method == "ACK":
            if not message.fault and (dialog := self._dialog_of(message)):
                dialog.acknowledge(message)
        elif response := self.transactions.recall(_key_of(message, message.method)):
            flow.send(response)
        else:
            self._respond(message, flow)

    def _respond(self, request: Message, flow: Flow) -> None:
        tag = secrets.token_hex(6)
        try:
            headers, body = self._act(request, flow, tag)
        except Refusal as refusal:
            response, dialog = self._refuse(request, flow, refusal), None
        except Exception as error:
            self.shared.note_fault(f"a SIP request from {flow.source[0]}", error)
            response, dialog = response_to(request, flow.source, 500, tag), None
        else:
            response = response_to(request, flow.source, 200, tag, headers, body)
            dialog = self._dialogs.get((request.call_id, request.from_tag))
        if not request.fault:
            self.transactions.remember(_key_of(request, request.method), response)
        if dialog and request.method == "INVITE":
            dialog.await_acknowledgement(response, flow)
        else:
            flow.send(response)

    def _act(self, request: Message, flow: Flow, tag: str) -> Reply:
        if request.fault:
            raise request.fault
        if request.method not in METHODS:
            raise SipError(405, "Offhook only takes calls; it is no registrar or proxy", _ALLOW)
        if request.method == "CANCEL":  # always too late, since an INVITE is answered at once
            if self.transactions.recall(_key_of(request, "INVITE")):
                return [], ""
        elif required := ", ".join(filter(None, request.headers.getlist("Require"))):
            raise SipError(420, "an extension is required that we lack", ("Unsupported", required))
        elif request.to_tag:
            if dialog := self._dialog_of(request):
                return dialog.take(request, flow)
        elif request.method == "INVITE":
            return self._begin(request, flow, tag)
        elif request.method == "OPTIONS":
            return self._describe(request, flow)
        raise SipError(481, "there is no such call")

    def _describe(self, options: Message, flow: Flow) -> Reply:
        """An MRCP client learns from this which resources there are."""
        self.shared.require_room()
        headers = [_ALLOW, ("Accept", CONTENT_TYPE)]
        accepted = ",".join(options.headers.getlist("Accept") or [CONTENT_TYPE]).lower()
        if not any(kind in accepted for kind in (CONTENT_TYPE, "application/*", "*/*")):
            return headers, ""
        body = capabilities(self.address_for(flow.source[0]), self._served)
        return [*headers, ("Content-Type", CONTENT_TYPE)], body

    def _begin(self, invite: Message, flow: Flow, tag: str) -> Reply:
        if (key := (invite.call_id, invite.from_tag)) in self._dialogs:
            raise SipError(482, "this call has already come by another way")
        offer, dialog = sections_of(invite), Dialog(self, invite, flow, tag)
        with contextlib.ExitStack() as undo:
            service = self._new_service(dialog, offer or [])
            undo.callback(service.end)
            dialog.open(service)
            undo.pop_all()
            undo.callback(dialog.end)
            reply = dialog.take(invite, flow, offer)
            undo.pop_all()
        self._dialogs[key] = dialog
        return reply

    def _dialog_of(self, request: Message) -> Dialog | None:
        dialog = self._dialogs.get((request.call_id, request.from_tag))
        return dialog if dialog and dialog.tag == request.to_tag else None

    def _refuse(self, request: Message, flow: Flow, refusal: Refusal) -> bytes:
        if not isinstance(refusal, SipError):
            is_full = request.method == "INVITE" and not self.shared.is_draining
            refusal = SipError(486 if is_full else 503, str(refusal))
        if refusal.status != 481:  # BYEs that cross are ordinary
            self.shared.note_refusal(host_port(*flow.source), refusal)
        text = printable(str(refusal)).replace("\\", "/").replace('"', "'")
        headers = [*refusal.headers, ("Warning", f'399 offhook "{text}"')]
        return response_to(request, flow.source, refusal.status, secrets.token_hex(6), headers)


def _key_of(request: Message, method: str) -> tuple[object, ...]:
    via = request.via
    return request.branch, via.host, via.port, request.call_id, request.sequence, method
