"""The recogniser resource: its RECOGNIZE requests, one of which is active and the rest pending."""

import secrets
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from offhook.network.network import Network
from offhook.results import Result
from offhook.server.catalog.grammars import name_among
from offhook.server.hearing.listener import Listener
from offhook.server.protocols.mrcp.messages import Cause, Failure, Header, Status, reason_header
from offhook.server.protocols.mrcp.nlsml import Reading, nlsml, uninterpreted
from offhook.server.protocols.mrcp.parameters import Parameters
from offhook.server.shared_state import TICK_SECONDS, SharedState

_GAP_TICKS = 5  # before any event: Asterisk can miss an IN-PROGRESS that is followed at once
_MOST_PENDING = 8

# It takes the words of the start line, the headers and the body.
Send = Callable[[str, Sequence[Header], str], None]


@dataclass
class Question:
    id: int
    network: Network
    uris: list[str]
    parameters: Parameters
    is_held: bool  # until START-INPUT-TIMERS
    yields: bool  # to the next RECOGNIZE
    clears_keys: bool
    keys_only: bool


class Recognizer:
    """Making one takes a line, or raises Refusal."""

    def __init__(self, shared: SharedState, name: str, send: Send) -> None:
        self.listener = Listener(shared, self, "mrcp", name)
        self.threshold = self.listener.recognition.recognizer.threshold
        self.last_result: str | None = None  # for GET-RESULT
        self._recognizer, self._send = self.listener.recognition.recognizer, send
        self._questions: deque[Question] = deque()
        self._gap_ticks = 0
        self._has_begun = False

    @property
    def is_busy(self) -> bool:
        return bool(self._questions)

    def prepare(self) -> None:
        """A RECOGNIZE has come to an idle channel. Its audio begins here, and is kept."""
        self.listener.drop_audio()
        self.listener.keep_audio()

    def rest(self) -> None:
        """Let speech pass, if no question is waiting for it. Keys are kept."""
        if not self._questions:
            self.listener.keep_audio(0)
            self.listener.work()

    def add(self, question: Question) -> None:
        """Send the response, or raise Failure."""
        if self._questions and self._questions[0].yields:
            self._complete(self._questions.popleft(), Cause.CANCELLED)
            self._begin()
        if len(self._questions) > _MOST_PENDING:
            raise Failure(Status.WRONG_STATE, f"{_MOST_PENDING} recognitions are already pending")
        self._questions.append(question)
        is_first = len(self._questions) == 1
        self._send(f"{question.id} 200 {'IN-PROGRESS' if is_first else 'PENDING'}", (), "")
        if is_first:
            self._begin()

    def start_timers(self) -> None:
        if self._questions:
            self._questions[0].is_held = False
            if self.listener.is_asking:
                self.listener.start_timers()

    def stop(self, ids: Collection[int] | None) -> list[int]:
        """Return those that were stopped. No event of theirs follows."""
        stopped = [q.id for q in self._questions if ids is None or q.id in ids]
        was_active = bool(stopped) and stopped[0] == self._questions[0].id
        self._questions = deque(q for q in self._questions if q.id not in stopped)
        if was_active:
            self._begin()
            self.rest()
        return stopped

    def fail(self, reason: str) -> None:
        """Clients do not time a recognition, and Asterisk ignores a BYE, so each must complete."""
        while self._questions:
            self._complete(self._questions.popleft(), Cause.RECOGNIZER_ERROR, reason_header(reason))
        self._begin()

    def tick(self, ticks: int) -> None:
        if self.listener.is_asking:
            self.listener.pass_time(ticks * TICK_SECONDS)
        elif self._questions:
            self._gap_ticks -= 1
            if self._gap_ticks <= 0 and not self.listener.is_judging:
                self._ask(self._questions[0])

    def take_start(self) -> None:
        self._announce("dtmf" if self._recognizer.is_keying else "speech")

    def take_answer(self, result: Result | None) -> None:
        assert result  # the listener is never told that its line has closed
        question, mode = self._questions[0], "dtmf" if result.mode == "keys" else "speech"
        if result.status != "no-input":
            self._announce(mode)
        body = ""
        if result.status == "match":
            least = question.parameters["confidence-threshold"]
            readings = [
                Reading(
                    name_among(question.uris, a.grammar),
                    a.confidence,
                    a.text,
                    a.value,
                    a.slots,
                    a.tags,
                )
                for a in result.alternatives
                if a.confidence >= least
            ]
            body = nlsml(readings, mode)
        elif result.error:
            body = uninterpreted(result.alternatives[0].text, mode)
        why = result.error or result.reason
        self.last_result, reason = body, [reason_header(why)] if why else []
        self._complete(self._questions.popleft(), _cause_of(result), *reason, body=body)
        while self._questions and result.status != "match":
            self._complete(self._questions.popleft(), Cause.CANCELLED)
        self._begin()

    def set_paused(self, is_paused: bool) -> None:
        """UDP cannot be paused."""

    def _begin(self) -> None:
        """Turn to the first question, if there is one."""
        self.listener.stop_asking()
        self._gap_ticks, self._has_begun = _GAP_TICKS, False
        if self._questions:
            self.last_result = None
            self.listener.keep_audio()

    def _ask(self, question: Question) -> None:
        parameters = question.parameters
        kept_seconds = 0 if question.clears_keys else parameters["dtmf-buffer-time"] / 1000
        self._recognizer.forget_keys(older_than=kept_seconds)
        self._recognizer.terminating_key = parameters["dtmf-term-char"] or None
        self.listener.ask(
            question.network,
            parameters.timers(),
            hold=question.is_held,
            threshold=parameters["confidence-threshold"],
            nbest=parameters["n-best-list-length"],
            sensitivity=parameters["sensitivity-level"],
            keys_only=question.keys_only,
        )
        self.listener.work()

    def _announce(self, mode: str) -> None:
        if not self._has_begun:
            self._has_begun, number = True, self._questions[0].id
            headers = [("Input-Type", mode), ("Proxy-Sync-Id", secrets.token_hex(8))]
            self._send(f"START-OF-INPUT {number} IN-PROGRESS", headers, "")

    def _complete(self, question: Question, cause: Cause, *more: Header, body: str = "") -> None:
        headers = [cause.header, *more]
        if question.parameters["save-waveform"] == "true":
            headers.append(("Waveform-URI", ""))  # which says that none was saved
        self._send(f"RECOGNITION-COMPLETE {question.id} COMPLETE", headers, body)


def _cause_of(result: Result) -> Cause:
    if result.status == "no-input":
        return Cause.NO_INPUT_TIMEOUT
    if result.status == "match":
        return Cause.SUCCESS_MAXTIME if result.cut_off else Cause.SUCCESS
    if result.error:
        return Cause.SEMANTICS_FAILURE
    if result.unfinished:
        return Cause.PARTIAL_MATCH_MAXTIME if result.cut_off else Cause.PARTIAL_MATCH
    return Cause.NO_MATCH_MAXTIME if result.cut_off else Cause.NO_MATCH
