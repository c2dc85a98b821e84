"""One call: audio in, results out."""

import dataclasses
import logging
import operator
from collections.abc import Iterable

import numpy as np

from offhook.answers import second_look as looks
from offhook.answers.conduct import UNDERSTOOD, Conduct
from offhook.answers.hypotheses import NO_FAULT
from offhook.answers.judge import PLACE, Question, Verdict, judges_of, paths_needed
from offhook.answers.keys import keyed_result, match_keys
from offhook.answers.readings import REASONS, Accept, Reading, read, result_of
from offhook.answers.tape import Tape
from offhook.audio.keypad import KEYS
from offhook.audio.mismatch.watch import MismatchWatch
from offhook.audio.stream import Chunk, SampleStream
from offhook.channel.compensation import survey_line
from offhook.channel.state import MATCHING, method_code
from offhook.endpoint.gaps import SHORTEST_LOSS_SECONDS
from offhook.endpoint.limits import turn_limits
from offhook.endpoint.sensitivity import USUAL, LevelGate
from offhook.endpoint.timers import NO_TIMERS, Timers
from offhook.endpoint.turn import DEADLINE
from offhook.engine.echo_free import EchoFreeStream
from offhook.engine.features import front_end, sentence_features
from offhook.engine.frame_loop import Utterance
from offhook.errors import SettingsError
from offhook.grammar.graph import GARBAGE
from offhook.kernels.costs import to_cost
from offhook.kernels.decorators import read_only
from offhook.model import Model
from offhook.network.network import Network, other_model
from offhook.results import Result, Status, Word
from offhook.storage.settings import require_range

log = logging.getLogger("offhook")

MAX_NBEST = 50
_DEFAULT_TIMERS = Timers()
_ANY_CONFIDENCE = 0.001  # a threshold of 0 would also let a number of the wrong length pass


