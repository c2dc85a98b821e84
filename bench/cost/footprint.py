"""Start-up time and memory, each in a fresh process. Linux only.

    python -m bench.footprint [--model M]...

Start-up is all of `offhook recognize` on an account number, with no home and an empty cache of
kernels. The static example's memory is its peak over all of test/digits.
"""

import compileall
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from bench.report import chosen_models, command_line, print_heading, print_row

ROOT = Path(__file__).resolve().parents[2]
_RECORDING = ROOT / "examples" / "demo" / "calls" / "1-account.wav"
_MENU = [
    f"{verb} my {thing}"
    for verb in ("check", "change", "cancel", "pay")
    for thing in ("order", "bill", "plan", "address", "booking")
]
_CALLS, _STARTS = 300, 7
_PEER = """
import sys, pocketsphinx, soundfile
decoder = pocketsphinx.Decoder(hmm=sys.argv[1], jsgf=sys.argv[2], lm=None, samprate=8000)
decoder.start_utt()
decoder.process_raw(soundfile.read(sys.argv[3], dtype="int16")[0].tobytes())
decoder.end_utt()
"""


def _first_run_seconds(*arguments: Any) -> float:
    with tempfile.TemporaryDirectory() as cache:
        environment = {"HOME": os.devnull, "NUMBA_CACHE_DIR": cache}
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-B", *arguments], env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - start


def _resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def _memory(new_call: Callable[[], object], calls: int) -> tuple[int, float]:
    """Return the process's bytes with one call in progress, and each further call's."""
    kept = [new_call()]
    first = _resident_bytes()
    kept += [new_call() for _ in range(calls)]  # these use up what the heap had free
    before = _resident_bytes()
    kept += [new_call() for _ in range(calls)]
    return first, (_resident_bytes() - before) / calls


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


def _static_peak_bytes(name: str, recordings: Path, folder: Path) -> int:
    import offhook
    from offhook.audio.g711 import encode_mulaw
    from offhook.prebuild.compilers import NATIVE, find_tool, run_tool
    from offhook.prebuild.static.library import build_static
    from offhook_tools.corpus.manifest import read_corpus
    from offhook_tools.corpus.store import iter_audio

    model = offhook.load_model(name)
    build_static(model, {"digits": offhook.compile_grammar("builtin:digits", model)}, folder)
    link = ["-I.", "-L.", "-loffhook_static", "-lm", "-o", "static"]
    run_tool([*find_tool("CC", NATIVE), str(ROOT / "examples" / "c" / "static.c"), *link], folder)
    paths = []
    for number, (_, samples) in enumerate(iter_audio(read_corpus(recordings))):
        paths.append(path := folder / f"{number}.ul")
        path.write_bytes(encode_mulaw(samples).tobytes())
    os.mkfifo(last := folder / "last")  # it opens once the example has heard all the others
    command = [folder / "static", *paths, last]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as example, last.open("wb"):
        status = Path(f"/proc/{example.pid}/status").read_text()
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def main() -> None:
    from bench.tasks import SHARED, SPEECH

    names = [model.name for model in chosen_models(command_line(__doc__).parse_args())]
    for package in ("rt", "tools", "models"):  # as pip does, unless the install is editable
        compileall.compile_dir(ROOT / package, quiet=1)
    digits = SPEECH / "test" / "digits"
    peer = (SHARED / "peers" / "hub4wsj_sc_8k", digits / "grammar.jsgf")
    commands = [("-c", _PEER, *peer, _RECORDING)] + [
        ("-m", "offhook_tools.cli.main", "recognize", "-m", name, _RECORDING) for name in names
    ]
    rounds = [[_first_run_seconds(*command) for command in commands] for _ in range(_STARTS)]
    peer_start, *starts = map(min, zip(*rounds, strict=True))
    print_heading("system", ["first run, s", "process, MB", "each further call, KB"])
    print_row("PocketSphinx", f"{peer_start:.2f}", *_memory_cells(_peer_memory, *peer))
    for name, start in zip(names, starts, strict=True):
        cell = f"{start:.2f} ({start / peer_start:.1f}\N{MULTIPLICATION SIGN})"
        print_row(name, cell, *_memory_cells(_own_memory, name))
    with tempfile.TemporaryDirectory() as folder:
        peak = _static_peak_bytes(names[0], digits, Path(folder))
    print_row(f"{names[0]}, the static C example", "", f"{peak / 1e6:.1f}", "")


if __name__ == "__main__":
    main()
