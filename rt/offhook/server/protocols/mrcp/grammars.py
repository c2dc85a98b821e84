"""The grammars that a request's body holds or names, and those that its session has defined."""

import email.parser
import re
from typing import NamedTuple
from urllib.parse import unquote

from offhook.errors import GrammarError, OffhookError
from offhook.network.network import Network
from offhook.server.catalog.compile_job import BUILTIN, Job
from offhook.server.catalog.fetching import FetchError
from offhook.server.catalog.grammars import MOST_AT_ONCE, Grammars
from offhook.server.errors import Refusal
from offhook.server.protocols.mrcp.messages import Cause, Failure, Header, Request, Status
from offhook.storage.textfiles import decode_text

_SESSION = "session:"
_URI_LIST, _WEIGHTED_LIST = "text/uri-list", "text/grammar-ref-list"
# The suffix says what a body must be, if its own first line does not.
_SUFFIXES = {
    **dict.fromkeys(("application/srgs+xml", "application/grammar+xml"), ".grxml"),
    **dict.fromkeys(("application/xml", "text/xml"), ".grxml"),
    **dict.fromkeys(("application/srgs", "application/srgs+abnf"), ".gram"),
    **dict.fromkeys(("application/x-jsgf", "application/jsgf", "text/jsgf"), ".jsgf"),
    "text/plain": ".txt",
}
_WEIGHTED = re.compile(r'<([^<>]+)>(?:\s*;\s*weight\s*=\s*"?(\d{0,6}\.?\d{1,6})"?)?', re.ASCII)
_LEGACY_ENCODING = re.compile(r"(?i)\b(iso-8859-\d+|windows-\d+|gb(?:k|\d+)|big5)\b")
_MOST_DEFINED, _DEFINED_MESSAGES = 200, 4  # a session may keep so many, and so many bytes
_LONGEST_URI = 2000


class Choice(NamedTuple):
    uri: str  # as results name it
    job: Job
    weight: float = 1.0


class SessionGrammars:
    def __init__(self, catalog: Grammars, max_message: int) -> None:
        self._catalog, self._room = catalog, _DEFINED_MESSAGES * max_message
        self._defined: dict[str, list[Choice]] = {}

    async def define(self, request: Request) -> None:
        """With no body, the grammar is forgotten."""
        name = _content_id(request.headers.get("content-id"))
        content_type = request.headers.get("content-type", "")
        if not name and not content_type.lower().startswith("multipart/"):
            raise Failure(Status.HEADER_MISSING, "DEFINE-GRAMMAR needs a Content-Id")
        self._defined.pop(name, None)  # an old grammar must not stand in for one that fails
        if request.body.strip():
            self._keep(name, await self._read(content_type, name, request.body))

    async def activate(self, request: Request) -> tuple[Network, list[str]]:
        """Return one network for all the request's grammars, and their URIs."""
        name = _content_id(request.headers.get("content-id"))
        choices = await self._read(request.headers.get("content-type", ""), name, request.body)
        if not choices:
            raise Failure(Cause.GRAMMAR_LOAD_FAILURE, "the request names no grammar")
        try:
            network = await self._catalog.together([(each.job, each.weight) for each in choices])
        except OffhookError as error:
            raise _failure(error, Cause.GRAMMAR_COMPILATION_FAILURE) from None
        return network, [choice.uri for choice in choices]

    async def _read(self, content_type: str, name: str, body: bytes) -> list[Choice]:
        kind = _plain_type(content_type)
        if not body.strip():
            return []
        if not kind:
            raise Failure(Status.HEADER_MISSING, "a body needs a Content-Type")
        choices: list[Choice] = []
        if kind.startswith("multipart/"):
            for part in _parts(content_type, body):
                choices += await self._read(*part)
                _require_few(choices)
        elif kind in (_URI_LIST, _WEIGHTED_LIST):
            for uri, weight in _references(body, kind):
                found = await self._find(uri)
                choices += [Choice(uri, each.job, each.weight * weight) for each in found]
                _require_few(choices)
        elif kind in _SUFFIXES:
            self._defined.pop(name, None)
            job = _inline_job(body, content_type)
            choices = [await self._compiled(_SESSION + (name or "inline"), job)]
            self._keep(name, choices)
        else:
            raise Failure(Status.UNSUPPORTED_BODY, f"{kind[:60]!r} is not a kind of grammar")
        return choices

    async def _find(self, uri: str) -> list[Choice]:
        try:
            if uri.startswith(_SESSION):
                if found := self._defined.get(_content_id(uri.removeprefix(_SESSION))):
                    return found
                raise GrammarError(f"{uri[:80]!r} is not defined")
            if uri.lower().startswith(("http:", "https:")):
                job = _inline_job(*await self._catalog.fetcher.fetch(uri))
            elif uri.startswith(BUILTIN):
                await self._catalog.get(job := self._catalog.job_for(uri))
            else:
                job = self._catalog.job_for(self._name_in_folder(uri))
        except FetchError as error:
            raise Failure(Cause.URI_FAILURE, str(error), *_failed(uri, error.code)) from None
        except OffhookError as error:
            raise _failure(error, Cause.GRAMMAR_LOAD_FAILURE, *_failed(uri, "not-found")) from None
        return [await self._compiled(uri, job)]

    async def _compiled(self, uri: str, job: Job) -> Choice:
        try:
            await self._catalog.get(job)
        except OffhookError as error:
            raise _failure(error, Cause.GRAMMAR_COMPILATION_FAILURE, ("Failed-URI", uri)) from None
        return Choice(uri, job)

    def _name_in_folder(self, uri: str) -> str:
        """`file://NAME`, or the whole path of a file that lies in the folder."""
        if not uri.startswith("file:"):
            return uri
        name, folder = unquote(uri.removeprefix("file:").removeprefix("//")), self._catalog.folder
        return name.removeprefix(f"{folder.root}/") if folder else name

    def _keep(self, name: str, choices: list[Choice]) -> None:
        if not name:
            return
        # FreeSWITCH sends a question's grammar again each time, under a new id. One copy is kept.
        jobs = {each.job: each.job for kept in self._defined.values() for each in kept}
        choices = [each._replace(job=jobs.setdefault(each.job, each.job)) for each in choices]
        defined, size = self._defined | {name: choices}, sum(len(job.text or "") for job in jobs)
        if len(defined) > _MOST_DEFINED or size > self._room:
            message = "the session holds too many grammars; unload some, or use their ids again"
            raise Failure(Cause.GRAMMAR_DEFINITION_FAILURE, message)
        self._defined = defined


