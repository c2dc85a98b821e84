"""LLVM code to a shared library, for each level of CPU."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import llvmlite.binding as llvm

from offhook.errors import OffhookError

RUNTIME = Path(__file__).with_name("runtime.c")
# LLVM's name for the CPU, and further features. offhook_cpu_level must agree.
_CPUS = {
    "x86_64": {
        "baseline": ("x86-64", ""),
        "avx2": ("x86-64-v3", ""),
        "avx512": ("x86-64-v4", "+avx512vnni,-prefer-256-bit"),
    },
    "aarch64": {"baseline": ("generic", "")},
}


def cpu_levels() -> list[str]:
    if sys.platform != "linux" or platform.machine() not in _CPUS:
        raise OffhookError("the core builds only for Linux on x86-64 and AArch64")
    return list(_CPUS[platform.machine()])


def c_compiler() -> list[str]:
    chosen = os.environ.get("CC", "").strip()
    try:
        candidates = [shlex.split(chosen)] if chosen else [["cc"], ["gcc"], ["clang"]]
    except ValueError:
        candidates = []
    for name, *flags in candidates:
        if found := shutil.which(name):
            return [str(Path(found).absolute()), *flags]
    if not chosen and find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    cause = f"CC is {chosen!r}, which is no program" if chosen else "there is no C compiler"
    raise OffhookError(f"{cause}; install gcc or clang, or set CC to a compiler")


def _machine(level: str) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = _CPUS[platform.machine()][level]
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, opt=3, reloc="pic", codemodel="small")


def _optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine, speed: int, loops: bool) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed)
    tuning.loop_vectorization = tuning.loop_unrolling = tuning.loop_interleaving = loops
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager()
    passes.add_refprune_pass()
    passes.run(module, builder)


def simplified(module: llvm.ModuleRef) -> bytes:
    """Do the work that all levels share, and return bitcode."""
    _optimise(module, _machine("baseline"), 1, loops=False)
    return module.as_bitcode()


def write_library(bitcode: bytes, level: str, folder: Path) -> None:
    module, machine = llvm.parse_bitcode(bitcode), _machine(level)
    _optimise(module, machine, 3, loops=True)
    code = folder / f"{level}.o"
    code.write_bytes(machine.emit_object(module))
    flags = ("-shared", "-fPIC", "-O2", "-s", "-fvisibility=hidden", "-Wl,-z,defs")
    run_compiler([*flags, str(RUNTIME), code.name, "-lm", "-o", f"{level}.so"], folder)
    code.unlink()


def run_compiler(arguments: list[str], folder: Path) -> None:
    command = [*c_compiler(), *arguments]
    try:
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise OffhookError(f"{command[0]}: {error.strerror}; set CC to a compiler") from None
    if run.returncode:
        lines = run.stderr.strip().splitlines() or [f"exit status {run.returncode}"]
        signs = ("error", "cannot", "undefined")
        cause = next((line for line in lines if any(sign in line for sign in signs)), lines[0])
        raise OffhookError(f"{command[0]} failed: {cause}; repair it, or set CC to another")
