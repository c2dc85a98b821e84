"""The static library's recogniser: `Conduct`, and what it asks for, all for numba to compile."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from offhook.answers.conduct import Conduct, keys_reason
from offhook.answers.hypotheses import NO_FAULT, UNREAD, find_hypotheses, is_word
from offhook.answers.judge import (
    CONFIDENCE,
    END,
    PLACE,
    START,
    WORD,
    WORD_COUNT,
    Question,
    Standards,
    Verdict,
    judge,
    paths_needed,
)
from offhook.endpoint.limits import with_timers
from offhook.endpoint.sensitivity import USUAL
from offhook.endpoint.turn import Limits
from offhook.engine import frame_loop
from offhook.engine.frame_loop import Utterance
from offhook.kernels.decorators import kernel
from offhook.prebuild.static.baked import BakedNetwork
from offhook.prebuild.static.grammar_tables import GrammarTables
from offhook.prebuild.static.meaning import interpret, match_keys
from offhook.search.trace import LABEL

# As in library.c.
_MATCH, _NO_MATCH, _NO_INPUT = range(3)
_give_to_c: Any = types.ExternalFunction(
    "offhook_give",
    types.void(*[types.int64] * 4, *[types.float64] * 2, *[types.uintp, types.int64] * 2),
)


class Waits(NamedTuple):
    """As `Timers`."""

    no_input: float | None
    speech_complete: float | None
    speech_incomplete: float | None
    recognition: float | None
    inter_digit: float | None
    terminator: float | None


@kernel
def _give(
    status: int,
    is_keys: bool,
    reason: int,
    is_cut_off: bool,
    start: float,
    end: float,
    rows: np.ndarray,
    meaning: list[int],
) -> int:
    text = np.array(meaning, np.uint8)
    tables = (rows.ctypes.data, len(rows), text.ctypes.data, len(text))
    _give_to_c(status, is_keys, reason, is_cut_off, start, end, *tables)
    return len(rows) + len(text)  # numba would free them once their addresses were taken


@kernel
def _labels(endings: np.ndarray, hypothesis: Any) -> np.ndarray:
    labels = [endings[row, LABEL] for row in range(hypothesis.first, hypothesis.end)]
    return np.array([label for label in labels if label >= 0], np.int64)


class StaticRecognizer(Conduct):
    """`compiling` makes a structure of its fields, and kernels of its methods."""

    _call: Any
    _standards: Standards
    _limits: Limits
    _unheard: float
    _grammar: GrammarTables
    _keys: list[tuple[int, float]]
    _judged: np.ndarray  # the labels of the latest verdict's first alternative
    _held: Verdict
    _held_labels: np.ndarray

    def ask(self, network: BakedNetwork, layout: Any, hold: bool) -> None:
        self._vocabulary, self._grammar = network.vocabulary, network.grammar
        is_repaired = network.grammar.checks_values and not network.vocabulary.spots
        overruns = network.vocabulary.overruns
        self._searched = paths_needed(self._nbest, self.threshold, is_repaired, overruns)
        limits = self._limits  # which have no timers
        if not self.whole:
            limits = with_timers(limits, self.timers, self._step_seconds, self._unheard)
        frame_loop.listen(self._call, layout, self._own_limits(limits, USUAL), self._searched)
        self._begin_question(hold)

    def partial_rows(self) -> np.ndarray:
        """The words or keys so far, as one alternative."""
        if self._is_keying:
            return self._key_rows()
        path = frame_loop.best_path(self._call)
        rows, count = np.zeros((1 + len(path), 4)), 0
        for record in range(len(path)):
            if is_word(path[record, LABEL], self._vocabulary):
                count += 1
                rows[count, WORD] = path[record, LABEL]
        rows[0, WORD_COUNT] = count
        return rows[: 1 + count]

    def _run(self, samples: np.ndarray, start: int, ending: bool) -> tuple[int, int, int]:
        stop = frame_loop.run(self._call, samples, start, ending)
        self._samples += stop[1] - start
        return stop

    def _set_frames(self, frames: int, keying: bool) -> None:
        frame_loop.set_deadline(self._call, frames, keying)

    def _end_utterance(self) -> Utterance:
        return frame_loop.end_utterance(self._call, False)

    def _resume(self) -> None:
        frame_loop.resume(self._call)

    def _begin_stream(self) -> None:
        frame_loop.begin_stream(self._call)

    def _has_words(self) -> bool:
        return len(self.partial_rows()) > 1

    def _is_loud_since(self, time: float) -> bool:
        return True

    def _find(self, utterance: Utterance) -> np.ndarray:
        return find_hypotheses(utterance, self._vocabulary, self._searched)

    def _read(self, utterance: Utterance, found: np.ndarray, place: int) -> int:
        if found[place].fault != UNREAD:
            return int(found[place].fault)
        return interpret(self._grammar, _labels(utterance.endings, found[place]), False)[0]

    def _judge(self, question: Question, utterance: Utterance, found: np.ndarray) -> Verdict:
        verdict = judge(self._standards, question, utterance, found)
        self._judged = _labels(utterance.endings, found[int(verdict.rows[0, PLACE])])
        return verdict

    def _hold(self, verdict: Verdict) -> None:
        self._held, self._held_labels = verdict, self._judged

    def _give_held(self, is_cut_off: bool) -> None:
        reason, rows = self._held.reason, self._held.rows
        span = (rows[1, START], rows[int(rows[0, WORD_COUNT]), END])
        meaning = [0][:0] if reason else interpret(self._grammar, self._held_labels, False)[1]
        _give(_NO_MATCH if reason else _MATCH, False, reason, is_cut_off, *span, rows, meaning)

    def _give_wordless(self, reason: int, start: float, end: float, is_cut_off: bool) -> None:
        status = _NO_MATCH if reason else _NO_INPUT
        _give(status, False, reason, is_cut_off, start, end, np.zeros((0, 4)), [0][:0])

    def _take_tone(self, number: int) -> None:
        self._take_key(number)

    def _clear_keys(self) -> None:
        self._keys = [(0, 0.0)][:0]

    def _add_key(self, key: int, time: float) -> None:
        self._keys.append((key, time))

    def _key_numbers(self) -> list[int]:
        return [key for key, _ in self._keys]

    def _match_keys(self) -> int:
        return match_keys(self._grammar, np.array(self._key_numbers()))

    def _match_keys_and(self, key: int) -> int:
        keys = self._key_numbers()
        keys.append(key)
        return match_keys(self._grammar, np.array(keys))

    def _key_rows(self) -> np.ndarray:
        """A key's WORD is -1 less its place in `KEYS`."""
        rows = np.ones((1 + len(self._keys), 4))
        rows[0, WORD_COUNT] = len(self._keys)
        for place, (key, time) in enumerate(self._keys):
            rows[1 + place, WORD], rows[1 + place, START], rows[1 + place, END] = (
                -1 - key,
                time,
                time,
            )
        return rows

    def _give_keys(self, time: float) -> None:
        reason, rows = keys_reason(len(self._keys), self._match_keys(), True), self._key_rows()
        if not self._keys:
            _give(_NO_MATCH, True, reason, False, time, time, rows[:0], [0][:0])
            return
        rows[0, CONFIDENCE] = reason == NO_FAULT
        meaning = interpret(self._grammar, np.array(self._key_numbers()), True)[1]
        span = (rows[1, START], rows[-1, END])
        _give(_NO_MATCH if reason else _MATCH, True, reason, False, *span, rows, meaning)
