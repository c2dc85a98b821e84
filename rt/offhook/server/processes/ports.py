"""The sockets that the workers listen on."""

import contextlib
import socket
from typing import NamedTuple

from offhook.errors import SettingsError
from offhook.server.settings import Settings

_UDP_BUFFER = 4 << 20  # the system may grant less


class Ports(NamedTuple):
    """One worker's sockets: bound, but not yet listening."""

    websocket: socket.socket
    audiosocket: socket.socket | None
    rtp: socket.socket | None

    def describe(self, is_secure: bool) -> str:
        schemes = ("wss" if is_secure else "ws", "audiosocket", "rtp")
        addresses = [(s, *p.getsockname()[:2]) for s, p in zip(schemes, self, strict=True) if p]
        return " ".join(
            f"{scheme}://{f'[{host}]' if ':' in host else host}:{number}"
            for scheme, host, number in addresses
        )


def bind_ports(settings: Settings, stack: contextlib.ExitStack) -> list[Ports]:
    """Give each worker sockets of its own. The kernel then keeps each peer with one worker."""

    def bind(number: int, kind: int) -> list[socket.socket]:
        try:
            first = _bound(settings.host, number, kind, stack, is_shared=False)
            if settings.workers == 1:
                return [first]
            number = first.getsockname()[1]
            first.close()  # it has shown that no other server would get a share of our calls
            return [_bound(settings.host, number, kind, stack, is_shared=True) for _ in workers]
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "not a host's name"
            raise SettingsError(
                f"cannot listen on {settings.host} port {number}: {cause}; choose another"
            ) from None

    workers, unused = range(settings.workers), [None] * settings.workers
    audiosocket, rtp = settings.audiosocket_port, settings.rtp_port
    if audiosocket and audiosocket == settings.port:
        raise SettingsError(f"WebSocket and AudioSocket both have port {audiosocket}; change one")
    websockets = bind(settings.port, socket.SOCK_STREAM)
    audiosockets = unused if audiosocket is None else bind(audiosocket, socket.SOCK_STREAM)
    rtps = unused if rtp is None else bind(rtp, socket.SOCK_DGRAM)
    return [Ports(websockets[n], audiosockets[n], rtps[n]) for n in workers]


def _bound(
    host: str, number: int, kind: int, stack: contextlib.ExitStack, is_shared: bool
) -> socket.socket:
    found = socket.getaddrinfo(host, number, type=kind)
    family, _, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    port = stack.enter_context(socket.socket(family, kind, protocol))
    if kind == socket.SOCK_STREAM:
        port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
    else:
        with contextlib.suppress(OSError):
            port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_BUFFER)
    if is_shared:
        port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, True)
    port.bind(address)
    return port
