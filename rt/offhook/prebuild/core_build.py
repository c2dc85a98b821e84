"""Write a core: a library for each level of CPU, and the index of their entries."""

import functools
import json
import multiprocessing
import platform
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from offhook.kernels.core import INDEX, PACKAGE, source_digest
from offhook.prebuild.compilers import NATIVE, find_tool, run_tool
from offhook.prebuild.lowering import linked
from offhook.prebuild.machine_code import object_code, simplified
from offhook.prebuild.recording import record_kernels
from offhook.prebuild.targets import Target, own_targets

_SOURCE = Path(__file__).with_name("core.c")
_FLAGS = ("-shared", "-fPIC", "-O2", "-s", "-fvisibility=hidden", "-Wl,-z,defs")


def _sources() -> list[str]:
    """All that the kernels may have taken code or a constant from."""
    modules = [module for name, module in sys.modules.items() if name.startswith("offhook.")]
    files = {*_SOURCE.parent.glob("*.c"), *(Path(str(module.__file__)) for module in modules)}
    return sorted(file.relative_to(PACKAGE).as_posix() for file in files)


def _write_library(bitcode: bytes, compiler: list[str], folder: Path, target: Target) -> None:
    code, library = f"{target.level}.o", f"{target.level}.so"
    (folder / code).write_bytes(object_code(bitcode, target))
    run_tool([*compiler, *_FLAGS, str(_SOURCE), code, "-lm", "-o", library], folder)


def build_core(folder: Path) -> None:
    """Afterwards, this process can run no kernel."""
    targets, compiler, sources = own_targets(), find_tool("CC", NATIVE, ["cc"]), _sources()
    levels = [target.level for target in targets]
    folder.mkdir(parents=True, exist_ok=True)
    index = {"machine": platform.machine(), "sources": sources, "digest": source_digest(sources)}
    recorder = record_kernels()
    bitcode = simplified(linked(recorder.module), targets[0])
    # Renaming leaves the old libraries whole for any program that is running them.
    with tempfile.TemporaryDirectory(dir=folder) as name:
        work = Path(name)
        with ProcessPoolExecutor(len(levels), multiprocessing.get_context("spawn")) as pool:
            list(pool.map(functools.partial(_write_library, bitcode, compiler, work), targets))
        (work / INDEX).write_text(
            json.dumps(index | {"levels": levels, "entries": recorder.entries})
        )
        (folder / INDEX).unlink(missing_ok=True)
        for file in [*work.glob("*.so"), work / INDEX]:
            file.replace(folder / file.name)
