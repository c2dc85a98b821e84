"""Where the questions of Asterisk's module end, which it never says.

It sends audio only during a question, in whole chunks, and keeps any remainder for the next. A
reply with text ends the question. It also keeps the last words of any reply, for a time-out.
"""

import math

from offhook.results import Result

SUBPROTOCOL = "ws"
_CHUNK_SECONDS = 0.2
BLANK = " "  # as a partial text, it replaces the words that the module keeps; "" would not


class Questions:
    """Times are the recogniser's. What came within a chunk of a question's end is that one's."""

    def __init__(self, stall_seconds: float) -> None:
        self.longest_pause = _CHUNK_SECONDS + stall_seconds  # in one question's audio
        self.forget()

    def forget(self) -> None:
        self._stale_if_begun = self._stale_if_ended = -math.inf

    def note_answer(self, now: float) -> None:
        """If the next question follows at once, the caller may still be answering this one."""
        self._stale_if_begun = now + _CHUNK_SECONDS

    def note_pause(self, now: float) -> None:
        """The caller may have heard a prompt meanwhile, so only the remainder is stale."""
        self._stale_if_begun, self._stale_if_ended = -math.inf, now + _CHUNK_SECONDS

    def began_earlier(self, start: float) -> bool:
        return start < self._stale_if_begun

    def is_stale(self, result: Result) -> bool:
        return self.began_earlier(result.start) or result.end <= self._stale_if_ended
