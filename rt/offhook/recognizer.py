"""One call: audio in, results out."""

import dataclasses
import logging
import operator
from collections.abc import Iterable
from itertools import islice

import numpy as np

from offhook.answers.hypotheses import read_hypotheses, read_phrases
from offhook.answers.judge import Accept, Judge, Question, Verdict
from offhook.answers.keys import KeyEntry
from offhook.answers.tape import Tape
from offhook.audio.keypad import KEYS
from offhook.audio.mismatch.watch import MismatchWatch
from offhook.audio.stream import Chunk, SampleStream
from offhook.channel.compensation import survey_line
from offhook.channel.state import MATCHING, method_code
from offhook.endpoint.limits import for_known_caller, turn_limits
from offhook.endpoint.sensitivity import USUAL, LevelGate
from offhook.endpoint.timers import NO_TIMERS, Timers
from offhook.endpoint.turn import DEADLINE, KEY, NEVER, SPEECH_BEGAN
from offhook.engine.echo_free import EchoFreeStream
from offhook.engine.features import front_end, sentence_features
from offhook.errors import SettingsError
from offhook.grammar.graph import GARBAGE
from offhook.kernels.costs import NAT, to_cost
from offhook.kernels.decorators import read_only
from offhook.model import Model
from offhook.network.network import Network, other_model
from offhook.results import Result
from offhook.search.decode import read_endings
from offhook.storage.settings import require_range

log = logging.getLogger("offhook")

MAX_NBEST = 50
_DEFAULT_TIMERS = Timers()
_UNDERSTOOD = 0.7  # a confidence that audio at the wrong rate seldom gets
_LIKE_AN_ANSWER = 0.15  # a confidence that makes even a doubtful sound worth a no-match
_SPEECH_SECONDS = 0.09  # less voice than this after its onset, where no word fits, was a noise
_DOUBT = 6 * NAT  # by how much a pause must beat every word to show that a recording has none


