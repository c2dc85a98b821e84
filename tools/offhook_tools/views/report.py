"""One self-contained HTML page on a model's errors."""

import base64
import collections
import heapq
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

import jinja2
import numpy as np
import soundfile

from offhook_tools.corpus.manifest import normalise_words
from offhook_tools.corpus.scoring import ErrorCounts, align_words
from offhook_tools.evaluate.errors import Heard
from offhook_tools.evaluate.values import ValueScorer, score
from offhook_tools.outputs import written

_WORST, _CONFUSIONS = 20, 30
_RATE, _MOST_SECONDS = 8000, 30
_THRESHOLDS = np.arange(21) / 20


class Report:
    """It keeps the audio of the worst utterances only."""

    def __init__(self, values: ValueScorer) -> None:
        self._values = values
        self._confusions: collections.Counter[tuple[str, str]] = collections.Counter()
        self._worst: list[tuple[int, float, int, Heard]] = []
        self._guesses: list[tuple[float, bool]] = []  # the confidence, and whether it is right

    def following(self, heard: Iterable[Heard]) -> Iterator[Heard]:
        for each in heard:
            said = each.utterance.words or ()
            self._confusions.update(
                pair for pair in align_words(said, each.words) if pair[0] != pair[1]
            )
            guesses = [result.alternatives[0] for result in each.results if result.alternatives]
            confidence = min((guess.confidence for guess in guesses), default=-1)
            has_words = normalise_words(" ".join(guess.text for guess in guesses)) == said
            has_value = score(self._values.true_values(each), guesses).right > 0
            self._guesses.append((confidence, has_words or has_value))
            if errors := each.errors.errors:
                heapq.heappush(self._worst, (errors, confidence, -len(self._guesses), each))
                if len(self._worst) > _WORST:
                    heapq.heappop(self._worst)
            yield each

    def write(
        self, path: Path, title: str, threshold: float, speakers: dict[str, ErrorCounts]
    ) -> None:
        confidences, is_right = map(np.array, zip(*self._guesses, strict=True))
        is_accepted = confidences >= _THRESHOLDS[:, None]
        shares = ((is_accepted & chosen).mean(axis=1) for chosen in (is_right, ~is_right))
        source = Path(__file__).with_name("report.html").read_text("utf-8")
        page = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
            title=title,
            threshold=threshold,
            overall=sum(speakers.values(), ErrorCounts()),
            speakers=speakers,
            values=self._values.overall,
            values_by_speaker=self._values.by_speaker,
            curve=list(zip(_THRESHOLDS, *shares, strict=True)),
            confusions=self._confusions.most_common(_CONFUSIONS),
            worst=[
                (each, align_words(each.utterance.words or (), each.words), _as_url(each.samples))
                for *_, each in sorted(self._worst, reverse=True)
            ],
        )
        with written(path) as temporary:
            temporary.write_text(page, "utf-8", errors="replace")


def _as_url(samples: np.ndarray) -> str:
    file = io.BytesIO()
    soundfile.write(file, samples[: _MOST_SECONDS * _RATE], _RATE, format="WAV")
    return f"data:audio/wav;base64,{base64.b64encode(file.getvalue()).decode()}"
