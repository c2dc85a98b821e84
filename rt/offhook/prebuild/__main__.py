"""Build the core, unless it is up to date: `python -m offhook.prebuild [FOLDER]`."""

import argparse
import sys
from pathlib import Path

from offhook.errors import OffhookError
from offhook.kernels.core import FOLDER, fresh_index


def main() -> None:
    parser = argparse.ArgumentParser("python -m offhook.prebuild", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=FOLDER)
    folder = parser.parse_args().folder.absolute()
    try:
        if not fresh_index(folder):
            from offhook.prebuild.core_build import build_core

            build_core(folder)
    except (OffhookError, OSError) as error:
        sys.exit(f"the core was not built: {error}")


if __name__ == "__main__":
    main()