class Recognizer(Conduct):
    """The state of one call. Use it from one thread at a time; the model and networks are shared.

    `whole` takes all the audio as one utterance, which `finish` returns. `threshold`, `beam`,
    `max_active` and `compensation` default to the model's own. With `second_look`, another model
    hears each unsure answer again: `en-us-large`, or the one given.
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
        second_look: bool | Model = False,
    ) -> None:
        if not isinstance(model, Model):
            raise SettingsError("the model must come from offhook.load_model")
        self.model, self.whole, self.timers = model, whole, timers
        self.threshold, self.sensitivity = model.calibration.threshold, USUAL
        if terminating_key is not None and terminating_key not in tuple(KEYS):
            raise SettingsError(f"terminating_key must be one of {KEYS} or None")
        self.terminating_key = terminating_key
        self._nbest = _count("nbest", nbest, MAX_NBEST)
        width, cap = model.rules.beam, model.rules.max_active
        if beam is not None:
            require_range("beam", beam, 0.1, 4000)
            width = to_cost(beam)
        if max_active is not None:
            cap = _count("max_active", max_active, 10**6)
        method = model.channel_settings.method if compensation is None else compensation
        method_number = method_code(method, model.channel)
        self._rate = model.front_end.sample_rate
        self._watch = MismatchWatch("the audio", sample_rate, patient=True)
        self._watch.wants_more = self._watches_format
        self._format = (sample_rate, encoding, self._rate)
        self._stream: SampleStream | EchoFreeStream = SampleStream(*self._format, self._watch)
        self._engine = engine = model.engine
        self._run_bytes, self._judges = engine.run_bytes, judges_of(model)
        self._require_usable(network)
        self._call = engine.new_call(
            engine.tables, network.boxed_layout, width, cap, self._nbest, method_number
        )
        self._frame_seconds, self._step_seconds = model.front_end.frame_seconds, model.step_seconds
        self._tape: Tape | None = None
        self._second: Model | None = None
        self._compensation = compensation
        self._readings: list[Reading] = []
        self._results: list[Result] = []
        self._begin_call()
        self.listen(
            network,
            threshold=threshold,
            sensitivity=sensitivity,
            accept=accept,
            keep_audio=keep_audio,
            second_look=second_look,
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
        second_look: bool | Model | None = None,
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
        second = (
            self._second if second_look is None else looks.second_model(self.model, second_look)
        )
        self._nbest = self._nbest if nbest is None else _count("nbest", nbest, MAX_NBEST)
        self.network: Network = network
        self.timers, self.threshold, self.sensitivity = timers, threshold, sensitivity
        model, timers, self._accept = self.model, NO_TIMERS if self.whole else timers, accept
        step, unheard = model.step_seconds, model.look_ahead_seconds
        limits = turn_limits(timers, sensitivity, step, unheard, model.search)
        is_repaired = (accept is not None or network.grammar.checks_values) and not network.spots
        self._searched = paths_needed(self._nbest, threshold, is_repaired, network.overruns)
        self._vocabulary, self._partial = network.vocabulary, (0, "")
        limits = self._own_limits(limits, sensitivity)
        self._engine.listen(self._call, network.boxed_layout, limits, self._searched)
        self._layout = network.boxed_layout  # the call only borrows it
        self._second = second
        self._keeps_audio: bool = self._keeps_audio if keep_audio is None else keep_audio
        records = self._keeps_audio or self.looks_twice
        self._tape = (self._tape or Tape(self._rate, self._samples)) if records else None
        self._gate = LevelGate.of(sensitivity, keys_only)
        self._choose_way_in()
        self._begin_question(hold)

    def feed(self, chunk: Chunk, played: Chunk | None = None) -> list[Result]:
        """Take audio of any length, and return the utterances that ended in it.

        `played` is what was sent to the caller over the same time, whose echo is then removed.
        """
        if self._is_direct and type(chunk) is bytes and played is None and not len(chunk) & 1:
            # For 20 ms of audio, even making an array would cost a tenth of the work.
            if self._watch.wants_more:
                self._watch.add_bytes(chunk)
            if not self._run_bytes(self._call, chunk):
                self._samples += len(chunk) >> 1
                return []
            stop = self._engine.last_stop(self._call)
            self._samples += stop[1]
            return self._results_from(np.frombuffer(chunk, np.int16), stop)
        if played is None:
            samples = self._stream.push(chunk)
        else:
            if isinstance(self._stream, SampleStream):
                self._stream = EchoFreeStream(self._stream, *self._format)
            samples = self._stream.push(chunk, played)
        self._choose_way_in()
        stop = self._run(samples, 0, False)
        return self._results_from(samples, stop) if stop[0] else []

    def note_loss(self, seconds: float) -> None:
        """Learn that the line lost so much audio in one burst, whose stand-in was just fed."""
        require_range("seconds", seconds, 0)
        if seconds >= SHORTEST_LOSS_SECONDS:
            self._engine.note_loss(self._call)

    def press(self, keys: str) -> list[Result]:
        """Take keys that arrived beside the audio, and return what they complete."""
        if not isinstance(keys, str) or not set(keys.upper()) <= set(KEYS):
            raise SettingsError(f"{keys!r} are not keys; use {KEYS}")
        for key in keys.upper():
            self._take_key(key)
        return self._given()

    def finish(self) -> list[Result]:
        """Return what the end of the audio completes. More audio may follow, on the same line."""
        self._end_audio(self._stream.flush())
        return self._given()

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
                engine.end_utterance(self._call, False)

        survey_line(
            self.model.channel, line, search if line.status["method"] & MATCHING else analyse
        )
        engine.begin_stream(self._call)
        self._stream_start = self.time
        self.listen(accept=self._accept)

    @property
    def speaking(self) -> bool:
        """Whether speech or keys have begun and not yet ended: the sign to stop a prompt."""
        return self.speech_start is not None

    @property
    def looks_twice(self) -> bool:
        """Whether an unsure answer to this question gets a second look."""
        return self._second is not None

    @property
    def partial(self) -> str:
        """The words so far, which may still change."""
        if self._is_keying:
            return " ".join(key.word for key in self._keys)
        if (words_hash := self._engine.best_words_hash(self._call)) != self._partial[0]:
            labels = self._engine.best_path(self._call)[:, 0].tolist()
            words = (self.network.words[label] for label in labels if label >= 0)
            self._partial = words_hash, " ".join(word for word in words if word != GARBAGE)
        return self._partial[1]

    def _require_usable(self, network: Network) -> None:
        if not isinstance(network, Network):
            raise SettingsError("the network must come from offhook.compile_grammar")
        if network.model_checksum != self.model.checksum:
            raise other_model(
                network.grammar.name, network.model_name, network.model_checksum, self.model
            )

    def _choose_way_in(self) -> None:
        self._is_direct = self._stream.is_plain and not (self._gate or self._tape)

    def _results_from(self, samples: np.ndarray, stop: tuple[int, int, int]) -> list[Result]:
        self._follow(samples, stop, False)
        return self._given()

    def _given(self) -> list[Result]:
        results, self._results = self._results, []
        return results

    def _give(self, result: Result, is_cut_off: bool = False) -> None:
        if is_cut_off:
            result = dataclasses.replace(result, cut_off=True)
        if result.mode == "speech":
            self._watch.settle(was_understood=result.confidence >= UNDERSTOOD)
            if self._tape and self._keeps_audio and result.status != "no-input":
                audio = self._tape.clip(result.start, result.end)
                result = dataclasses.replace(result, audio=audio)
        if result.error:
            log.warning("%s", result.error)
        self._results.append(result)

    def _second_opinion(self, first: Result) -> looks.Opinion:
        assert self._second and self._tape
        span = looks.around(first) if self.network.spots else (self._origin, self.time)
        start, samples = self._tape.between(*span)
        call = _ClipRecognizer(
            self._second,
            looks.lent_to(self._second, self.network),
            self._rate,
            whole=True,
            threshold=min(self.threshold, _ANY_CONFIDENCE),
            nbest=self._nbest,
            compensation=self._compensation,
            accept=self._accept,
        )
        heard = [looks.delayed(r, start, self.time) for r in call.feed(samples) + call.finish()]
        result = looks.in_place_of(first, heard) if self.network.spots else heard[0]
        return looks.Opinion(result, result.status == "match")

    # What `Conduct` asks for.

    def _run(self, samples: np.ndarray, start: int, ending: bool) -> tuple[int, int, int]:
        stop = self._engine.run(self._call, samples, start, ending)
        if self._gate:
            self._gate.hear(samples[start : stop[1]], self.time, self._rate)
            self._admit_voice()
        self._samples += stop[1] - start
        if self._tape:
            self._tape.record(samples[start : stop[1]])
            if not self.whole:
                self._tape.forget_before(
                    self.time if self.speech_start is None else self.speech_start
                )
        return stop

    def _set_frames(self, frames: int, keying: bool) -> None:
        self._engine.set_deadline(self._call, frames, keying)

    def _end_utterance(self) -> Utterance:
        return self._engine.end_utterance(self._call, False)

    def _resume(self) -> None:
        self._engine.resume(self._call)

    def _begin_stream(self) -> None:
        self._engine.begin_stream(self._call)

    def _has_words(self) -> bool:
        return bool(self.partial)

    def _is_loud_since(self, time: float) -> bool:
        return self._gate is None or self._gate.loud_at >= time

    def _find(self, utterance: Utterance) -> np.ndarray:
        return self._judges.find(utterance, self._vocabulary, self._searched)

    def _read(self, utterance: Utterance, found: np.ndarray, place: int) -> int:
        reading = read(utterance.endings, found[place], self.network, self._accept)
        self._readings[place:] = [reading]
        return reading.fault

    def _judge(self, question: Question, utterance: Utterance, found: np.ndarray) -> Verdict:
        self._origin = question.origin
        self._may_lack_words = utterance.has_gap and not self._vocabulary.has_set_lengths
        return self._judges.judge(self._judges.standards, question, utterance, found)

    def _hold(self, verdict: Verdict) -> None:
        self._held = result_of(verdict, self._readings, self.network)
        self._is_sound = self._readings[int(verdict.rows[0, PLACE])].fault == NO_FAULT

    def _give_held(self, is_cut_off: bool) -> None:
        result = self._held
        is_unsure = looks.is_unsure(result.confidence, self.threshold)
        if self.looks_twice and is_unsure and not self._may_lack_words:  # no model hears those
            first = looks.Opinion(result, self._is_sound)
            result = looks.weighed(first, self._second_opinion(result), self.threshold, self._nbest)
        self._give(result, is_cut_off)

    def _give_wordless(self, reason: int, start: float, end: float, is_cut_off: bool) -> None:
        status: Status = "no-match" if reason else "no-input"
        self._give(Result(status, start, end, reason=REASONS[reason]), is_cut_off)

    def _take_tone(self, number: int) -> None:
        self._take_key(KEYS[number])

    def _clear_keys(self) -> None:
        self._keys: list[Word] = []

    def _add_key(self, key: str, time: float) -> None:
        self._keys.append(Word(key, time, time, 1.0))

    def _match_keys(self) -> int:
        return match_keys(self.network.grammar, self._keys)

    def _match_keys_and(self, key: str) -> int:
        return match_keys(self.network.grammar, self._keys, key)

    def _give_keys(self, time: float) -> None:
        keys, self._keys = self._keys, []  # even if `accept` raises
        self._give(keyed_result(self.network.grammar, keys, time, self._accept))


class _ClipRecognizer(Recognizer):
    """Hears only the speech: the call has dealt with the format and the keys."""

    _watches_format = False

    def _take_tone(self, number: int) -> None:
        pass


def _count(name: str, value: int, most: int) -> int:
    require_range(name, value, 1, most)
    try:
        return operator.index(value)
    except TypeError:
        raise SettingsError(f"{name} must be a whole number, not {value!r}") from None
