"""The CPUs that kernels are compiled for. `offhook_cpu_level` in core.c must agree."""

import platform
import sys
from typing import NamedTuple

from offhook.errors import OffhookError


class Target(NamedTuple):
    machine: str
    level: str  # as the core names it
    cpu: str  # as LLVM does
    features: str = ""

    @property
    def triple(self) -> str:
        return f"{self.machine}-unknown-linux-gnu"


TARGETS = {
    "x86-64": Target("x86_64", "baseline", "x86-64"),
    "x86-64-v3": Target("x86_64", "avx2", "x86-64-v3"),
    "x86-64-v4": Target("x86_64", "avx512", "x86-64-v4", "+avx512vnni,-prefer-256-bit"),
    "aarch64": Target("aarch64", "baseline", "generic"),
}


def own_targets() -> list[Target]:
    """Those of this machine's architecture, the most widely usable first."""
    own = [target for target in TARGETS.values() if target.machine == platform.machine()]
    if sys.platform != "linux" or not own:
        raise OffhookError("kernels are prebuilt only on Linux, for x86-64 and AArch64")
    return own