class Recognizer:
    """The state of one call. Use it from one thread at a time; the model and networks are shared.

    `whole` takes all the audio as one utterance, which `finish` returns. `threshold`, `beam`,
    `max_active` and `compensation` default to the model's own.
    """

    _watches_format = True

    def __init__(
        self,
        model: Model,
        network: Network,
        sample_rate: float = 8000,
        encoding: str = "pcm16",
        *,
        whole: bool = False,
        threshold: float | None = None,
        nbest: int = 1,
        timers: Timers = _DEFAULT_TIMERS,
        terminating_key: str | None = "#",
        beam: float | None = None,
        max_active: int | None = None,
        compensation: str | None = None,
        sensitivity: float = USUAL,
        accept: Accept | None = None,
        keep_audio: bool = False,
    ) -> None:
        if not isinstance(model, Model):
            raise SettingsError("the model must come from offhook.load_model")
        self.model, self.whole, self.timers = model, whole, timers
        self.threshold = model.calibration.threshold
        self.sensitivity = USUAL
        if terminating_key is not None and terminating_key not in tuple(KEYS):
            raise SettingsError(f"terminating_key must be one of {KEYS} or None")
        self.terminating_key = terminating_key
        self._nbest = _count("nbest", nbest, MAX_NBEST)
        beam = model.search.beam if beam is None else beam
        require_range("beam", beam, 0.1, 4000)
        cap = (
            model.search.max_active
            if max_active is None
            else _count("max_active", max_active, 10**6)
        )
        method = model.channel_settings.method if compensation is None else compensation
        method_number = method_code(method, model.channel)
        self._rate = model.front_end.sample_rate
        self._watch = MismatchWatch("the audio", sample_rate, patient=True)
        watch = self._watch if self._watches_format else None
        self._format = (sample_rate, encoding, self._rate)
        self._stream: SampleStream | EchoFreeStream = SampleStream(*self._format, watch)
        self._engine = engine = model.engine
        self._require_usable(network)
        self._call = engine.new_call(
            engine.tables, network.boxed_layout, to_cost(beam), cap, self._nbest, method_number
        )
        self._samples = 0  # that the engine has taken
        self._stream_start = 0.0  # the time of the last `finish`
        self._tape: Tape | None = None
        self._caller_level: int | None = None
        self.listen(
            network,
            threshold=threshold,
            sensitivity=sensitivity,
            accept=accept,
            keep_audio=keep_audio,
        )

    def listen(
        self,
        network: Network | None = None,
        *,
        timers: Timers | None = None,
        hold: bool = False,
        threshold: float | None = None,
        nbest: int | None = None,
        sensitivity: float | None = None,
        keys_only: bool = False,
        accept: Accept | None = None,
        keep_audio: bool | None = None,
    ) -> None:
        """Begin the next question, dropping any unfinished answer and keeping the line estimate.

        `hold` keeps the no-input timer from running until `start_timers`, as while a prompt plays.
        `keys_only` lets all speech pass. `accept` checks a value, and the best alternative that
        passes is the answer. The other settings stay as they were unless given.
        """
        network = self.network if network is None else network
        timers = self.timers if timers is None else timers
        self._require_usable(network)
        if not isinstance(timers, Timers):
            raise SettingsError("timers must be an offhook.Timers")
        threshold = self.threshold if threshold is None else threshold
        require_range("threshold", threshold, 0, 1)
        sensitivity = self.sensitivity if sensitivity is None else sensitivity
        require_range("sensitivity", sensitivity, 0, 1)
        if accept is not None and not callable(accept):
            raise SettingsError("accept must be a function that takes a value")
        self._nbest = self._nbest if nbest is None else _count("nbest", nbest, MAX_NBEST)
        self.network: Network = network
        self.timers, self.threshold, self.sensitivity = timers, threshold, sensitivity
        model, timers, self._accept = self.model, NO_TIMERS if self.whole else timers, accept
        limits = turn_limits(
            timers,
            sensitivity,
            model.step_seconds,
            model.look_ahead_seconds,
            model.search,
        )
        if self.whole:
            limits = limits._replace(misfit=0, faint=0, clear=0)
        elif self._caller_level is not None:
            limits = for_known_caller(limits, sensitivity, self._caller_level)
        self._searched = Question(model, network, threshold, self._nbest, accept).searched
        self._engine.listen(self._call, network.boxed_layout, limits, self._searched)
        self._layout = network.boxed_layout  # the call only borrows it
        if keep_audio is not None:
            self._tape = (self._tape or Tape(self._rate, self._samples)) if keep_audio else None
        self._refused: Result | None = None  # a spotted phrase, while the caller goes on
        self._gate = LevelGate.of(sensitivity, keys_only)
        self._voice_start: float | None = None  # which becomes `speech_start` if it is loud enough
        self._keys: KeyEntry | None = None
        self._is_answered, self._is_held, self._asked_at = False, hold, self.time
        self.speech_start: float | None = None  # of the utterance in progress, spoken or keyed
        self._wait_for_input()

    def start_timers(self) -> None:
        """Start the no-input timer that `listen` held."""
        if self._is_held:
            self._is_held = False
            if self._keys is None:
                self._wait_for_input()

    def feed(self, chunk: Chunk, played: Chunk | None = None) -> list[Result]:
        """Take audio of any length, and return the utterances that ended in it.

        `played` is what was sent to the caller over the same time, whose echo is then removed.
        """
        if played is None:
            samples = self._stream.push(chunk)
        else:
            if isinstance(self._stream, SampleStream):
                self._stream = EchoFreeStream(self._stream, *self._format)
            samples = self._stream.push(chunk, played)
        event, position, detail = self._run(samples, 0, False)
        return self._follow(samples, event, position, detail, False) if event else []

    def press(self, keys: str) -> list[Result]:
        """Take keys that arrived beside the audio, and return what they complete."""
        if not isinstance(keys, str) or not set(keys.upper()) <= set(KEYS):
            raise SettingsError(f"{keys!r} are not keys; use {KEYS}")
        return [result for key in keys.upper() if (result := self._take_key(key))]

    def finish(self) -> list[Result]:
        """Return what the end of the audio completes. More audio may follow, on the same line."""
        samples = self._stream.flush()
        event, position, detail = self._run(samples, 0, True)
        results = self._follow(samples, event, position, detail, True)
        results += [self._end_keys(self._keys)] if self._keys else self._end_speech(is_last=True)
        if not self._is_answered:
            results.append(self._no_input())
        self._engine.begin_stream(self._call)
        self._stream_start = self.time
        self._is_answered = not self.whole
        self._wait_for_input()
        return results

    def survey(self, recordings: Iterable[Chunk]) -> None:
        """Estimate the line from whole recordings, before they or others are fed.

        The estimate then stays fixed until the next survey. Any unfinished answer is dropped.
        """
        engine, stream = self._engine, self._stream
        stream.flush()
        sentences = [read_only(np.append(stream.push(r), stream.flush())) for r in recordings]

        front, line = front_end(self.model.front_end), engine.line_of(self._call)

        def analyse() -> None:
            for samples in sentences:
                sentence_features(front, self.model.channel, line, samples)

        def search() -> None:
            for samples in sentences:
                engine.begin_stream(self._call)
                event, position = DEADLINE, 0
                while event:
                    event, position, _ = engine.run(self._call, samples, position, True)
                engine.end_utterance(self._call)

        survey_line(
            self.model.channel, line, search if line.status["method"] & MATCHING else analyse
        )
        engine.begin_stream(self._call)
        self._stream_start = self.time
        self.listen(accept=self._accept)

    @property
    def time(self) -> float:
        """Seconds of audio so far."""
        return self._samples / self._rate

    @property
    def speaking(self) -> bool:
        """Whether speech or keys have begun and not yet ended: the sign to stop a prompt."""
        return self.speech_start is not None

    @property
    def partial(self) -> str:
        """The words so far, which may still change."""
        if self._keys:
            return self._keys.text
        labels = self._engine.best_path(self._call)[:, 0].tolist()
        words = (self.network.words[label] for label in labels if label >= 0)
        return " ".join(word for word in words if word != GARBAGE)

    def _require_usable(self, network: Network) -> None:
        if not isinstance(network, Network):
            raise SettingsError("the network must come from offhook.compile_grammar")
        if network.model_checksum != self.model.checksum:
            raise other_model(
                network.grammar.name, network.model_name, network.model_checksum, self.model
            )

    def _run(self, samples: np.ndarray, start: int, ending: bool) -> tuple[int, int, int]:
        event, position, detail = self._engine.run(self._call, samples, start, ending)
        if self._gate:
            self._gate.hear(samples[start:position], self.time, self._rate)
            self._admit_voice()
        if self._tape:
            self._tape.record(samples[start:position])
            if not self.whole:
                self._tape.forget_before(
                    self.time if self.speech_start is None else self.speech_start
                )
        self._samples += position - start
        return event, position, detail

    def _admit_voice(self) -> None:
        if self._voice_start is not None and self._is_loud_since(self._voice_start):
            self.speech_start, self._voice_start = self._voice_start, None

    def _is_loud_since(self, time: float) -> bool:
        return self._gate is None or self._gate.loud_at >= time

    def _follow(
        self, samples: np.ndarray, event: int, position: int, detail: int, ending: bool
    ) -> list[Result]:
        """Act on an event, and on each later one in these samples."""
        results = []
        while event:
            if event == SPEECH_BEGAN:
                self._voice_start = round(self._stream_start + detail * self.model.step_seconds, 3)
                self._admit_voice()
            elif event == KEY:
                results += [result] if (result := self._take_key(KEYS[detail])) else []
            elif event == DEADLINE:
                results.append(self._end_keys(self._keys) if self._keys else self._no_input())
            else:
                results += self._end_speech()
            event, position, detail = self._run(samples, position, ending)
        return results

    def _set_deadline(self, seconds: float | None, keying: bool) -> None:
        frame = self.model.front_end.frame_seconds
        frames = NEVER if seconds is None or self.whole else max(1, round(seconds / frame))
        self._engine.set_deadline(self._call, frames, keying)

    def _wait_for_input(self) -> None:
        self._set_deadline(None if self._is_held else self.timers.no_input, False)

    def _answer(self, result: Result) -> Result:
        if result.mode == "speech":
            self._watch.settle(was_understood=result.confidence >= _UNDERSTOOD)
            if self._tape and result.status != "no-input":
                result = dataclasses.replace(
                    result, audio=self._tape.clip(result.start, result.end)
                )
        if result.error:
            log.warning("%s", result.error)
        self._is_answered, self._asked_at, self.speech_start = True, self.time, None
        self._wait_for_input()
        return result

    def _no_input(self) -> Result:
        return self._answer(Result("no-input", round(self._asked_at, 3), round(self.time, 3)))

    def _take_key(self, key: str) -> Result | None:
        if self._keys is None:
            entry = KeyEntry(self.network.grammar, self.terminating_key)
            if self.speaking and entry.terminates(key) and self.partial:
                return next(iter(self._end_speech(is_last=True)), None)
            self._keys, self.speech_start, self._voice_start = entry, round(self.time, 3), None
        is_over, wait = self._keys.press(key, self.time), self.timers.inter_digit
        if is_over and self.timers.terminator != 0 and self._keys.awaits_terminator:
            is_over, wait = False, self.timers.terminator
        self._set_deadline(wait, True)
        return self._end_keys(self._keys) if is_over and not self.whole else None

    def _end_keys(self, entry: KeyEntry) -> Result:
        self._keys = self._refused = None
        return self._answer(entry.result(self.time, self._accept))

    def _end_speech(self, is_last: bool = False) -> list[Result]:
        """Judge the utterance in progress. No result means that it was not the caller after all."""
        began, self.speech_start = self.speech_start, None
        faint_start, self._voice_start = self._voice_start, None
        refused, self._refused = self._refused, None
        utterance, step = self._engine.end_utterance(self._call), self.model.step_seconds
        start = self._stream_start + utterance.origin * step
        if not refused and (
            utterance.steps == 0 or faint_start is not None or not self._is_loud_since(start)
        ):
            return []
        question = Question(self.model, self.network, self.threshold, self._nbest, self._accept)
        judge = Judge(question, utterance, read_endings(utterance.endings), start, self.time)
        results = [verdict.result for verdict in self._verdicts(judge)]
        matches = [result for result in results if result.status == "match"]
        if any(match.confidence >= _UNDERSTOOD for match in matches):
            self._caller_level = utterance.level
        if not matches and not self.whole and not is_last:
            if utterance.is_afar and all(r.confidence < _LIKE_AN_ANSWER for r in results):
                return []
            if self.network.spots and results and not utterance.is_cut_off and not refused:
                # The phrase that seemed to end the utterance was not said, so the caller may go on.
                self._engine.resume(self._call)
                self.speech_start, self._refused = began, results[0]
                return []
        if not (results or refused):
            if utterance.voiced * step < _SPEECH_SECONDS:
                return []
            span = (began or round(start, 3), round(self.time, 3))
            results = [Result("no-match", *span, reason="outside-grammar")]
        given = matches or [max(filter(None, [*results, refused]), key=lambda r: r.confidence)]
        if utterance.is_cut_off:
            given = [dataclasses.replace(result, cut_off=True) for result in given]
        return [self._answer(result) for result in given]

    def _verdicts(self, judge: Judge) -> list[Verdict]:
        utterance, step = judge.utterance, self.model.step_seconds
        if self.network.spots:
            return list(map(judge.phrase, read_phrases(judge.endings, self.network, step)))
        found = list(islice(read_hypotheses(judge.endings, self.network, step), self._searched))
        doubt = _DOUBT if self.whole else 0
        has_voice = utterance.voiced * step >= _SPEECH_SECONDS
        if found and (has_voice or found[0].cost < utterance.wordless + doubt):
            return [judge.answer(found)]
        return []


def _count(name: str, value: int, most: int) -> int:
    require_range(name, value, 1, most)
    try:
        return operator.index(value)
    except TypeError:
        raise SettingsError(f"{name} must be a whole number, not {value!r}") from None
