"""One control channel: its requests, answered strictly in turn."""

import asyncio
import re
from collections import deque
from collections.abc import Callable, Sequence

from offhook.errors import OffhookError
from offhook.grammar import Grammar, Meaning
from offhook.server.catalog.grammars import name_among
from offhook.server.errors import Refusal
from offhook.server.protocols.mrcp.grammars import SessionGrammars
from offhook.server.protocols.mrcp.messages import (
    Cause,
    Failure,
    Header,
    Request,
    Status,
    reason_header,
    serialize,
)
from offhook.server.protocols.mrcp.nlsml import Reading, nlsml, uninterpreted
from offhook.server.protocols.mrcp.parameters import Parameters, flag, ignored_among, refuse_any
from offhook.server.protocols.mrcp.recognizer import Question, Recognizer
from offhook.server.shared_state import SharedState

KEYS_ONLY = "dtmfrecog"
RESOURCES = ("speechrecog", KEYS_ONLY)
_MOST_WAITING = 32  # requests, and twice the largest message in bytes
_LONGEST_TEXT = 1000  # characters to interpret
_ID_LIST = "Active-Request-Id-List"
_CONSTRAINTS = ("Confidence-Threshold", "N-Best-List-Length")
_GRAMMAR_METHODS = ("DEFINE-GRAMMAR", "RECOGNIZE", "INTERPRET")


