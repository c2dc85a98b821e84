"""Keyword spotting: the share found, against false alarms in an hour of other speech.

    python -m bench.spotting [--model M]... [--tuning] [--no-peer]

The keywords are Picovoice's wake words, from `../more-speech`, each set between two read sentences.
The other speech is that of speakers set aside from training. A stream listens for one keyword.
`--tuning` takes the other half of the keywords' recordings.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import offhook
from bench.report import chosen_models, command_line, print_heading, print_row
from bench.scenes.scene import at_level, rounded
from bench.tasks import RATE, ROOT, SHARED
from bench.tuning_sets import PLAIN, corpus_parts
from offhook.audio.files import read_audio
from offhook_tools.corpus import effects
from offhook_tools.corpus.line import Line
from offhook_tools.corpus.store import iter_audio

_RECORDINGS = ROOT.parent / "more-speech" / "Picovoice" / "wake-word-benchmark" / "audio"
_KEYWORDS = ("alexa", "computer", "jarvis", "smart mirror", "snowboy", "view glass")
_SOUNDS = {"snowboy": [["S", "N", "OW", "B", "OY"]]}
_TAKES, _LEVEL_DB, _SLACK_SECONDS = 60, -26, 0.3
_PIECE_SECONDS, _OVERLAP_SECONDS = 60, 2  # the peer slows down as its detections pile up
ALARMS_AN_HOUR = (0, 1, 2, 5, 10, 20)

Detections = list[tuple[float, float]]  # the middle of each in seconds, and its score
Spotter = Callable[[str, np.ndarray], Detections]


class Stream(NamedTuple):
    samples: np.ndarray
    spans: list[tuple[float, float]]  # of the keyword


def _takes(keyword: str, half: int) -> Iterator[np.ndarray]:
    if not _RECORDINGS.is_dir():
        raise SystemExit(f"{_RECORDINGS}: not found; copy that repository there")
    for path in sorted((_RECORDINGS / keyword).iterdir())[half::2]:
        try:
            samples = read_audio(path, target_rate=RATE)[0]
        except offhook.AudioError:  # a few of its files are damaged
            continue
        powers = effects.frame_powers(samples.astype(np.float32))
        loud = np.flatnonzero(powers > powers.max() / 300) * len(samples) // len(powers)
        yield samples[max(0, loud[0] - RATE // 10) : loud[-1] + RATE // 10]


def stream(keyword: str, talk: Sequence[np.ndarray], half: int) -> Stream:
    rng, parts, spans, position = np.random.default_rng(0), [], [], 0
    takes, every = itertools.islice(_takes(keyword, half), _TAKES), len(talk) // _TAKES
    for place, sentence in enumerate(talk):
        parts.append(at_level(sentence, _LEVEL_DB))
        position += len(sentence)
        if place % every == 0 and (take := next(takes, None)) is not None:
            parts.append(at_level(Line.draw(PLAIN, rng).transmit(take, rng), _LEVEL_DB))
            spans.append((position / RATE, (position + len(parts[-1])) / RATE))
            position += len(parts[-1])
    return Stream(rounded(np.concatenate(parts)), spans)


def ours(model: offhook.Model, second_look: bool = False) -> Spotter:
    def spot(keyword: str, samples: np.ndarray) -> Detections:
        network = offhook.compile_grammar([keyword], model, lexicon=_SOUNDS, spot=True)
        call = offhook.Recognizer(model, network, threshold=0.001, second_look=second_look)
        found = (r for r in call.feed(samples) + call.finish() if r.status == "match")
        return [((r.start + r.end) / 2, r.confidence) for r in found]

    return spot


def peer(keyword: str, samples: np.ndarray) -> Detections:
    """At a loose threshold, since each detection has a score to which a tighter one applies."""
    import pocketsphinx

    folder = SHARED / "peers" / "hub4wsj_sc_8k"
    decoder = pocketsphinx.Decoder(
        hmm=str(folder), samprate=RATE, lm=None, cmn="live", kws_threshold=1e-50, loglevel="FATAL"
    )
    for word, [phones] in _SOUNDS.items():
        decoder.add_word(word, " ".join(phones))
    decoder.add_keyphrase("keyword", keyword)
    decoder.activate_search("keyword")
    found = []
    for start in range(0, len(samples) // RATE, _PIECE_SECONDS):
        first, end = max(0, start - _OVERLAP_SECONDS), start + _PIECE_SECONDS
        decoder.start_utt()
        for second in range(first, end + _OVERLAP_SECONDS):
            if len(chunk := samples[second * RATE : (second + 1) * RATE]):
                decoder.process_raw(chunk.tobytes())
        decoder.end_utt()
        own = ((first + (s.start_frame + s.end_frame) / 200, s.prob) for s in decoder.seg() or ())
        found += [(time, score) for time, score in own if start <= time < end]
    return found


def found_at(detections: Detections, heard: Stream) -> list[float]:
    """The share of keywords found, at the threshold that allows each number of false alarms."""
    scores, false = np.full(len(heard.spans), -np.inf), []
    for time, score in detections:
        hit = [start - _SLACK_SECONDS < time < end + _SLACK_SECONDS for start, end in heard.spans]
        scores[hit] = np.maximum(scores[hit], score)
        false += [score] * (not any(hit))
    hours, false = len(heard.samples) / RATE / 3600, [*sorted(false, reverse=True), -np.inf]
    bars = (false[min(int(alarms * hours), len(false) - 1)] for alarms in ALARMS_AN_HOUR)
    return [float(np.mean(scores > bar)) for bar in bars]


def main() -> None:
    parser = command_line(__doc__, "en-us")
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    half, rng = int(arguments.tuning), np.random.default_rng(0)
    aside = [u for name in ("books", "voices") for u in corpus_parts(name)[1]]
    aside = [u for u in aside if not any(k in " ".join(u.words or ()) for k in _KEYWORDS)]
    talk = [Line.draw(PLAIN, rng).transmit(x, rng) for _, x in iter_audio(aside)]
    models = chosen_models(arguments) if arguments.model else [offhook.load_model()]
    spotters = {model.name: ours(model) for model in models}
    if not arguments.model:
        spotters["with a second look"] = ours(models[0], second_look=True)
    spotters |= {} if arguments.no_peer else {"PocketSphinx": peer}
    shares: dict[str, list[list[float]]] = {name: [] for name in spotters}
    for keyword in _KEYWORDS:
        heard = stream(keyword, talk, half)
        for name, spot in spotters.items():
            shares[name].append(found_at(spot(keyword, heard.samples), heard))
    hours = len(heard.samples) / RATE / 3600
    print_heading(f"found, by false alarms an hour ({hours:.2f} h)", list(map(str, ALARMS_AN_HOUR)))
    for name, rows in shares.items():
        print_row(name, *(f"{share:.0%}" for share in np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