def _failure(error: OffhookError, cause: Cause, *headers: Header) -> Failure:
    if isinstance(error, Failure):
        return error
    if isinstance(error, Refusal):  # the grammar is not at fault
        cause = Cause.RECOGNIZER_ERROR
    return Failure(cause, str(error), *headers)


def _failed(uri: str, code: str) -> list[Header]:
    return [("Failed-URI", uri), ("Failed-URI-Cause", code)]


def _require_few(items: list) -> None:
    if len(items) > MOST_AT_ONCE:
        raise Failure(Cause.GRAMMAR_LOAD_FAILURE, f"a request may name {MOST_AT_ONCE} grammars")


def _plain_type(content_type: str) -> str:
    return content_type.partition(";")[0].strip().lower()


def _content_id(text: str | None) -> str:
    return (text or "").strip().removeprefix("<").removesuffix(">")[:_LONGEST_URI]


def _inline_job(body: bytes, content_type: str) -> Job:
    """Its name holds no id, so that every session's copy of a grammar is compiled once."""
    declared = _LEGACY_ENCODING.search(content_type + body[:100].decode("latin-1"))
    try:
        text = decode_text(body, declared[1]) if declared else decode_text(body)
    except OffhookError as error:
        raise Failure(Cause.GRAMMAR_COMPILATION_FAILURE, f"the grammar: {error}") from None
    return Job("grammar" + _SUFFIXES.get(_plain_type(content_type), ".grxml"), text=text)


def _references(body: bytes, kind: str) -> list[tuple[str, float]]:
    lines = body.decode(errors="replace").split("\n", 20 * MOST_AT_ONCE)
    references = []
    for line in (line.strip() for line in lines):
        if not line or line.startswith("#"):
            continue
        is_usable = len(line) <= _LONGEST_URI and line.isprintable()
        found = _WEIGHTED.fullmatch(line) if is_usable else None
        weight = float(found[2] or 1) if found else 1.0
        if not (is_usable and weight and (found or kind == _URI_LIST)):
            raise Failure(Cause.GRAMMAR_LOAD_FAILURE, f"{line[:80]!r} is not a grammar's URI")
        references.append((found[1] if found else line, weight))
    _require_few(references)
    return references


def _parts(content_type: str, body: bytes) -> list[tuple[str, str, bytes]]:
    """Each part's type, id and content. Parts do not nest."""
    boundary = re.search(r'(?i)boundary\s*=\s*"?([^";]+)', content_type)
    pieces = body.split(b"--" + boundary[1].strip().encode(), MOST_AT_ONCE + 2) if boundary else []
    _require_few(pieces[1:-1])
    parts = []
    for piece in pieces[1:-1]:
        head, _, content = piece.partition(b"\r\n\r\n")
        fields = email.parser.BytesHeaderParser().parsebytes(head[:_LONGEST_URI].lstrip())
        parts.append(
            (
                str(fields.get("Content-Type", "")),
                _content_id(str(fields.get("Content-Id", ""))),
                content,
            )
        )
    if not parts or any(_plain_type(kind).startswith("multipart/") for kind, _, _ in parts):
        raise Failure(Status.UNSUPPORTED_BODY, "the multipart body is malformed, or nested")
    return parts
