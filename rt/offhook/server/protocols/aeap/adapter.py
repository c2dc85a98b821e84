"""One SpeechCreate. Nothing marks a question's start, so each `set` and each result begins one."""

import asyncio
import functools
import json
from collections.abc import Awaitable, Callable
from typing import Any

from offhook.answers.keys import keyed_result
from offhook.errors import OffhookError
from offhook.grammar import Grammar
from offhook.network.network import Network
from offhook.results import Result, Word
from offhook.server.catalog.grammars import name_among
from offhook.server.errors import Refusal
from offhook.server.hearing.listener import Listener
from offhook.server.protocols.aeap.settings import Question, describe
from offhook.server.shared_state import TICK_SECONDS
from offhook.server.transport.codecs import ASTERISK_FORMATS, LINEAR
from offhook.server.transport.websocket import WebSocket, json_object, text_frame

SUBPROTOCOL = "speech_to_text"
_TOP_SCORE = 1000  # what Asterisk gives to keys
_STRAGGLERS = 5  # frames that may follow a result without being the next question's
_MOST_NAMES, _MOST_KEYS, _LONGEST_VALUE = 50, 256, 4000

_Later = Callable[[], Awaitable[dict[str, Any]]]  # the fields of a response that scripts may delay


class Aeap:
    """`name` is what results call `network`, the grammar until the dialplan sets another."""

    def __init__(self, client: WebSocket, network: Network, name: str) -> None:
        self._client, self._shared = client, client.shared
        self._listener = Listener(client.shared, self, "aeap", client.peer)
        self._recognizer = self._listener.recognition.recognizer
        self._question = Question(self._recognizer.threshold)
        self._network: Network | None = network
        self._names = [name]
        self._compiling: asyncio.Task[None] | None = None
        self._errors: dict[str, str] = {}  # by setting; while there are any, questions fail
        self._codec, self._decode = LINEAR, LINEAR.new_decoder("<")
        self._result: Result | None = None
        self._results_sent = self._frames = 0
        self._unconfirmed: str | None = None  # until then, audio is that of the last question
        self._begin_question()
        self._shared.clocked.add(self)
        client.begin_call()

    def take_binary(self, data: bytes) -> None:
        if self._unconfirmed:
            return
        self._frames += 1
        if self._frames == _STRAGGLERS:
            self._result = None
        rate = self._question.sample_rate if self._codec is LINEAR else self._codec.rate
        self._listener.inbox.add_audio(self._decode(data), rate, self._codec.encoding)
        self._listen()

    def take_text(self, data: bytes) -> None:
        message = json_object(data)
        if "response" in message:
            if message.get("id") == self._unconfirmed:
                self._unconfirmed = None
            return
        kind, identity = message.get("request"), message.get("id")
        if not (isinstance(kind, str) and isinstance(identity, str)):
            raise Refusal("malformed", "neither a request nor a response; see the protocol")
        try:
            fields = self._answer(kind, message)
        except OffhookError as error:  # Asterisk may crash if we close instead
            self._note(error)
            fields = {"error_msg": str(error)}
        if isinstance(fields, dict):
            self._send(response=kind, id=identity, **fields)
        else:
            self._client.wait_for(self._respond_later(kind, identity, fields))

    def end(self) -> None:
        if self._compiling:
            self._compiling.cancel()
        self._shared.clocked.discard(self)
        self._listener.close()

    def tick(self, ticks: int) -> None:
        if self._listener.is_asking:
            self._listener.pass_time(ticks * TICK_SECONDS)
        else:
            self._listen()  # the last question may have been judged since its audio came

    def take_start(self) -> None:
        """The protocol cannot stop a prompt but by a result."""

    def take_answer(self, result: Result | None) -> None:
        self._result = result
        self._results_sent += 1
        self._unconfirmed = f"result-{self._results_sent}"
        self._send(request="set", id=self._unconfirmed, params={"results": self._entries()})
        self._begin_question()

    def set_paused(self, is_paused: bool) -> None:
        """Asterisk waits only a second for a response, so reading goes on."""

    async def _respond_later(self, kind: str, identity: str, work: _Later) -> None:
        self._send(response=kind, id=identity, **await work())

    def _answer(self, kind: str, message: dict[str, Any]) -> dict[str, Any] | _Later:
        match kind, message.get("params") or {}:
            case "setup", dict(params):
                codec = self._choose_codec(message.get("codecs"))
                try:
                    self._set(params)
                except OffhookError as error:  # SpeechCreate must still succeed
                    self._note(error)
                return {"codecs": [{"name": codec}]}
            case "set", {"dtmf": str(keys)}:
                return lambda: self._take_keys(keys)
            case "set", dict(params):
                self._set(params)
                return {}
            case "get", ["results"]:
                return self._get_results
            case "get", [*names] if len(names) <= _MOST_NAMES:
                return {"params": {str(name): self._get(str(name)) for name in names}}
        raise Refusal("malformed", "an unknown request; send setup, set or get, with their params")

    async def _get_results(self) -> dict[str, Any]:
        await self._listener.catch_up()  # or a backlog would cut the answer short
        if self._listener.is_asking and self._frames >= _STRAGGLERS:
            self._frames = 0  # so that no question begins meanwhile
            self._result = await self._listener.finish()  # a time-out, with the option p
            self._begin_question()
        return {"params": {"results": self._entries()}}

    def _choose_codec(self, offered: Any) -> str:
        match offered:
            case [{"name": str(name)}, *_] if name in ASTERISK_FORMATS:
                self._codec = ASTERISK_FORMATS[name]
                self._decode = self._codec.new_decoder("<")
                return name
        raise Refusal("malformed", "an unknown codec; put codecs=!all,slin in aeap.conf")

    def _set(self, params: dict[str, Any]) -> None:
        self._result = None
        self._begin_question()
        failures = []
        for name, value in list(params.items())[:_MOST_NAMES]:
            try:
                if name in ("grammar", "phrases"):
                    self._compile(name, str(value).strip())
                else:
                    self._question.set(name, str(value).strip())
                    self._errors.pop(name, None)
            except OffhookError as error:
                failures.append(error)
                if self._question.get(name):
                    self._errors[name] = str(error)
        if failures:
            raise failures[0]

    def _get(self, name: str) -> str:
        if name == "error":
            return next(iter(self._errors.values()), "")
        if name == "status" and self._errors:
            return "error"
        if name == "grammar":
            return ",".join(self._names)[:_LONGEST_VALUE]
        field = describe(self._result, name)
        return self._question.get(name) if field is None else field[:_LONGEST_VALUE]

    def _compile(self, kind: str, text: str) -> None:
        """Answer first, and let the audio wait, since compiling may take over a second."""
        if self._compiling:
            self._compiling.cancel()
        self._network, self._names = None, [kind]
        self._errors.pop("grammar", None)
        self._compiling = asyncio.create_task(self._adopt(kind, text))

    async def _adopt(self, kind: str, text: str) -> None:
        grammars = self._shared.grammars
        try:
            if kind == "phrases":
                self._network = await grammars.listed(text.split("|"))
            else:
                names = [name.strip() for name in text.split(",")]
                self._network = await grammars.together([(grammars.job_for(n), 1) for n in names])
                self._names = names
        except OffhookError as error:
            self._errors["grammar"] = str(error)
            self._note(error)
        self._listen()

    def _begin_question(self) -> None:
        self._frames = 0
        self._listener.stop_asking()
        self._listener.discard()
        self._listener.keep_audio()

    def _listen(self) -> None:
        if self._frames and not (self._listener.is_asking or self._listener.is_judging):
            if self._errors:  # listening with the last question's grammar would mislead
                self.take_answer(None)
            elif self._network:
                question = self._question
                self._recognizer.forget_keys()
                self._listener.ask(
                    self._network,
                    question.timers,
                    threshold=question.threshold,
                    nbest=question.nbest,
                    sensitivity=question.sensitivity,
                )
        self._listener.work()

    async def _take_keys(self, keys: str) -> dict[str, Any]:
        """Asterisk has gathered these itself. They get a status and a value as speech does."""
        self._begin_question()
        self._result = None
        if self._network:
            grammar, now = self._network.grammar, self._recognizer.time
            judge = functools.partial(_keyed_result, grammar, keys[:_MOST_KEYS], now)
            self._result = await self._shared.run_aside(judge) if grammar.has_scripts else judge()
        return {}

    def _entries(self) -> list[dict[str, Any]]:
        """Asterisk reverses the list, so the best goes last."""
        if not (self._result and self._result.status == "match"):
            return []
        return [
            {
                "text": each.text,
                "score": round(_TOP_SCORE * each.confidence),
                "grammar": name_among(self._names, each.grammar),
                "best": 0,
            }
            for each in reversed(self._result.alternatives)
        ]

    def _note(self, error: OffhookError) -> None:
        self._shared.note_refusal(self._client.peer, Refusal.of(error))

    def _send(self, **message: Any) -> None:
        self._client.send(text_frame(json.dumps(message)))


def _keyed_result(grammar: Grammar, keys: str, now: float) -> Result:
    time = round(now, 3)
    return keyed_result(grammar, [Word(key, time, time, 1.0) for key in keys], time)
