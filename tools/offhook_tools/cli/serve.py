"""`offhook serve`."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from offhook.errors import SettingsError
from offhook_tools.cli import options


def _option(meaning: str, metavar: str, **more: Any) -> Any:
    return typer.Option(help=meaning, metavar=metavar, **more)


def serve(
    context: typer.Context,
    model: options.ModelName = None,
    grammar: options.GrammarNames = None,
    grammars: Annotated[Path | None, _option("Grammars that calls may name.", "DIR")] = None,
    prompts: Annotated[Path | None, _option("Audio files that calls may play.", "DIR")] = None,
    lexicon: options.LexiconFile = None,
    strict: options.Strict = False,
    spot: options.Spot = False,
    threshold: options.Threshold = None,
    compensation: options.Compensation = None,
    handler: Annotated[
        str | None,
        _option("A Python file or module whose `handle(call)` steers calls.", "FILE[:NAME]"),
    ] = None,
    webhook: Annotated[
        str | None, _option("Post each event here; replies steer.", "URL", envvar="OFFHOOK_WEBHOOK")
    ] = None,
    host: Annotated[str, _option("The address to listen on.", "ADDRESS")] = "127.0.0.1",
    port: Annotated[int, _option("For WebSockets, health and metrics.", "N")] = 2700,
    audiosocket_port: Annotated[int | None, _option("Take AudioSocket calls here.", "N")] = None,
    rtp_port: Annotated[int | None, _option("Take RTP calls here.", "N")] = None,
    sip_port: Annotated[int | None, _option("Take SIP and MRCPv2 calls here.", "N")] = None,
    mrcp_port: Annotated[
        int, _option("For MRCP's control; one for each worker. 0 is any.", "N")
    ] = 0,
    media_ports: Annotated[str, _option("For SIP calls' audio.", "FIRST-LAST")] = "20000-29999",
    public_address: Annotated[
        str | None, _option("This server as SIP peers reach it, behind a NAT.", "ADDRESS")
    ] = None,
    workers: Annotated[int, _option("How many processes share the ports.", "N")] = 1,
    token: Annotated[
        str | None, _option("What WebSocket clients must show.", "SECRET", envvar="OFFHOOK_TOKEN")
    ] = None,
    twilio_token: Annotated[
        str | None,
        _option("Check Twilio's signatures with this.", "SECRET", envvar="OFFHOOK_TWILIO_TOKEN"),
    ] = None,
    public_url: Annotated[
        str | None, _option("This server as Twilio dials it, without /twilio.", "URL")
    ] = None,
    tls_cert: Annotated[Path | None, _option("Serve wss:// with this PEM chain.", "FILE")] = None,
    tls_key: Annotated[Path | None, _option("The certificate's key.", "FILE")] = None,
    allow: Annotated[
        list[str] | None, _option("Who may call by SIP, AudioSocket or RTP. Repeatable.", "NETWORK")
    ] = None,
    grammar_hosts: Annotated[
        list[str] | None,
        typer.Option(
            "--grammar-host",
            help="Whence MRCP may fetch grammars. Repeatable.",
            metavar="HOST[:PORT]",
        ),
    ] = None,
    log_text: Annotated[bool, typer.Option("--log-text", help="Log what callers say.")] = False,
    max_calls: Annotated[int, _option("Calls at once in each worker.", "N")] = 1000,
    max_message: Annotated[int, _option("The largest message or reply.", "BYTES")] = 1 << 20,
    max_phrase_words: Annotated[int, _option("Words in a list of phrases.", "N")] = 10_000,
    idle_timeout: Annotated[float, _option("Close a silent connection.", "SECONDS")] = 300,
    rtp_timeout: Annotated[
        float, _option("End a silent RTP stream; probe a SIP call.", "SECONDS")
    ] = 30,
    webhook_timeout: Annotated[float, _option("For each reply.", "SECONDS")] = 5,
    compile_timeout: Annotated[float, _option("For each new grammar.", "SECONDS")] = 30,
    drain_timeout: Annotated[float, _option("For calls, after SIGTERM.", "SECONDS")] = 300,
    stall_timeout: Annotated[float, _option("Take missing audio as silence.", "SECONDS")] = 0.4,
    speak_ahead: Annotated[float, _option("Keep speech for the next question.", "SECONDS")] = 1,
    second_look: options.SecondLook = False,
) -> None:
    """Take live calls: MRCPv2, SIP, Asterisk's own protocols, Vosk, RTP and Twilio."""
    from offhook import server

    settings = {
        name: value for name, value in context.params.items() if value not in (None, (), [])
    }
    settings.pop("handler", None)
    server.serve(_load_handler(handler) if handler else None, **settings)


def _load_handler(given: str) -> Any:
    source, colon, name = given.rpartition(":")
    if not (colon and name.isidentifier()):
        source, name = given, "handle"
    module = _load_file(Path(source)) if source.endswith(".py") else _load_module(source)
    if not hasattr(module, name):
        raise SettingsError(f"{source}: has no {name!r}; define `async def {name}(call)` in it")
    return getattr(module, name)


def _load_file(path: Path) -> ModuleType:
    """Load it as `python` would, so that it can import its neighbours."""
    spec = importlib.util.spec_from_file_location(f"offhook_handler_{path.stem}", path)
    if not (path.is_file() and spec and spec.loader):
        raise SettingsError(f"{path}: no such file; give the handler's Python file")
    sys.path.insert(0, str(path.absolute().parent))
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _load_module(name: str) -> ModuleType:
    missing = SettingsError(f"{name}: no such module; give a .py file, or a module's name")
    if not all(part.isidentifier() for part in name.split(".")):
        raise missing
    sys.path.append(str(Path.cwd()))
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise missing from None
        raise
