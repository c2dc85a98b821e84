"""Give words to the Common Voice clips that have none, where two models agree on them.

    python models/recipes/label.py FOLDER

FOLDER is that of `list_sources.py`. Parakeet proposes the words, and `en-us-large` must accept them
as a grammar. The result replaces `model-labelled.csv.gz` beside this file, from which
`list_sources.py` makes a manifest. It needs `transformers`, `librosa`, the `neural` extra and up to
an hour. A run that is stopped goes on from `FOLDER/proposed.tsv`.
"""

import argparse
import bisect
import csv
import gzip
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from list_sources import MODEL_LABELS, Row, common_voice_speaker, read_table
from torch import Tensor, nn
from transformers import AutoProcessor, ParakeetForCTC

import offhook
from offhook.audio.files import read_audio
from offhook_tools.corpus.filters import RATE

_SOURCE = "korliu/whisper/dataset"
_PROPOSER, _PROPOSER_RATE, _BATCH = "nvidia/parakeet-ctc-0.6b", 16_000, 8
_SITTING_GAP = 30  # clips numbered so close together are by one speaker nine times in ten
_CLIPS_OF_A_SPEAKER = 60  # four speakers would give a third of all
_FRAME, _MARGIN_FRAMES, _QUIET_DB = 320, 14, 22


def unlabelled(root: Path) -> Iterator[Row]:
    """Guess each clip's speaker, so that one who is set aside stays so in these clips too."""
    known = {
        _number(row["path"]): common_voice_speaker(row)
        for name in ("validated.tsv", "invalidated.tsv")
        for row in read_table(root / name)
    }
    numbers, taken = sorted(known), Counter[str]()
    last, speaker = -_SITTING_GAP, ""
    for path in sorted(root.glob("clips/*.mp3")):
        if (number := _number(path.name)) in known:
            continue
        place = bisect.bisect(numbers, number)
        nearest = min(numbers[max(0, place - 1) : place + 1], key=lambda n: abs(n - number))
        if abs(nearest - number) <= _SITTING_GAP:
            speaker = known[nearest]
        elif number - last > _SITTING_GAP:
            speaker = f"cv-sitting-{number}"
        last = number
        taken[speaker] += 1
        if taken[speaker] <= _CLIPS_OF_A_SPEAKER:
            yield Row(path, "", speaker)


def _number(name: str) -> int:
    return int(Path(name).stem.rpartition("_")[2])


class _Pointwise(nn.Module):
    """A convolution of width one as a linear layer, which PyTorch can quantise."""

    def __init__(self, convolution: nn.Conv1d) -> None:
        super().__init__()
        weights = convolution.state_dict() | {"weight": convolution.weight[:, :, 0]}
        sizes = (convolution.in_channels, convolution.out_channels)
        self.linear = nn.Linear(*sizes, bias="bias" in weights)
        self.linear.load_state_dict(weights)

    def forward(self, columns: Tensor) -> Tensor:
        return self.linear(columns.mT).mT


class Proposer:
    def __init__(self) -> None:
        self._processor = AutoProcessor.from_pretrained(_PROPOSER)
        self._model = ParakeetForCTC.from_pretrained(_PROPOSER, dtype=torch.float32).eval()
        layers = self._model.encoder.layers
        for layer in layers:
            layer.conv.pointwise_conv1 = _Pointwise(layer.conv.pointwise_conv1)
            layer.conv.pointwise_conv2 = _Pointwise(layer.conv.pointwise_conv2)
        int8 = {nn.Linear: torch.ao.quantization.per_channel_dynamic_qconfig}
        torch.ao.quantization.quantize_dynamic(layers, int8, inplace=True)

    @torch.inference_mode()
    def texts(self, paths: list[Path]) -> Iterator[tuple[Path, str]]:
        clips = {path: _trimmed(read_audio(path, target_rate=_PROPOSER_RATE)[0]) for path in paths}
        by_length = sorted(clips, key=lambda path: len(clips[path]))  # so as to pad little
        for start in range(0, len(by_length), _BATCH):
            batch = by_length[start : start + _BATCH]
            inputs = self._processor([clips[p] for p in batch], sampling_rate=_PROPOSER_RATE)
            tokens = self._model.generate(**inputs)
            texts = self._processor.batch_decode(tokens, skip_special_tokens=True)
            yield from zip(batch, texts, strict=True)


def _trimmed(samples: np.ndarray) -> np.ndarray:
    floats = samples[: len(samples) // _FRAME * _FRAME] / np.float32(32768)
    powers = np.square(np.diff(floats, prepend=0)).reshape(-1, _FRAME).mean(axis=1)
    is_loud = powers >= np.percentile(powers, 95) * 10 ** (-_QUIET_DB / 10)
    spoken = np.flatnonzero(np.convolve(is_loud, np.ones(9), "same") >= 5)  # not a mouse's click
    first, last = spoken[[0, -1]] if len(spoken) else (0, len(powers))
    return floats[max(0, first - _MARGIN_FRAMES) * _FRAME : (last + _MARGIN_FRAMES) * _FRAME]


def proposed(rows: list[Row], log: Path) -> list[Row]:
    log.touch()
    texts = dict(csv.reader(log.read_text("utf-8").splitlines(), delimiter="\t"))
    if missing := [row.path for row in rows if row.path.name not in texts]:
        proposer, size = Proposer(), 32 * _BATCH
        with log.open("a", buffering=1, encoding="utf-8", newline="") as file:
            for start in range(0, len(missing), size):
                for path, text in proposer.texts(missing[start : start + size]):
                    texts[path.name] = text
                    csv.writer(file, delimiter="\t").writerow([path.name, text])
    return [row._replace(text=texts[row.path.name]) for row in rows]


def accepts(model: offhook.Model, row: Row) -> bool:
    if not row.text.strip():
        return False
    call = offhook.Recognizer(model, offhook.compile_grammar([row.text], model), whole=True)
    samples = read_audio(row.path, target_rate=RATE)[0]
    return any(result.status == "match" for result in call.feed(samples) + call.finish())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if not (folder / _SOURCE).is_dir():
        parser.error(f"{folder} lacks {_SOURCE}")
    rows = proposed(list(unlabelled(folder / _SOURCE)), folder / "proposed.tsv")
    judge = offhook.load_model("en-us-large")
    agreed = [(row.path.name, row.text, row.speaker) for row in rows if accepts(judge, row)]
    with gzip.open(MODEL_LABELS, "wt", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(agreed)


if __name__ == "__main__":
    main()
