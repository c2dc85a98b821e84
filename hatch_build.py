"""Building the package also builds its core of kernels, or else leaves them to the JIT."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_CORE = "offhook/kernels/built"


class CoreHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        has_compiler = os.environ.get("CC") or any(map(shutil.which, ("cc", "gcc", "clang")))
        return [] if has_compiler or sys.platform != "linux" else ["ziglang>=0.14"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root, folder = Path(self.root), Path(self.root, "rt", _CORE)
        self._spare = tempfile.TemporaryDirectory()
        if not os.access(folder.parent, os.W_OK):
            folder = Path(self._spare.name)
        path = [str(root / "rt"), str(root / "models"), *filter(None, [os.getenv("PYTHONPATH")])]
        run = subprocess.run(
            [sys.executable, "-m", "offhook.prebuild", folder],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(path)},
        )
        if run.returncode:
            self.app.display_warning("offhook will compile its kernels when it first runs")
        elif version != "editable":
            build_data["force_include"][str(folder)] = _CORE
            machine = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data |= {"pure_python": False, "tag": f"py3-none-{machine}"}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._spare.cleanup()
