"""PocketSphinx with CMU's 8 kHz model, which is its better and faster one on these sets."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pocketsphinx import Decoder

from bench.tasks import RATE, SHARED, Task

_WIDE = {"beam": 1e-80, "pbeam": 1e-80, "wbeam": 1e-60}
SETTINGS: dict[str, dict[str, Any]] = {
    "fast": {"cmn": "live", "fwdflat": False},
    "live": {"cmn": "live", **_WIDE},
    "batch": {"cmn": "batch", **_WIDE},  # sees each whole file before it starts
}


class PocketSphinx:
    """One decoder hears all the files in turn, so its mean carries over, which favours it."""

    def __init__(
        self, task: Task, setting: str, guessed: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self.name, self._whole = f"PocketSphinx, {setting}", setting == "batch"
        is_loop = task.folder.name.startswith(("spelling", "digit-strings"))
        penalty = {"wip": 1e-5} if is_loop else {}
        self._decoder = Decoder(
            hmm=str(SHARED / "peers" / "hub4wsj_sc_8k"),
            samprate=RATE,
            bestpath=False,
            loglevel="FATAL",
            lm=None,
            **(penalty | SETTINGS[setting]),
        )
        for word, (phones, *_) in (guessed or {}).items():
            if self._decoder.lookup_word(word) is None:
                self._decoder.add_word(word, phones, False)
        is_ngram = task.grammar.suffix == ".arpa"
        add = self._decoder.add_lm_file if is_ngram else self._decoder.add_jsgf_file
        add("task", str(task.grammar))
        self._decoder.activate_search("task")

    def start(self) -> tuple[Callable[[bytes], object], Callable[[], object]]:
        decoder = self._decoder
        decoder.start_utt()
        return decoder.process_raw, lambda: (decoder.end_utt(), decoder.hyp())

    def hear(self, chunks: list[bytes]) -> str:
        decoder = self._decoder
        decoder.start_utt()
        for chunk in [b"".join(chunks)] if self._whole else chunks:
            decoder.process_raw(chunk, full_utt=self._whole)
        decoder.end_utt()
        hypothesis = decoder.hyp()
        return hypothesis.hypstr if hypothesis else ""
