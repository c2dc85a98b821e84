"""Compile the shared library, tied to the Python environment that is running."""

import contextlib
import io
import os
import re
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

import cffi

from offhook.embedding.interface import HEADER, declarations, fingerprint
from offhook.errors import OffhookError
from offhook.prebuild.compilers import NATIVE, c_string, find_tool, run_tool

_LIBRARY = "liboffhook.so"
_SOURCE = Path(__file__).with_name("library.c")

# What the Python side uses of library.c.
_CALLBACKS = """
static void set_last_error(const char *message);
static void set_start_error(const char *cause);
"""
_CONSTANTS = """
#define MESSAGE_SIZE ...
#define OFFHOOK_DEFAULT ...
#define OFFHOOK_NEVER ...
"""
_PREAMBLE = """
#pragma GCC visibility push(default)
#include "offhook.h"
#pragma GCC visibility pop
#define MESSAGE_SIZE 2048
"""
_START = """
import sys
from _offhook import lib
try:
    from offhook.embedding.interface import fingerprint
    if fingerprint() != {fingerprint!r}:
        raise ImportError("the library was built for another release")
    if "offhook.embedding.functions" in sys.modules:
        raise ImportError("this process has another copy of the library")
    import offhook.embedding.functions
except BaseException as error:
    cause = " ".join(str(error).split()) or type(error).__name__
    lib.set_start_error(cause.encode("ascii", "backslashreplace"))
"""


def build_library(folder: Path) -> tuple[Path, Path]:
    """Write the library and its header into a folder, and return their paths."""
    if sys.platform != "linux":
        raise OffhookError("the C interface builds only on Linux; elsewhere, use `offhook serve`")
    command = _compile_command()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Renaming leaves the old library whole for any program that is running it.
        with tempfile.TemporaryDirectory(dir=folder) as name:
            work = Path(name)
            (work / "bridge.c").write_text(_bridge())
            (work / "environment.h").write_text(_environment())
            shutil.copyfile(HEADER, work / HEADER.name)
            run_tool(command, work)
            library, header = (
                (work / file).replace(folder / file) for file in (_LIBRARY, HEADER.name)
            )
    except OSError as error:
        raise OffhookError(f"{folder}: {error.strerror}; choose another folder") from None
    return library, header


def _bridge() -> str:
    """Have cffi write a C function python_x, which calls Python, for each offhook_x."""
    twins = re.sub(
        r"offhook_code offhook_(?!start\()", 'extern "Python" offhook_code python_', declarations()
    )
    ffi = cffi.FFI()
    ffi.cdef(twins + _CONSTANTS + _CALLBACKS)
    ffi.embedding_api("")
    ffi.embedding_init_code(_START.format(fingerprint=fingerprint()))
    ffi.set_source("_offhook", _PREAMBLE + _CALLBACKS)
    source = io.StringIO()
    with contextlib.redirect_stdout(None):  # cffi announces what it writes
        ffi.emit_c_code(source)
    return source.getvalue()


def _environment() -> str:
    folders = sys.path if sys.flags.safe_path else sys.path[1:]  # without the script's own
    path = "".join(f"{_c_string(Path(folder).absolute())}, " for folder in folders)
    return (
        f"static const char python_executable[] = {_c_string(Path(sys.executable))};\n"
        f"static const char *const python_path[] = {{{path}NULL}};\n"
    )


def _c_string(path: Path) -> str:
    return c_string(os.fsencode(path))


def _compile_command() -> list[str]:
    compiler, headers, libpython = find_tool("CC", NATIVE), _python_headers(), _libpython()
    return [
        *compiler,
        *("-shared", "-fPIC", "-O2", "-pthread", "-fvisibility=hidden", "-I.", f"-I{headers}"),
        *(str(_SOURCE), str(libpython), "-ldl", "-o", _LIBRARY),
        *("-Xlinker", f"-rpath={libpython.parent}", f"-Wl,-soname,{_LIBRARY}"),
        "-Wl,-z,nodelete",  # Python cannot be unloaded
    ]


def _python_headers() -> Path:
    folder = Path(sysconfig.get_path("include"))
    if not (folder / "Python.h").is_file():
        raise OffhookError(
            f"{folder}: Python.h is missing; install Python's headers (python3-dev on Debian)"
        )
    return folder


def _libpython() -> Path:
    name = f"libpython{sysconfig.get_config_var('LDVERSION')}.so"
    # A Python that was moved after it was built still reports its first LIBDIR.
    folders = (Path(sysconfig.get_config_var("LIBDIR") or ""), Path(sys.base_prefix, "lib"))
    for folder in folders:
        for path in (folder / f"{name}.1.0", folder / name):
            if path.is_file():
                return path
    raise OffhookError(
        f"{folders[0]}: {name} is missing; install it (libpython3-dev on Debian), "
        "or use a Python built with --enable-shared"
    )
