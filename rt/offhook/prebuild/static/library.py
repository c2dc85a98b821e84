"""Write the static library and its header."""

import multiprocessing
import platform
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple
from pathlib import Path
from typing import NamedTuple

from offhook.answers.readings import REASONS
from offhook.audio.g711 import ALAW_LEVELS, MULAW_LEVELS
from offhook.audio.keypad import KEYS
from offhook.endpoint.timers import Timers
from offhook.errors import OffhookError, SettingsError
from offhook.kernels.costs import NAT
from offhook.model import Model
from offhook.network.network import Network
from offhook.prebuild.compilers import NATIVE, c_string, find_tool, run_tool
from offhook.prebuild.static.baked import Baked, bake
from offhook.prebuild.static.grammar_tables import grammar_tables
from offhook.prebuild.targets import TARGETS, Target, own_targets

_LIBRARY = "liboffhook_static.a"
_HEADER = Path(__file__).with_name("offhook_static.h")
_SOURCE = Path(__file__).with_name("library.c")


class Built(NamedTuple):
    library: Path
    header: Path
    warnings: list[str]


def build_static(
    model: Model, networks: Mapping[str, Network], folder: Path, target_name: str | None = None
) -> Built:
    """The target is by default any CPU of this machine's architecture."""
    if target_name is not None and target_name not in TARGETS:
        raise SettingsError(f"{target_name!r} is not a target; use {', '.join(TARGETS)}")
    target = TARGETS[target_name] if target_name else own_targets()[0]
    compiler, archiver = _tools(target)
    grammars, gaps = zip(*map(grammar_tables, networks.values()), strict=True)
    baked = bake(model, list(networks.values()), grammars)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as name:
            work = Path(name)
            (work / "baked.h").write_text(_constants(model, networks))
            shutil.copyfile(_HEADER, work / _HEADER.name)
            run_tool(
                [*compiler, "-c", "-O2", "-fPIC", "-I.", str(_SOURCE), "-o", "library.o"], work
            )
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
                (work / "kernels.o").write_bytes(apart.submit(_code, baked, target).result())
            run_tool([*archiver, "rcs", _LIBRARY, "library.o", "kernels.o"], work)
            library, header = (
                (work / file).replace(folder / file) for file in (_LIBRARY, _HEADER.name)
            )
    except OSError as error:
        raise OffhookError(f"{folder}: {error.strerror}; choose another folder") from None
    warnings = [
        f"{name}: its tags need {' and '.join(own)}, which only Python can run; "
        "in C, its results have words but no value"
        for name, own in zip(networks, gaps, strict=True)
        if own
    ]
    return Built(library, header, warnings)


def _code(baked: Baked, target: Target) -> bytes:
    from offhook.prebuild.static.compiling import static_code  # only the worker needs numba

    return static_code(baked, target)


def _tools(target: Target) -> tuple[list[str], list[str]]:
    system = f"{target.machine}-linux-gnu"
    is_native = (platform.machine(), platform.system()) == (target.machine, "Linux")
    compilers, archivers = (NATIVE, ["ar"]) if is_native else ([f"{system}-gcc"], [f"{system}-ar"])
    return find_tool("CC", compilers, ["cc", "-target", system]), find_tool("AR", archivers, ["ar"])


def _strings(texts: Iterable[str]) -> str:
    return "{" + "".join(c_string(text.encode(errors="replace")) + ", " for text in texts) + "0}"


def _numbers(numbers: Iterable[float]) -> str:
    return "{" + ", ".join(map(str, numbers)) + "}"


def _constants(model: Model, networks: Mapping[str, Network]) -> str:
    """What library.c needs of the model, the networks and the Python source."""
    each = list(enumerate(networks.values()))
    lists = ", ".join(f"words_{place}" for place, _ in each)
    macros = {
        "GRAMMARS": len(networks),
        "SAMPLE_RATE": model.front_end.sample_rate,
        "USUAL_THRESHOLD": model.calibration.threshold,
        "USUAL_BEAM": model.search.beam,
        "USUAL_MAX_ACTIVE": model.search.max_active,
        "NAT": NAT,
        "KEYS": c_string(KEYS.encode()),
    }
    return "\n".join(
        [
            *(f"#define {name} {value}" for name, value in macros.items()),
            *(f"static const char *const words_{k}[] = {_strings(n.words)};" for k, n in each),
            f"static const char *const *const words_of[] = {{{lists}}};",
            f"static const char *const grammar_names[] = {_strings(networks)};",
            f"static const char *const key_names[] = {_strings(KEYS)};",
            f"static const char *const reasons[] = {_strings(each or '' for each in REASONS)};",
            f"static const double usual_timers[] = {_numbers(astuple(Timers()))};",
            f"static const int16_t mulaw_levels[] = {_numbers(MULAW_LEVELS.tolist())};",
            f"static const int16_t alaw_levels[] = {_numbers(ALAW_LEVELS.tolist())};\n",
        ]
    )
