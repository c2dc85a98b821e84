"""The Vosk WebSocket protocol: one reply to each message of audio, and none to a config."""

import asyncio
import re
from collections.abc import Generator, Iterator
from typing import Any

from offhook.endpoint.timers import Timers
from offhook.network.network import Network
from offhook.recognizer import MAX_NBEST
from offhook.results import Result
from offhook.server.errors import Refusal
from offhook.server.hearing.recognition import Outcome, Recognition
from offhook.server.protocols.vosk.questions import BLANK, Questions
from offhook.server.protocols.vosk.replies import ReplyStyle, final_reply, has_text, partial_reply
from offhook.server.transport.websocket import WebSocket, json_object, text_frame
from offhook.storage.settings import require_range

_TIMERS = Timers(no_input=None, recognition=60)  # the protocol has no way to report no input
_DEFAULT_RATE = 8000
_PIECE_SECONDS = 0.1  # heard in one step, and between updates of the partial text
_WAV_HEADER = re.compile(rb"RIFF.{4}WAVE.{0,1000}?fmt .{8}(.{4}).{8,1000}?data.{4}", re.DOTALL)
_NO_WORDS = text_frame(partial_reply(""))


class Vosk:
    """`rate` is the one that the URL gave, if any."""

    def __init__(
        self, client: WebSocket, network: Network, rate: float | None, is_asterisk: bool
    ) -> None:
        self._client, self._path_network = client, network
        self._questions = Questions(client.shared.settings.stall_timeout) if is_asterisk else None
        self._no_words = ""
        self._recognition = Recognition(client.shared, "vosk", client.peer, network, _TIMERS)
        self._style = ReplyStyle()
        self._rate: float = client.shared.model.front_end.sample_rate
        self._is_rate_given, self._is_first_audio = rate is not None, True
        self._partial, self._partial_frame = "", _NO_WORDS
        self._partial_age = 0  # in bytes of audio
        self._adopt(network, rate or _DEFAULT_RATE, self._style)
        client.begin_call()

    def take_binary(self, data: bytes) -> None:
        recognition = self._recognition
        if self._questions and self._client.quiet > self._questions.longest_pause:
            recognition.ask(recognition.recognizer.network, None)
            self._questions.note_pause(recognition.recognizer.time)
            self._update_partial()
        if self._is_first_audio:
            data = self._without_header(data)
        if len(data) > self._piece:
            self._client.job = self._hear(recognition.feed(data[: self._piece]), data)
        elif isinstance(outcome := recognition.feed(data), list):
            self._reply(outcome, len(data))
        else:
            self._client.job = self._hear(outcome, data)

    def take_text(self, data: bytes) -> None:
        message = json_object(data)
        if isinstance(config := message.get("config"), dict):
            self._client.wait_for(self._configure(config))
        elif "eof" in message or "reset" in message:
            self._client.job = self._finish(is_last="eof" in message)
        else:
            raise Refusal("malformed", "an unknown message; send config, eof, reset or audio")

    def end(self) -> None:
        self._recognition.close()

    def _hear(self, first: Outcome, data: bytes) -> Iterator[bool]:
        """Go on from a message's first piece."""
        results = yield from self._settled(first)
        for start in range(self._piece, len(data), self._piece):
            yield True
            outcome = self._recognition.feed(data[start : start + self._piece])
            results += yield from self._settled(outcome)
        self._reply(results, len(data))

    def _finish(self, is_last: bool) -> Iterator[bool]:
        results = yield from self._settled(self._recognition.finish())
        self._send_final(self._fresh(results))
        self._is_first_audio = True
        if is_last:
            self._client.say_goodbye()
            self._client.close()

    def _settled(self, outcome: Outcome) -> Generator[bool, None, list[Result]]:
        if isinstance(outcome, list):
            return outcome
        self._client.wait_for(asyncio.wait([outcome]))
        yield True
        return outcome.result()

    def _fresh(self, results: list[Result]) -> list[Result]:
        return [r for r in results if not (self._questions and self._questions.is_stale(r))]

    def _reply(self, results: list[Result], size: int) -> None:
        if results and (results := self._fresh(results)):
            self._send_final(results)
            return
        self._partial_age += size
        if self._partial_age >= self._piece:
            self._update_partial()
        self._client.send(self._partial_frame)

    def _update_partial(self) -> None:
        recognizer, self._partial_age = self._recognition.recognizer, 0
        start, questions = recognizer.speech_start, self._questions
        is_idle = start is None or (questions and questions.began_earlier(start))
        words = "" if is_idle else recognizer.partial
        if words and questions:
            self._no_words = BLANK
        partial = words or self._no_words
        if partial != self._partial:
            self._partial, self._partial_frame = partial, text_frame(partial_reply(partial))

    def _send_final(self, results: list[Result]) -> None:
        recognizer = self._recognition.recognizer
        self._client.send(text_frame(final_reply(results, recognizer.network, self._style)))
        if self._questions and has_text(results, recognizer.network):
            self._questions.note_answer(recognizer.time)
            self._no_words = BLANK
        self._update_partial()

    def _without_header(self, data: bytes) -> bytes:
        """Some clients send a WAV file from its first byte."""
        self._is_first_audio = False
        if not (header := _WAV_HEADER.match(data)):
            return data
        if not self._is_rate_given:
            rate = int.from_bytes(header[1], "little")
            self._adopt(self._recognition.recognizer.network, rate, self._style)
        return data[header.end() :]

    async def _configure(self, config: dict[str, Any]) -> None:
        network = self._recognition.recognizer.network
        if phrases := config.get("phrase_list"):
            network = await self._client.shared.grammars.listed(phrases, is_loop=True)
        elif "phrase_list" in config:
            network = self._path_network
        alternatives = _number(config, "max_alternatives", self._style.alternatives)
        require_range("max_alternatives", alternatives, 0)
        words = bool(config.get("words", self._style.words))
        style = ReplyStyle(words, int(min(alternatives, MAX_NBEST)))
        self._is_rate_given |= "sample_rate" in config
        self._adopt(network, _number(config, "sample_rate", self._rate), style)

    def _adopt(self, network: Network, rate: float, style: ReplyStyle) -> None:
        """Change only what differs, since some clients repeat their config in mid-speech."""
        if (rate, style.alternatives) != (self._rate, self._style.alternatives):
            self._recognition.start_over(network, rate, max(1, style.alternatives))
            if self._questions:
                self._questions.forget()  # the recogniser's time begins again
        elif network is not self._recognition.recognizer.network:
            self._recognition.ask(network, None)
        self._rate, self._style, self._piece = rate, style, 2 * round(rate * _PIECE_SECONDS)


def _number(config: dict[str, Any], name: str, usual: float) -> float:
    """Vosk converts these, so a number in quotes works."""
    try:
        return usual if config.get(name) is None else float(config[name])
    except (TypeError, ValueError, OverflowError):
        raise Refusal("malformed", f"{name} is not a number; give one") from None
