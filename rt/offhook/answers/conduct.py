"""How a call is conducted: what each event of the engine means, and when there is a result.

`Recognizer` runs this as Python. The static C library has numba compile it, so it keeps to
numbers, arrays and named tuples, and leaves all else to the methods that are abstract here.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from offhook.answers.hypotheses import (
    FAILED_CHECK,
    INCOMPLETE,
    NO_FAULT,
    OUTSIDE_GRAMMAR,
    TAG_ERROR,
    TOO_LONG,
)
from offhook.answers.judge import Question, Verdict
from offhook.endpoint.limits import for_known_caller, with_usual_words, without_bystanders
from offhook.endpoint.nearness import is_inaudible
from offhook.endpoint.turn import DEADLINE, KEY, NEVER, SPEECH_BEGAN, Limits
from offhook.engine.frame_loop import Utterance
from offhook.kernels.costs import NAT
from offhook.kernels.portable import portable, thousandths
from offhook.network.network import Vocabulary

UNDERSTOOD = 0.7  # a confidence that audio at the wrong rate seldom gets
MEANS, CONTINUES, FAILS, CHECKED = 1, 2, 4, 8  # what keys come to; FAILS is for a tag

_LIKE_AN_ANSWER = 0.15  # a confidence that makes even a doubtful sound worth a no-match
_SPEECH_SECONDS = 0.09  # less voice than this after its onset, where no word fits, was a noise
_DOUBT = 6 * NAT  # by how much a pause must beat every word to show that a recording has none
_NONE_REFUSED = -1.0


@portable
def keys_reason(count: int, match: int, is_accepted: bool) -> int:
    if count and match & MEANS:
        return NO_FAULT if is_accepted else FAILED_CHECK
    if count and match & FAILS:
        return TAG_ERROR
    if not count or match & CONTINUES:
        return INCOMPLETE
    return FAILED_CHECK if match & CHECKED else OUTSIDE_GRAMMAR


class Conduct(ABC):
    whole: bool
    threshold: float
    timers: Any
    terminating_key: Any
    speech_start: float | None  # of the utterance in progress, spoken or keyed
    _rate: float
    _frame_seconds: float
    _step_seconds: float
    _vocabulary: Vocabulary
    _nbest: int
    _searched: int
    _samples: int  # that the engine has taken
    _stream_start: float  # the time of the last `finish`
    _asked_at: float
    _voice_start: float | None  # which becomes `speech_start` if it is loud enough
    _caller_level: int | None
    _refused: float  # the confidence of a spotted phrase that is held while the caller goes on
    _is_answered: bool
    _is_held: bool
    _is_keying: bool

    @abstractmethod
    def _run(self, samples: np.ndarray, start: int, ending: bool) -> tuple[int, int, int]:
        """Run the engine, and count the samples that it took."""

    @abstractmethod
    def _set_frames(self, frames: int, keying: bool) -> None: ...

    @abstractmethod
    def _end_utterance(self) -> Utterance: ...

    @abstractmethod
    def _resume(self) -> None: ...

    @abstractmethod
    def _begin_stream(self) -> None: ...

    @abstractmethod
    def _has_words(self) -> bool:
        """Whether the best path so far has any."""

    @abstractmethod
    def _is_loud_since(self, time: float) -> bool: ...

    @abstractmethod
    def _find(self, utterance: Utterance) -> np.ndarray: ...

    @abstractmethod
    def _read(self, utterance: Utterance, found: np.ndarray, place: int) -> int:
        """Ask the grammar about a hypothesis, and return its fault. Places come in order."""

    @abstractmethod
    def _judge(self, question: Question, utterance: Utterance, found: np.ndarray) -> Verdict: ...

    @abstractmethod
    def _hold(self, verdict: Verdict) -> None:
        """Make the latest verdict the result that `_give_held` will give."""

    @abstractmethod
    def _give_held(self, is_cut_off: bool) -> None: ...

    @abstractmethod
    def _give_wordless(self, reason: int, start: float, end: float, is_cut_off: bool) -> None:
        """Give a no-match; or, with NO_FAULT, a no-input."""

    @abstractmethod
    def _take_tone(self, number: int) -> None:
        """Take the key with this place in `KEYS`."""

    @abstractmethod
    def _clear_keys(self) -> None: ...

    @abstractmethod
    def _add_key(self, key: Any, time: float) -> None: ...

    @abstractmethod
    def _match_keys(self) -> int: ...

    @abstractmethod
    def _match_keys_and(self, key: Any) -> int: ...

    @abstractmethod
    def _give_keys(self, time: float) -> None: ...

    @property
    def time(self) -> float:
        """Seconds of audio so far."""
        return self._samples / self._rate

    def start_timers(self) -> None:
        """Start the no-input timer that `listen` held."""
        if self._is_held:
            self._is_held = False
            if not self._is_keying:
                self._wait_for_input()

    def _begin_call(self) -> None:
        self._samples, self._stream_start, self._caller_level = 0, 0.0, None

    def _own_limits(self, limits: Limits, sensitivity: float) -> Limits:
        if self.whole:
            return without_bystanders(limits)
        if self._vocabulary.usual_words:
            limits = with_usual_words(limits, self._vocabulary.usual_words)
        if self._caller_level is None:
            return limits
        return for_known_caller(limits, sensitivity, self._caller_level)

    def _begin_question(self, hold: bool) -> None:
        self._refused, self._voice_start, self.speech_start = _NONE_REFUSED, None, None
        self._is_answered, self._is_held, self._asked_at = False, hold, self.time
        self._is_keying = False
        self._clear_keys()
        self._wait_for_input()

    def _follow(self, samples: np.ndarray, stop: tuple[int, int, int], ending: bool) -> None:
        """Act on the event at which the engine stopped, and on each later one in these samples."""
        event, position, detail = stop
        while event:
            if event == SPEECH_BEGAN:
                self._voice_start = thousandths(self._stream_start + detail * self._step_seconds)
                self._admit_voice()
            elif event == KEY:
                self._take_tone(detail)
            elif event != DEADLINE:
                self._end_speech(False)
            elif self._is_keying:
                self._end_keys()
            else:
                self._end_silence()
            event, position, detail = self._run(samples, position, ending)

    def _end_audio(self, samples: np.ndarray) -> None:
        self._follow(samples, self._run(samples, 0, True), True)
        if self._is_keying:
            self._end_keys()
        else:
            self._end_speech(True)
        if not self._is_answered:
            self._end_silence()
        self._begin_stream()
        self._stream_start, self._is_answered = self.time, not self.whole
        self._wait_for_input()

    def _admit_voice(self) -> None:
        if self._voice_start is not None and self._is_loud_since(self._voice_start):
            self.speech_start, self._voice_start = self._voice_start, None

    def _set_deadline(self, seconds: float | None, keying: bool) -> None:
        if seconds is None or self.whole:
            self._set_frames(NEVER, keying)
        else:
            self._set_frames(max(1, round(seconds / self._frame_seconds)), keying)

    def _wait_for_input(self) -> None:
        self._set_deadline(None if self._is_held else self.timers.no_input, False)

    def _note_answer(self) -> None:
        self._is_answered, self._asked_at, self.speech_start = True, self.time, None
        self._wait_for_input()

    def _end_silence(self) -> None:
        self._give_wordless(NO_FAULT, thousandths(self._asked_at), thousandths(self.time), False)
        self._note_answer()

    def _terminates(self, key: Any) -> bool:
        """The terminating key is an ordinary one wherever the grammar has a use for it."""
        if self.terminating_key is None or key != self.terminating_key:
            return False
        return not self._match_keys_and(key) & ~CHECKED

    def _take_key(self, key: Any) -> None:
        terminates, wait = self._terminates(key), self.timers.inter_digit
        if not self._is_keying:
            if terminates and self.speech_start is not None and self._has_words():
                self._end_speech(True)
                return
            self._is_keying, self._voice_start = True, None
            self.speech_start = thousandths(self.time)
        is_over = terminates
        if not terminates:
            self._add_key(key, thousandths(self.time))
            match = self._match_keys()
            is_over = not match & CONTINUES
            linger = self.timers.terminator
            lingers = self.terminating_key is not None and (linger is None or linger > 0)
            if is_over and match & MEANS and lingers:
                is_over, wait = False, linger
        self._set_deadline(wait, True)
        if is_over and not self.whole:
            self._end_keys()

    def _end_keys(self) -> None:
        self._is_keying, self._refused = False, _NONE_REFUSED
        self._give_keys(thousandths(self.time))
        self._clear_keys()
        self._note_answer()

    def _end_speech(self, is_last: bool) -> None:
        """Judge the utterance in progress. It gives no result if it was not the caller's."""
        began, was_faint, refused = self.speech_start, self._voice_start is not None, self._refused
        self.speech_start, self._voice_start, self._refused = None, None, _NONE_REFUSED
        utterance, is_fresh = self._end_utterance(), refused == _NONE_REFUSED
        start = self._stream_start + utterance.origin * self._step_seconds
        was_faint = was_faint or is_inaudible(utterance.level)
        if is_fresh and (utterance.steps == 0 or was_faint or not self._is_loud_since(start)):
            return
        has_matched, best = self._give_matches(utterance, start, refused)
        if has_matched:
            return
        is_owed = self.whole or (is_last and began is not None)
        if utterance.is_afar and best < _LIKE_AN_ANSWER and not is_owed:
            return
        goes_on = not (self.whole or is_last or utterance.is_cut_off)
        if self._vocabulary.spots and is_fresh and best >= 0 and goes_on:
            # The phrase that seemed to end the utterance was not said, so the caller may go on.
            self._resume()
            self.speech_start, self._refused = began, best
            return
        if best >= 0 or not is_fresh:
            self._give_held(utterance.is_cut_off)
        elif self._has_voice(utterance):
            first = thousandths(start) if began is None else began
            self._give_wordless(
                OUTSIDE_GRAMMAR, first, thousandths(self.time), utterance.is_cut_off
            )
        else:
            return
        self._note_answer()

    def _has_voice(self, utterance: Utterance) -> bool:
        return utterance.voiced * self._step_seconds >= _SPEECH_SECONDS

    def _give_matches(self, utterance: Utterance, start: float, held: float) -> tuple[bool, float]:
        """Return whether there were any, and the best confidence of a no-match, which is held."""
        found, spots = self._find(utterance), self._vocabulary.spots
        count = len(found) if spots else min(1, len(found))
        if count and not spots and not self._has_voice(utterance):
            count = int(found[0]["cost"] < utterance.wordless + _DOUBT * self.whole)
        has_matched, best = False, _NONE_REFUSED
        for place in range(count):
            verdict = self._verdict(utterance, found[place : place + 1] if spots else found, start)
            if verdict.reason == NO_FAULT:
                has_matched = True
                if verdict.confidence >= UNDERSTOOD:
                    self._caller_level = utterance.level
                self._hold(verdict)
                self._give_held(utterance.is_cut_off)
                self._note_answer()
            elif verdict.confidence > best:
                best = verdict.confidence
                if best >= held:
                    self._hold(verdict)
        return has_matched, best

    def _verdict(self, utterance: Utterance, found: np.ndarray, start: float) -> Verdict:
        for place in range(len(found)):
            fault = found[place]["fault"] = self._read(utterance, found, place)
            is_passed_over = fault == FAILED_CHECK or (fault == TOO_LONG and self.threshold == 0)
            if fault == TAG_ERROR or not (place or fault == NO_FAULT or is_passed_over):
                break  # each further tag might take as long to fail
        settings = (self.threshold, self._nbest, self._searched)
        question = Question(self._vocabulary, *settings, start, self.time)
        return self._judge(question, utterance, found)
