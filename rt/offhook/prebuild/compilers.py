"""Finding and running the machine's C compiler."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from offhook.errors import OffhookError

NATIVE = ("cc", "gcc", "clang")


def find_tool(variable: str, names: Sequence[str], in_zig: Sequence[str] = ()) -> list[str]:
    """Return what the variable names, the first of the programs, or else a command of Zig's."""
    chosen = os.environ.get(variable, "").strip()
    try:
        candidates = [shlex.split(chosen)] if chosen else [[name] for name in names]
    except ValueError:
        candidates = []
    for name, *flags in candidates:
        if found := shutil.which(name):
            return [str(Path(found).absolute()), *flags]
    if in_zig and not chosen and find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", *in_zig]
    kind = "C compiler" if variable == "CC" else "archiver"
    cause = f"{variable} is {chosen!r}, which is no program" if chosen else f"there is no {kind}"
    raise OffhookError(f"{cause}; install {' or '.join(names[-2:])}, or set {variable} to one")


def run_tool(command: Sequence[str], folder: Path) -> None:
    try:
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise OffhookError(f"{command[0]}: {error.strerror}; set CC to a compiler") from None
    if run.returncode:
        lines = run.stderr.strip().splitlines() or [f"exit status {run.returncode}"]
        cause = next(
            (line for line in lines if re.search("error|cannot|undefined", line)), lines[0]
        )
        raise OffhookError(f"{command[0]} failed: {cause}; repair it, or set CC to another")


def c_string(text: bytes) -> str:
    return '"' + "".join(f"\\{byte:03o}" for byte in text) + '"'
