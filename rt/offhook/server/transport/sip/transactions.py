"""SIP's repetitions: ours until they are answered, and our answers to a peer's."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from offhook.server.transport.sip.flows import Flow

PATIENCE_SECONDS = 32.0
TIMED_OUT = 408
_FIRST_WAIT, _LONGEST_WAIT = 0.5, 4.0
_KEPT_BYTES = 1 << 20  # of responses: about those of the last thousand calls


@dataclass
class _Unanswered:
    data: bytes
    flow: Flow
    finish: Callable[[int], None]
    due: float
    deadline: float
    wait: float = _FIRST_WAIT


class Transactions:
    def __init__(self, patience: float) -> None:
        self._patience, self._now = patience, 0.0
        self._unanswered: dict[Hashable, _Unanswered] = {}
        self._responses: OrderedDict[int, tuple[float, bytes]] = OrderedDict()
        self._room = _KEPT_BYTES

    def __len__(self) -> int:
        return len(self._unanswered)

    def send_until_answered(
        self, key: Hashable, data: bytes, flow: Flow, finish: Callable[[int], None], repeat: bool
    ) -> None:
        """`finish` gets the status given to `settle`, or TIMED_OUT."""
        deadline = self._now + self._patience
        due = self._now + _FIRST_WAIT if repeat else deadline
        self._unanswered[key] = _Unanswered(data, flow, finish, due, deadline)
        flow.send(data)

    def settle(self, key: Hashable, status: int) -> None:
        if waiting := self._unanswered.pop(key, None):
            waiting.finish(status)

    def abandon(self, key: Hashable) -> None:
        self._unanswered.pop(key, None)

    def remember(self, key: Hashable, response: bytes) -> None:
        """Only the key's hash is kept, since a peer chooses how long the key is."""
        if hash(key) not in self._responses:
            self._responses[hash(key)] = self._now + self._patience, response
            self._room -= len(response)
            self._forget()

    def recall(self, key: Hashable) -> bytes | None:
        return self._responses.get(hash(key), (0, None))[1]

    def pass_time(self, seconds: float) -> None:
        self._now += seconds
        self._forget()
        for key, waiting in list(self._unanswered.items()):
            if self._now >= waiting.deadline:
                self.settle(key, TIMED_OUT)
            elif self._now >= waiting.due:
                waiting.wait = min(2 * waiting.wait, _LONGEST_WAIT)
                waiting.due = self._now + waiting.wait
                waiting.flow.send(waiting.data)

    def _forget(self) -> None:
        responses = self._responses
        while responses and (self._room < 0 or next(iter(responses.values()))[0] <= self._now):
            self._room += len(responses.popitem(last=False)[1][1])