class Channel:
    """Making one takes a line, or raises Refusal. `catch_up` reads the audio sent so far."""

    def __init__(self, shared: SharedState, identifier: str, catch_up: Callable[[], None]) -> None:
        self.id, self._shared, self._catch_up = identifier, shared, catch_up
        self.write: Callable[[bytes], None] = lambda _: None  # until a connection is made
        self.has_audio = False
        self.recognizer = Recognizer(shared, identifier.partition("@")[0][:8], self._send)
        self._language = shared.model.lexicon.language
        self._parameters = Parameters(
            {"confidence-threshold": self.recognizer.threshold, "speech-language": self._language}
        )
        self._grammars = SessionGrammars(shared.grammars, shared.settings.max_message)
        self._last_id = -1
        self._waiting: deque[Request] = deque()
        self._task: asyncio.Task[None] | None = None

    def take(self, request: Request) -> None:
        size = len(request.body) + sum(len(each.body) for each in self._waiting)
        if len(self._waiting) >= _MOST_WAITING or size > 2 * self._shared.settings.max_message:
            self._refuse(request, Failure(Cause.RECOGNIZER_ERROR, "too many requests are waiting"))
            return
        self._waiting.append(request)
        if self._task is None:
            self._task = asyncio.create_task(self._work())

    def close(self, reason: str) -> None:
        if self._task:
            self._task.cancel()
        self.recognizer.fail(reason)
        for request in self._waiting:
            self._fail(request, Failure(Cause.RECOGNIZER_ERROR, reason))
        self._waiting.clear()
        self.recognizer.listener.close()
        del self.recognizer, self._catch_up  # with no cycle, the call's memory goes at once

    async def _work(self) -> None:
        while self._waiting:
            request = self._waiting[0]
            try:
                await self._act(request)
            except Failure as failure:
                self._refuse(request, failure)
            except Exception as error:
                self._shared.note_fault(f"an MRCP {request.method} request", error)
                self._fail(request, Failure(Status.SERVER_ERROR, "a fault in the server"))
            self._waiting.popleft()
            self.recognizer.rest()
            if self._waiting:
                await asyncio.sleep(0)
        self._task = None

    async def _act(self, request: Request) -> None:
        if request.fault:
            raise request.fault
        if request.id <= self._last_id:
            raise Failure(Status.OUT_OF_ORDER, "a request's id must be above the last one's")
        self._last_id, headers = request.id, request.headers
        match request.method:
            case "SET-PARAMS":
                parameters, is_partial = self._parameters.updated(headers), ignored_among(headers)
                if not self._speaks(parameters):
                    language = ("Speech-Language", parameters["speech-language"])
                    raise Failure(Status.UNSUPPORTED_VALUE, self._language_remedy(), language)
                self._parameters = parameters
                self._respond(
                    request, Status.SOME_HEADERS_IGNORED if is_partial else Status.SUCCESS
                )
            case "GET-PARAMS":
                self._respond(request, Status.SUCCESS, self._parameters.report(headers))
            case "DEFINE-GRAMMAR":
                self._require_idle(request)
                await self._grammars.define(request)
                self._respond(request, Status.SUCCESS, [Cause.SUCCESS.header])
            case "RECOGNIZE":
                await self._recognize(request)
            case "INTERPRET":
                await self._interpret(request)
            case "START-INPUT-TIMERS":  # a late one must succeed too, or FreeSWITCH gives up
                self.recognizer.start_timers()
                self._respond(request, Status.SUCCESS)
            case "STOP":
                stopped = ",".join(map(str, self.recognizer.stop(_ids_in(request))))
                self._respond(request, Status.SUCCESS, [(_ID_LIST, stopped)] * bool(stopped))
            case "GET-RESULT":
                if (body := self.recognizer.last_result) is None:
                    raise Failure(Status.WRONG_STATE, "no recognition has completed")
                refuse_any(headers, _CONSTRAINTS, "give RECOGNIZE the threshold and the length")
                self._respond(request, Status.SUCCESS, body=body)
            case _:
                raise Failure(Status.METHOD_NOT_ALLOWED, f"{request.method} is not a method here")

    async def _recognize(self, request: Request) -> None:
        parameters, headers = self._parameters.updated(request.headers), request.headers
        is_held = not flag(headers, "Start-Input-Timers", True)
        yields = flag(headers, "Cancel-If-Queue", False)
        clears_keys = flag(headers, "Clear-DTMF-Buffer", False)
        refuse_any(headers, ["Input-Waveform-URI"], "only the call's own audio is heard")
        if not self._speaks(parameters):
            raise Failure(Cause.LANGUAGE_UNSUPPORTED, self._language_remedy())
        if not self.has_audio:
            raise Failure(Cause.RECOGNIZER_ERROR, "the session has no audio; offer some")
        if not self.recognizer.is_busy:
            self._catch_up()
            self.recognizer.prepare()
        network, uris = await self._grammars.activate(request)
        keys_only = not network.words or self.id.endswith(KEYS_ONLY)
        self.recognizer.add(
            Question(request.id, network, uris, parameters, is_held, yields, clears_keys, keys_only)
        )

    async def _interpret(self, request: Request) -> None:
        self._require_idle(request)
        if (text := request.headers.get("interpret-text")) is None:
            raise Failure(Status.HEADER_MISSING, "INTERPRET needs an Interpret-Text")
        if len(text) > _LONGEST_TEXT:
            raise Failure(Status.UNSUPPORTED_VALUE, f"the text may have {_LONGEST_TEXT} characters")
        network, uris = await self._grammars.activate(request)
        self._send(f"{request.id} 200 IN-PROGRESS", (), "")
        headers, body = [Cause.NO_MATCH.header], ""
        try:
            meaning = await self._shared.run_aside(lambda: _meaning_of(text, network.grammar))
        except OffhookError as error:
            headers, meaning = [Cause.SEMANTICS_FAILURE.header, reason_header(str(error))], None
            body = uninterpreted(text, None)
        if meaning:
            uri = name_among(uris, meaning.grammar)
            reading = Reading(uri, 1, text, meaning.value, meaning.slots, meaning.tags)
            headers, body = [Cause.SUCCESS.header], nlsml([reading], None)
        self._send(f"INTERPRETATION-COMPLETE {request.id} COMPLETE", headers, body)

    def _require_idle(self, request: Request) -> None:
        if self.recognizer.is_busy:
            raise Failure(Status.WRONG_STATE, f"{request.method} must wait for the recognition")

    def _speaks(self, parameters: Parameters) -> bool:
        asked, ours = (
            re.split("[-_]", tag.lower())[0]
            for tag in (parameters["speech-language"], self._language)
        )
        return asked == ours or not ours

    def _language_remedy(self) -> str:
        return f"the model's language is {self._language}; serve another with --model"

    def _refuse(self, request: Request, failure: Failure) -> None:
        is_grammar = request.method in _GRAMMAR_METHODS and failure.status is Status.FAILED
        reason = (
            "size"
            if failure.status is Status.TOO_LARGE
            else "grammar"
            if is_grammar
            else "malformed"
        )
        name = self.recognizer.listener.recognition.name
        self._shared.note_refusal(f"call {name}", Refusal(reason, str(failure)))
        self._fail(request, failure)

    def _fail(self, request: Request, failure: Failure) -> None:
        self._respond(request, failure.status, failure.headers_for(request.method))

    def _respond(
        self, request: Request, status: Status, headers: Sequence[Header] = (), body: str = ""
    ) -> None:
        self._send(f"{request.id} {status:d} COMPLETE", headers, body)

    def _send(self, words: str, headers: Sequence[Header], body: str) -> None:
        self.write(serialize(words, self.id, headers, body))


def _meaning_of(text: str, grammar: Grammar) -> Meaning | None:
    return grammar.interpret(text.split()) or grammar.match_keys("".join(text.split())).meaning


def _ids_in(request: Request) -> set[int] | None:
    if (text := request.headers.get(_ID_LIST.lower())) is None:
        return None
    if not re.fullmatch(r"[0-9]{1,10}(\s*,\s*[0-9]{1,10})*", text):
        raise Failure(Status.ILLEGAL_VALUE, f"{_ID_LIST} is malformed", (_ID_LIST, text[:100]))
    return set(map(int, text.split(",")))
