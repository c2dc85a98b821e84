"""The Vosk WebSocket protocol: one reply to each message of audio, and none to a config."""

import math
import re
from collections.abc import Iterator
from typing import Any

from offhook.endpoint.timers import Timers
from offhook.network.network import Network
from offhook.recognizer import MAX_NBEST
from offhook.results import Result
from offhook.server.errors import Refusal
from offhook.server.hearing.recognition import Recognition
from offhook.server.protocols.vosk.replies import ReplyStyle, final_reply, partial_reply
from offhook.server.transport.websocket import WebSocket, json_object, text_frame
from offhook.storage.settings import require_range

_TIMERS = Timers(no_input=None, recognition=60)  # the protocol has no way to report no input
_DEFAULT_RATE = 8000
ASTERISK_SUBPROTOCOL, _ASTERISK_CHUNK_SECONDS = "ws", 0.2
_PIECE_SECONDS = 0.1  # heard in one step, and between updates of the partial text
_WAV_HEADER = re.compile(rb"RIFF.{4}WAVE.{0,1000}?fmt .{8}(.{4}).{8,1000}?data.{4}", re.DOTALL)
_NO_WORDS = text_frame(partial_reply(""))


class Vosk:
    """`rate` is the one that the URL gave, if any."""

    def __init__(
        self, client: WebSocket, network: Network, rate: float | None, is_asterisk: bool
    ) -> None:
        self._client, self._path_network = client, network
        # Asterisk's module sends audio only during a question, and says nothing of its end.
        pause = _ASTERISK_CHUNK_SECONDS + client.shared.settings.stall_timeout
        self._question_gap = pause if is_asterisk else math.inf
        self._recognition = Recognition(client.shared, "vosk", client.peer, network, _TIMERS)
        self._style = ReplyStyle()
        self._rate: float = client.shared.model.front_end.sample_rate
        self._is_rate_given, self._is_first_audio = rate is not None, True
        self._partial, self._partial_frame = "", _NO_WORDS
        self._partial_age = 0  # in bytes of audio
        self._adopt(network, rate or _DEFAULT_RATE, self._style)
        client.begin_call()

    def take_binary(self, data: bytes) -> None:
        if self._client.quiet > self._question_gap:
            self._recognition.ask(self._recognition.recognizer.network, None)
            self._update_partial()
        if self._is_first_audio:
            data = self._without_header(data)
        if len(data) <= self._piece:
            self._reply(self._recognition.feed(data), len(data))
        else:
            self._client.job = self._feed_in_pieces(data)

    def take_text(self, data: bytes) -> None:
        message = json_object(data)
        if isinstance(config := message.get("config"), dict):
            self._client.wait_for(self._configure(config))
        elif "eof" in message or "reset" in message:
            self._send_final(self._recognition.finish())
            self._is_first_audio = True
            if "eof" in message:
                self._client.say_goodbye()
                self._client.close()
        else:
            raise Refusal("malformed", "an unknown message; send config, eof, reset or audio")

    def end(self) -> None:
        self._recognition.close()

    def _feed_in_pieces(self, data: bytes) -> Iterator[bool]:
        results = []
        for start in range(0, len(data), self._piece):
            if start:
                yield True
            results += self._recognition.feed(data[start : start + self._piece])
        self._reply(results, len(data))

    def _reply(self, results: list[Result], size: int) -> None:
        if results:
            self._send_final(results)
            return
        self._partial_age += size
        if self._partial_age >= self._piece:
            self._update_partial()
        self._client.send(self._partial_frame)

    def _update_partial(self) -> None:
        recognizer, self._partial_age = self._recognition.recognizer, 0
        partial = "" if recognizer.speech_start is None else recognizer.partial
        if partial != self._partial:
            self._partial, self._partial_frame = partial, text_frame(partial_reply(partial))

    def _send_final(self, results: list[Result]) -> None:
        network = self._recognition.recognizer.network
        self._client.send(text_frame(final_reply(results, network, self._style)))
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
        elif network is not self._recognition.recognizer.network:
            self._recognition.ask(network, None)
        self._rate, self._style, self._piece = rate, style, 2 * round(rate * _PIECE_SECONDS)


def _number(config: dict[str, Any], name: str, usual: float) -> float:
    """Vosk converts these, so a number in quotes works."""
    try:
        return usual if config.get(name) is None else float(config[name])
    except (TypeError, ValueError, OverflowError):
        raise Refusal("malformed", f"{name} is not a number; give one") from None
