"""Programs that the tests run, taken from the `dev` extra where the machine lacks them."""

import os
import shlex
import shutil
import sys

_PYTHON = shlex.quote(sys.executable)
_FFMPEG = "import imageio_ffmpeg; print(imageio_ffmpeg.get_ffmpeg_exe())"
_DOT = (
    "import sys, pygraphviz; graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode());"
    "sys.stdout.buffer.write(graph.draw(format=sys.argv[1].removeprefix('-T'), prog='dot'))"
)
COMMANDS = {
    # The flags spare Zig minutes of building libraries that no test uses.
    "cc": f"{_PYTHON} -m ziglang cc -O2",
    "c++": f"{_PYTHON} -m ziglang c++ -O2 -nostdlib++",
    "dot": f"{_PYTHON} -c {shlex.quote(_DOT)}",
    "ffmpeg": f'"$({_PYTHON} -c {shlex.quote(_FFMPEG)})"',
}
# Writes a second of a tone where `flite -t TEXT -o FILE` would write speech.
_FLITE = (
    "import argparse, numpy, soundfile; parser = argparse.ArgumentParser();"
    "[parser.add_argument(flag, required=flag != '-voice') for flag in ('-voice', '-t', '-o')];"
    "soundfile.write(parser.parse_args().o, numpy.sin(numpy.arange(16000) / 3) / 4, 16000)"
)
FLITE = {"flite": f"{_PYTHON} -c {shlex.quote(_FLITE)}"}


def add_missing(commands, folder, monkeypatch):
    """Put a script on PATH for each of the programs that is not there."""
    for name, command in commands.items():
        if not shutil.which(name):
            (folder / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}{folder}")
