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
from offhook.prebuild.lowering import linked
from offhook.prebuild.machine_code import (
    RUNTIME,
    c_compiler,
    cpu_levels,
    simplified,
    write_library,
)
from offhook.prebuild.recording import record_kernels


def _sources() -> list[str]:
    """All that the kernels may have taken code or a constant from."""
    modules = [module for name, module in sys.modules.items() if name.startswith("offhook.")]
    files = {RUNTIME, *(Path(str(module.__file__)) for module in modules)}
    return sorted(file.relative_to(PACKAGE).as_posix() for file in files)


def build_core(folder: Path) -> None:
    """Afterwards, this process can run no kernel."""
    levels, sources = cpu_levels(), _sources()
    c_compiler()  # before the slow part
    folder.mkdir(exist_ok=True)
    index = {"machine": platform.machine(), "sources": sources, "digest": source_digest(sources)}
    recorder = record_kernels()
    bitcode = simplified(linked(recorder.module))
    # Renaming leaves the old libraries whole for any program that is running them.
    with tempfile.TemporaryDirectory(dir=folder) as name:
        work = Path(name)
        with ProcessPoolExecutor(len(levels), multiprocessing.get_context("spawn")) as pool:
            list(pool.map(functools.partial(write_library, bitcode, folder=work), levels))
        (work / INDEX).write_text(
            json.dumps(index | {"levels": levels, "entries": recorder.entries})
        )
        (folder / INDEX).unlink(missing_ok=True)
        for file in [*work.glob("*.so"), work / INDEX]:
            file.replace(folder / file.name)
