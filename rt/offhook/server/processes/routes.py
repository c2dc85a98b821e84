"""Which protocol takes each WebSocket request and each INVITE, and who may come in."""

import base64
import contextlib
import re
from http import HTTPStatus
from urllib.parse import unquote

from websockets.http11 import Request

from offhook.server.catalog.compile_job import BUILTIN
from offhook.server.errors import Refusal
from offhook.server.metrics import CONTENT_TYPE
from offhook.server.protocols import chan_websocket
from offhook.server.protocols.aeap import adapter as aeap
from offhook.server.protocols.mrcp.session import Session, Sessions, is_mrcp
from offhook.server.protocols.sip import SipCall
from offhook.server.protocols.twilio import Twilio
from offhook.server.protocols.vosk.adapter import Vosk
from offhook.server.protocols.vosk.questions import SUBPROTOCOL as ASTERISK_SUBPROTOCOL
from offhook.server.transport.credentials import is_secret, is_signed
from offhook.server.transport.sip.dialog import Dialog, Service
from offhook.server.transport.sip.sdp import Section
from offhook.server.transport.websocket import WebSocket
from offhook.storage.settings import require_range

_RATE = "sample_rate="


def route(client: WebSocket, request: Request) -> None:
    shared, settings = client.shared, client.shared.settings
    path, _, query = request.path.partition("?")
    name, parameters = unquote(path).strip("/"), re.split("[&;]", query)
    is_upgrade = bool(_header(request, "Upgrade"))
    has_token = _has_token(request, parameters, settings.token)
    if name == "health" and not is_upgrade:
        if shared.is_draining:
            client.respond(HTTPStatus.SERVICE_UNAVAILABLE, "draining\n")
        else:
            client.respond(HTTPStatus.OK, "ok\n")
    elif name.partition("/")[0] == "twilio":
        _accept_twilio(client, request, has_token)
    elif not has_token:
        raise Refusal("denied", "the token is missing or wrong; send it as a bearer or as ?token=")
    elif name == "metrics" and not is_upgrade:
        client.respond(HTTPStatus.OK, shared.metrics.text(), CONTENT_TYPE)
    elif not is_upgrade:
        raise Refusal("malformed", "not a WebSocket handshake; plain HTTP has /health and /metrics")
    else:
        shared.require_room()
        offered = re.split(r"[,\s]+", _header(request, "Sec-WebSocket-Protocol"))[0]
        if offered == chan_websocket.SUBPROTOCOL:
            pairs = (parameter.partition("=") for parameter in parameters if parameter)
            given = {unquote(k): unquote(v) for k, _, v in pairs if k != "token"}
            client.accept(request, lambda: chan_websocket.ChanWebSocket(client, given))
        else:
            client.wait_for(_accept_recognizer(client, request, name, parameters, offered))


def route_invite(sessions: Sessions, dialog: Dialog, offer: list[Section]) -> Service:
    return Session(sessions, dialog, offer) if is_mrcp(offer) else SipCall(dialog)


def _accept_twilio(client: WebSocket, request: Request, has_token: bool) -> None:
    settings = client.shared.settings
    if settings.twilio_token:
        base = settings.public_url or f"wss://{_header(request, 'Host')}"
        signature = _header(request, "X-Twilio-Signature")
        if not is_signed(base.rstrip("/") + request.path, signature, settings.twilio_token):
            raise Refusal("denied", "the signature is wrong; check --twilio-token and --public-url")
    client.shared.require_room()
    token_to_come = None if has_token or settings.twilio_token else settings.token
    client.accept(request, lambda: Twilio(client, token_to_come))


async def _accept_recognizer(
    client: WebSocket, request: Request, name: str, parameters: list[str], subprotocol: str
) -> None:
    """For AEAP and the Vosk protocol, the path names the grammar."""
    grammars, rate = client.shared.grammars, _rate_in(parameters)
    if name.startswith(BUILTIN):
        own = (p for p in parameters if p and not p.startswith(("token=", _RATE)))
        if query := ";".join(map(unquote, own)):
            name = f"{name}?{query}"
        network = await grammars.named(name)
    elif name and grammars.folder:
        network = await grammars.named(name)
    else:
        name, network = "default", grammars.default  # Vosk takes any path, and clients use many
    if subprotocol == aeap.SUBPROTOCOL:
        client.accept(request, lambda: aeap.Aeap(client, network, name))
    else:
        is_asterisk = subprotocol == ASTERISK_SUBPROTOCOL
        client.accept(request, lambda: Vosk(client, network, rate, is_asterisk))


def _rate_in(parameters: list[str]) -> int | None:
    given = next((p.removeprefix(_RATE) for p in parameters if p.startswith(_RATE)), None)
    if given is None:
        return None
    rate = int(given) if re.fullmatch("[0-9]{1,6}", given) else 0
    require_range("sample_rate", rate, 8000, 192000)
    return rate


def _header(request: Request, name: str) -> str:
    return next(iter(request.headers.get_all(name)), "")


def _has_token(request: Request, parameters: list[str], token: str | None) -> bool:
    if token is None:
        return True
    offered = [unquote(p.removeprefix("token=")) for p in parameters if p.startswith("token=")]
    scheme, _, credentials = _header(request, "Authorization").partition(" ")
    if scheme.lower() == "bearer":
        offered.append(credentials)
    elif scheme.lower() == "basic":  # as Asterisk sends it; any user's name will do
        with contextlib.suppress(ValueError):
            offered.append(base64.b64decode(credentials).decode().partition(":")[2])
    return any(is_secret(text, token) for text in offered)
