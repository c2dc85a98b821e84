"""The sockets that the workers listen on."""

import contextlib
import socket
from collections.abc import Sequence
from typing import NamedTuple

from offhook.errors import SettingsError
from offhook.server.settings import Settings

_TRIES = 10
_UDP_BUFFER = 4 << 20  # the system may grant less


class Ports(NamedTuple):
    """One worker's sockets: bound, but not yet listening."""

    websocket: socket.socket
    audiosocket: socket.socket | None
    rtp: socket.socket | None
    sip: socket.socket | None
    mrcp: socket.socket | None  # no other worker has this port, since a channel lives in one
    sip_tcp: socket.socket | None

    def describe(self, is_secure: bool) -> str:
        schemes = ("wss" if is_secure else "ws", "audiosocket", "rtp", "sip", "mrcp")
        addresses = [(s, *p.getsockname()[:2]) for s, p in zip(schemes, self, strict=False) if p]
        return " ".join(
            f"{scheme}://{f'[{host}]' if ':' in host else host}:{number}"
            for scheme, host, number in addresses
        )


def bind_ports(settings: Settings, stack: contextlib.ExitStack) -> list[Ports]:
    """Give each worker sockets of its own. The kernel then keeps each peer with one worker."""

    def bind(number: int, kind: int, count: int = settings.workers) -> list[socket.socket]:
        try:
            first = _bound(settings.host, number, kind, stack, is_shared=False)
            if count == 1:
                return [first]
            number = first.getsockname()[1]
            first.close()  # it has shown that no other server would get a share of our calls
            return [_bound(settings.host, number, kind, stack, is_shared=True) for _ in workers]
        except (OSError, OverflowError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "not a host's name and a port"
            raise SettingsError(
                f"cannot listen on {settings.host} port {number}: {cause}; choose another"
            ) from None

    def bind_both(number: int) -> tuple[list[socket.socket], list[socket.socket]]:
        """A port that the system chose for TCP may be taken for UDP."""
        for _ in range(0 if number else _TRIES):
            streams = bind(0, socket.SOCK_STREAM)
            with contextlib.suppress(SettingsError):
                return bind(streams[0].getsockname()[1], socket.SOCK_DGRAM), streams
        streams = bind(number, socket.SOCK_STREAM)
        return bind(streams[0].getsockname()[1], socket.SOCK_DGRAM), streams

    workers = range(settings.workers)
    unused: Sequence[socket.socket | None] = [None] * settings.workers
    audiosocket, rtp, sip = settings.audiosocket_port, settings.rtp_port, settings.sip_port
    mrcp = [settings.mrcp_port and settings.mrcp_port + n for n in workers if sip is not None]
    _require_distinct(WebSocket=[settings.port], AudioSocket=[audiosocket], SIP=[sip], MRCP=mrcp)
    columns = (
        bind(settings.port, socket.SOCK_STREAM),
        unused if audiosocket is None else bind(audiosocket, socket.SOCK_STREAM),
        unused if rtp is None else bind(rtp, socket.SOCK_DGRAM),
    )
    sips, sip_streams = (unused, unused) if sip is None else bind_both(sip)
    mrcps = [bind(number, socket.SOCK_STREAM, 1)[0] for number in mrcp] or unused
    return [Ports(*row) for row in zip(*columns, sips, mrcps, sip_streams, strict=True)]


def _require_distinct(**numbers: Sequence[int | None]) -> None:
    """Binding would not tell, since none of them is listening yet."""
    owners: dict[int, str] = {}
    for name, ports in numbers.items():
        for port in filter(None, ports):
            if (first := owners.setdefault(port, name)) != name:
                raise SettingsError(f"{first} and {name} both have port {port}; change one")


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
