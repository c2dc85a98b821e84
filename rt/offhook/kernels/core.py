"""The prebuilt core: the kernels that recognition calls, as `offhook.prebuild` compiled them."""

import functools
import hashlib
import importlib
import json
import logging
import os
import platform
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import _cffi_backend
import numpy as np

from offhook.errors import SettingsError
from offhook.kernels.crossing import Handle, adopt_array, ffi, kind_of

PACKAGE = Path(__file__).parents[1]
FOLDER = PACKAGE / "kernels" / "built"
INDEX = "index.json"
CHOICE = "OFFHOOK_KERNELS"
JIT = "jit"
LEVELS = ("baseline", "avx2", "avx512")  # in the order of offhook_cpu_level

log = logging.getLogger(__package__)


def source_digest(files: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for file in files:
        digest.update((PACKAGE / file).read_bytes())
    return digest.hexdigest()


def fresh_index(folder: Path) -> dict[str, Any] | None:
    """Return a core's index, unless it was built from other sources or for another machine."""
    try:
        index = json.loads((folder / INDEX).read_bytes())
        built = (index["machine"], index["digest"])
        return index if built == (platform.machine(), source_digest(index["sources"])) else None
    except (OSError, ValueError, KeyError):
        return None


def _function(library: Any, name: str, kind: str) -> Any:
    return library.load_function(ffi.typeof(kind), name)


def _open(folder: Path, level: str) -> Any:
    flags = os.RTLD_NOW | os.RTLD_NODELETE  # what it allocated is freed as late as Python's exit
    return _cffi_backend.load_library(str(folder / f"{level}.so"), flags)


class Core:
    def __init__(self, folder: Path, index: dict[str, Any], level: str | None) -> None:
        best = _function(_open(folder, LEVELS[0]), "offhook_cpu_level", "int(*)(void)")()
        self.levels = [name for name in LEVELS[: best + 1] if name in index["levels"]]
        if level and level not in self.levels:
            raise SettingsError(
                f"{CHOICE} is {level!r}; on this CPU, use one of {', '.join([*self.levels, JIT])}"
            )
        self.level = level or self.levels[-1]
        self._library, self._entries = _open(folder, self.level), index["entries"]
        self._release = _function(self._library, "offhook_release", "void(*)(int64_t)")
        self._bind = functools.cache(self._bound)

    def find(self, kernel: Any, arguments: Sequence[Any]) -> Callable[..., Any] | None:
        variants = self._entries.get(kernel.name)
        if variants and (kind := kind_of(tuple(arguments))) in variants:
            return self._bind(kernel.name, kind)
        return None

    def _bound(self, name: str, kind: str) -> Callable[..., Any]:
        """Run the lines that `offhook.prebuild.calls` wrote for this entry."""
        entry = self._entries[name][kind]
        names: dict[str, Any] = {
            "function": _function(self._library, entry["symbol"], entry["type"]),
            "release": self._release,
            "imported": lambda module, name: getattr(importlib.import_module(module), name),
            **{"ffi": ffi, "np": np, "Handle": Handle, "adopt_array": adopt_array},
        }
        exec(compile(entry["python"], f"<{name}>", "exec"), names)
        return names["call"]


@functools.cache
def chosen_core() -> Core | None:
    """None leaves every kernel to the JIT."""
    choice = os.environ.get(CHOICE) or None
    if choice == JIT:
        return None
    cause = "are not built"
    try:
        if index := fresh_index(FOLDER):
            return Core(FOLDER, index, choice)
        if (FOLDER / INDEX).exists():
            cause = "do not match the source"
    except OSError as error:
        cause = f"cannot be loaded ({error})"
    remedy = "`python -m offhook.prebuild` builds them"
    if choice:
        raise SettingsError(f"{CHOICE} is {choice!r}, but the prebuilt kernels {cause}; {remedy}")
    log.info("the prebuilt kernels %s, so numba is used; %s", cause, remedy)
    return None


def _find(kernel: Any, arguments: Sequence[Any]) -> Callable[..., Any] | None:
    core = chosen_core()
    return core.find(kernel, arguments) if core else None


find = _find  # while a core is built, its recorder takes this place
