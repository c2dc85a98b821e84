"""What `serve` can be told. Each field is also an option of `offhook serve`."""

import contextlib
import ipaddress
import os
import re
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from urllib.parse import urlsplit

from offhook.errors import SettingsError
from offhook.model import Model
from offhook.storage.settings import require_range

File = str | os.PathLike[str]

_PORTS = ("port", "audiosocket_port", "rtp_port", "sip_port", "mrcp_port")
_COUNTS = ("workers", "max_calls", "max_message", "max_phrase_words")
_DURATIONS = ("idle_timeout", "stall_timeout", "rtp_timeout", "webhook_timeout", "compile_timeout")


@dataclass(frozen=True, kw_only=True)
class Settings:
    model: File | Model | None = None
    grammar: File | Sequence[File] = "builtin:digits"
    grammars: File | None = None
    prompts: File | None = None
    lexicon: File | None = None
    strict: bool = False
    spot: bool = False
    threshold: float | None = None
    compensation: str | None = None
    second_look: bool = False
    speak_ahead: float = 1.0
    webhook: str | None = field(default=None, repr=False)

    host: str = "127.0.0.1"
    port: int = 2700
    audiosocket_port: int | None = None
    rtp_port: int | None = None
    sip_port: int | None = None
    mrcp_port: int = 0  # of the first worker; the others follow it. 0 is any
    media_ports: str = "20000-29999"
    public_address: str | None = None
    workers: int = 1

    token: str | None = field(default=None, repr=False)
    twilio_token: str | None = field(default=None, repr=False)
    public_url: str | None = None
    tls_cert: File | None = None
    tls_key: File | None = None
    allow: Sequence[str] = ()
    grammar_hosts: Sequence[str] = ()
    log_text: bool = False

    max_calls: int = 1000  # in each worker
    max_message: int = 1 << 20  # bytes
    max_phrase_words: int = 10_000
    idle_timeout: float = 300.0  # Asterisk's Vosk module is silent between questions
    stall_timeout: float = 0.4
    rtp_timeout: float = 30.0
    webhook_timeout: float = 5.0
    compile_timeout: float = 30.0
    drain_timeout: float = 300.0

    def __post_init__(self) -> None:
        for name in _PORTS:
            if name == "port" or getattr(self, name) is not None:
                self._require_whole(name, 0, 65535)
        for name in _COUNTS:
            self._require_whole(name, 1, 1 << 30)
        for name in _DURATIONS:
            require_range(name, getattr(self, name), 0.01)
        for name in ("drain_timeout", "speak_ahead"):
            require_range(name, getattr(self, name), 0)
        for name in ("grammars", "prompts"):
            if (folder := getattr(self, name)) is not None and not Path(folder).is_dir():
                raise SettingsError(f"{folder}: not a folder; give the folder of the {name}")
        for name in ("token", "twilio_token"):
            if getattr(self, name) == "":
                raise SettingsError(f"{name} is empty; give a secret, or leave it out")
        _require_url("webhook", self.webhook, "http", "https")
        _require_url("public_url", self.public_url, "wss", "ws")
        if self.public_address is not None:
            try:
                ipaddress.ip_address(self.public_address)
            except ValueError:
                raise SettingsError("public_address is not an IP address; give one") from None
        if not self.grammar_names:
            raise SettingsError("grammar is an empty list; give at least one")
        _ = self.tls, self._allowed, self.media_port_numbers, self._grammar_hosts

    @property
    def grammar_names(self) -> list[str]:
        given = [self.grammar] if isinstance(self.grammar, str | os.PathLike) else self.grammar
        return [os.fspath(name) for name in given]

    @cached_property
    def media_port_numbers(self) -> range:
        """The even ones. RTCP takes the port above each."""
        found = re.fullmatch(r"([0-9]{1,5})-([0-9]{1,5})", str(self.media_ports))
        first, last = map(int, found.groups()) if found else (0, 0)
        if not (first > 0 and last <= 0xFFFF and (numbers := range(first + first % 2, last, 2))):
            raise SettingsError(
                "media_ports holds no pair of ports; give a range such as 4000-4999"
            )
        return numbers

    def lists_grammar_host(self, host: str, port: int | None, is_usual_port: bool) -> bool:
        ports = {port, None} if is_usual_port else {port}
        return any((host.lower(), each) in self._grammar_hosts for each in ports)

    @cached_property
    def _grammar_hosts(self) -> set[tuple[str, int | None]]:
        given = [self.grammar_hosts] if isinstance(self.grammar_hosts, str) else self.grammar_hosts
        hosts = set()
        for text in given:
            with contextlib.suppress(ValueError):
                parts = urlsplit(f"//{text}")
                if parts.hostname and parts.netloc == text and "@" not in text:
                    hosts.add((parts.hostname, parts.port))
                    continue
            raise SettingsError(f"{text!r} is not a grammar's host; write it as HOST or HOST:PORT")
        return hosts

    @cached_property
    def tls(self) -> ssl.SSLContext | None:
        if self.tls_cert is None:
            if self.tls_key is not None:
                raise SettingsError("tls_key has no certificate; give tls_cert too")
            return None
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        try:
            context.load_cert_chain(self.tls_cert, self.tls_key, password="")
        except OSError as error:
            raise SettingsError(
                f"{self.tls_cert}: cannot load the certificate and its key ({error.strerror}); "
                "give both as PEM files, with no passphrase"
            ) from None
        return context

    def allows(self, host: str) -> bool:
        """Whether this address may call by SIP, AudioSocket or RTP, which carry no token."""
        return not self._allowed or any(ipaddress.ip_address(host) in n for n in self._allowed)

    @cached_property
    def _allowed(self) -> list[ipaddress.IPv4Network | ipaddress.IPv6Network]:
        networks = [self.allow] if isinstance(self.allow, str) else self.allow
        try:
            return [ipaddress.ip_network(network, strict=False) for network in networks]
        except ValueError as error:
            raise SettingsError(f"allow: {error}; give one such as 10.0.0.0/8") from None

    def _require_whole(self, name: str, low: int, high: int) -> None:
        value = getattr(self, name)
        if not isinstance(value, int):
            raise SettingsError(f"{name} must be a whole number, not {value!r}")
        require_range(name, value, low, high)


def _require_url(name: str, url: str | None, *schemes: str) -> None:
    if url is None:
        return
    try:
        parts = urlsplit(url)
        is_usable = parts.scheme in schemes and parts.hostname and parts.port != 0
    except ValueError:
        is_usable = False
    if not is_usable:
        raise SettingsError(f"{name} is not a usable URL; write it as {schemes[0]}://HOST/PATH")
