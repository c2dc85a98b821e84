"""Asterisk's AudioSocket: over TCP, a type byte, a big-endian length and a payload."""

import asyncio
import struct
import uuid

import numpy as np

from offhook.audio.keypad import KEYS
from offhook.server.dialogue.call import start_dialogue
from offhook.server.dialogue.turns import Turns
from offhook.server.errors import Refusal
from offhook.server.shared_state import SharedState
from offhook.server.transport.tcp import TcpConnection

_HEADER = struct.Struct(">BH")
_HANG_UP, _UUID, _KEY, _AUDIO, _ERROR = 0x00, 0x01, 0x03, 0x10, 0xFF
_RATES = dict(enumerate((8000, 12000, 16000, 24000, 32000, 44100, 48000, 96000, 192000), _AUDIO))
_UUID_BYTES = 16
_KEEP_ALIVE_SECONDS = 0.5  # Asterisk gives up after 2 s with no traffic either way
_SILENCE = np.zeros(160, np.int16)


class AudioSocket(TcpConnection):
    prompt_rate = 8000  # which every version of Asterisk takes
    lead = 0

    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        self._turns: Turns | None = None
        self._since_traffic = 0.0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if not self.shared.settings.allows(self.host):
            self.refuse(Refusal("denied", "this address may not call; add it with --allow"))

    def step(self) -> bool:
        unread = self.unread
        if len(unread) < _HEADER.size:
            return False
        kind, length = _HEADER.unpack_from(unread)
        if self._turns is None and (kind, length) != (_UUID, _UUID_BYTES):
            raise Refusal("malformed", "the first frame is not a UUID; this port is AudioSocket's")
        end = _HEADER.size + length
        if len(unread) < end:
            return False
        payload = bytes(unread[_HEADER.size : end])
        del unread[:end]
        self.quiet = self._since_traffic = 0.0
        if self._turns is None:
            call_id = str(uuid.UUID(bytes=payload))
            self._turns = start_dialogue(self.shared, self, "audiosocket", call_id, {})
            self.begin_call()
        elif kind in _RATES:
            self._turns.inbox.add_audio(payload, _RATES[kind], "pcm16")
            self._turns.work()
        elif kind == _KEY and (key := payload.decode("latin-1").upper()) in tuple(KEYS):
            self._turns.inbox.add_key(key)
            self._turns.work()
        elif kind in (_HANG_UP, _ERROR):
            self.close()
        return bool(unread)

    def pass_time(self, seconds: float) -> None:
        super().pass_time(seconds)
        self._since_traffic += seconds
        if self._turns and self._since_traffic > _KEEP_ALIVE_SECONDS:
            self.send_audio(_SILENCE)

    def say_refusal(self, refusal: Refusal) -> None:
        self.send(_HEADER.pack(_ERROR, 0))

    def end_call(self) -> None:
        if self._turns:
            self._turns.end()
            self._turns = None

    def send_audio(self, frame: np.ndarray) -> None:
        self._since_traffic = 0.0
        if not self.is_congested:
            self.send(_HEADER.pack(_AUDIO, frame.nbytes) + frame.astype("<i2").tobytes())

    def clear_audio(self) -> None:
        """Nothing is queued at the far end."""

    def set_paused(self, is_paused: bool) -> None:
        (self.hold if is_paused else self.release)("inbox")

    def hang_up(self, has_failed: bool) -> None:
        """To the dialplan, anything but the error frame looks like success."""
        self.send(_HEADER.pack(_ERROR if has_failed else _HANG_UP, 0))
        self.close()
