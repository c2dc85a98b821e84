"""Start-up time and memory, each in a fresh process. Linux only.

    python -m bench.footprint [--model M]...

Start-up is all of `offhook recognize` on an account number. Cold is with an empty cache of kernels.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from bench.report import chosen_models, command_line, print_heading, print_row

ROOT = Path(__file__).resolve().parents[1]
_RECORDING = ROOT / "examples" / "demo" / "calls" / "1-account.wav"
_MENU = [
    f"{verb} my {thing}"
    for verb in ("check", "change", "cancel", "pay")
    for thing in ("order", "bill", "plan", "address", "booking")
]
_CALLS = 100
_PEER = """
import sys, pocketsphinx, soundfile
decoder = pocketsphinx.Decoder(hmm=sys.argv[1], jsgf=sys.argv[2], lm=None, samprate=8000)
decoder.start_utt()
decoder.process_raw(soundfile.read(sys.argv[3], dtype="int16")[0].tobytes())
decoder.end_utt()
"""


def _seconds(command: list[Any], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *command], env=os.environ | environment, check=True, capture_output=True
    )
    return time.perf_counter() - start


def _resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def _memory(new_call: Callable[[], object], calls: int) -> tuple[int, float]:
    """Return the process's bytes with one call in progress, and each further call's."""
    kept = [new_call()]
    first = _resident_bytes()
    kept += [new_call() for _ in range(calls)]
    return first, (_resident_bytes() - first) / calls


def _own_memory(name: str) -> tuple[int, float]:
    import offhook
    from offhook.audio.files import read_audio

    model, samples = offhook.load_model(name), read_audio(_RECORDING)[0]
    network = offhook.compile_grammar(_MENU, model)

    def new_call() -> object:
        call = offhook.Recognizer(model, network)
        call.feed(samples)
        return call

    return _memory(new_call, _CALLS)


def _peer_memory(acoustics: Path, grammar: Path) -> tuple[int, float]:
    from pocketsphinx import Decoder

    return _memory(
        lambda: Decoder(
            hmm=str(acoustics), jsgf=str(grammar), lm=None, samprate=8000, loglevel="FATAL"
        ),
        5,
    )


def _memory_cells(function: Callable[..., tuple[int, float]], *arguments: Any) -> list[str]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        process, call = fresh.submit(function, *arguments).result()
    return [f"{process / 1e6:.0f}", f"{call / 1e3:,.0f}"]


def main() -> None:
    from bench.tasks import SHARED, SPEECH

    models = chosen_models(command_line(__doc__).parse_args())
    peer = (SHARED / "peers" / "hub4wsj_sc_8k", SPEECH / "test" / "digits" / "grammar.jsgf")
    print_heading(
        "system", ["cold start, s", "warm start, s", "process, MB", "each further call, KB"]
    )
    warm = min(_seconds(["-c", _PEER, *peer, _RECORDING]) for _ in range(3))
    print_row("PocketSphinx", "", f"{warm:.2f}", *_memory_cells(_peer_memory, *peer))
    for model in models:
        command = ["-m", "offhook_tools.cli.main", "recognize", "-m", model.name, _RECORDING]
        with tempfile.TemporaryDirectory() as cache:
            cold, *later = (_seconds(command, NUMBA_CACHE_DIR=cache) for _ in range(4))
        print_row(
            model.name, f"{cold:.1f}", f"{min(later):.2f}", *_memory_cells(_own_memory, model.name)
        )


if __name__ == "__main__":
    main()
