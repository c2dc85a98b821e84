"""What each path on the WebSocket port leads to, and who may go there."""

import re
from http import HTTPStatus
from urllib.parse import unquote

from websockets.http11 import Request

from offhook.server.catalog.compile_job import BUILTIN
from offhook.server.errors import Refusal
from offhook.server.metrics import CONTENT_TYPE
from offhook.server.protocols.twilio import Twilio
from offhook.server.protocols.vosk.adapter import Vosk
from offhook.server.transport.credentials import is_secret, is_signed
from offhook.server.transport.websocket import WebSocket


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
        client.wait_for(_accept_vosk(client, request, name, parameters))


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


async def _accept_vosk(
    client: WebSocket, request: Request, name: str, parameters: list[str]
) -> None:
    grammars = client.shared.grammars
    if name.startswith(BUILTIN):
        query = ";".join(unquote(p) for p in parameters if p and not p.startswith("token="))
        network = await grammars.named(f"{name}?{query}" if query else name)
    elif name and grammars.folder:
        network = await grammars.named(name)
    else:
        network = grammars.default  # Vosk takes any path, and existing clients use many
    client.accept(request, lambda: Vosk(client, network))


def _header(request: Request, name: str) -> str:
    return next(iter(request.headers.get_all(name)), "")


def _has_token(request: Request, parameters: list[str], token: str | None) -> bool:
    if token is None:
        return True
    offered = [unquote(p.removeprefix("token=")) for p in parameters if p.startswith("token=")]
    scheme, _, credentials = _header(request, "Authorization").partition(" ")
    if scheme.lower() == "bearer":
        offered.append(credentials)
    return any(is_secret(text, token) for text in offered)
