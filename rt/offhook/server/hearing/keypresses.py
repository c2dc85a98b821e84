"""Keys on a live line, which may come twice, or before their question."""

from collections import deque
from time import monotonic
from typing import Any

from offhook.engine.frame_loop import Utterance
from offhook.recognizer import Recognizer
from offhook.results import Result

_TWIN_SECONDS = 3.0  # some systems signal a key only when it is let go
_HABIT_SECONDS = 2.0
_MOST_KEPT = 64


class LineRecognizer(Recognizer):
    """Counts once a key that is both heard and signalled, and keeps keys between questions."""

    _watches_format = False  # the inbox does, on the audio as it came

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.is_asking = True
        self._typed_ahead: deque[tuple[str, float]] = deque()  # with times by the wall clock
        self._unpaired: deque[tuple[str, bool, float]] = deque(maxlen=_MOST_KEPT)
        self._filled_at: float | None = None  # when the last key completed an answer by itself

    @property
    def is_keying(self) -> bool:
        return self._is_keying

    @property
    def has_typed_ahead(self) -> bool:
        return bool(self._typed_ahead)

    def signal_key(self, key: str) -> Result | None:
        """Take a key that arrived beside the audio."""
        return self._arrive(key, is_tone=False)

    def replay_keys(self) -> Result | None:
        """Give the new question the keys pressed since the last, until they answer it."""
        while self._typed_ahead:
            if result := self._enter(self._typed_ahead.popleft()[0]):
                return result
        return None

    def forget_keys(self, older_than: float = 0) -> None:
        """Drop keys that were typed ahead over so many seconds ago."""
        while self._typed_ahead and monotonic() - self._typed_ahead[0][1] >= older_than:
            self._typed_ahead.popleft()

    def _end_utterance(self) -> Utterance:
        return self._engine.end_utterance(self._call, not self.is_asking)

    def _take_key(self, key: str) -> None:
        if result := self._arrive(key, is_tone=True):
            self._results.append(result)

    def _arrive(self, key: str, is_tone: bool) -> Result | None:
        if self._pairs_up(key, is_tone):
            return None
        if self.is_asking:
            return self._enter(key)
        if len(self._typed_ahead) < _MOST_KEPT:
            self._typed_ahead.append((key, monotonic()))
        return None

    def _pairs_up(self, key: str, is_tone: bool) -> bool:
        """Whether this is the other form of a press that has been counted."""
        for press in self._unpaired:
            if press[:2] == (key, not is_tone) and self.time - press[2] <= _TWIN_SECONDS:
                self._unpaired.remove(press)
                return True
        self._unpaired.append((key, is_tone, self.time))
        return False

    def _enter(self, key: str) -> Result | None:
        filled_at, self._filled_at = self._filled_at, None
        if (
            filled_at is not None
            and self.time - filled_at <= _HABIT_SECONDS
            and self._terminates(key)
        ):
            return None  # people end with # even when the answer has a fixed length
        earlier = self._given()
        super()._take_key(key)
        result, self._results = next(iter(self._results), None), earlier
        if result and key != self.terminating_key:
            self._filled_at = self.time
        return result
