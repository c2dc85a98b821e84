"""Build the core, unless it is up to date: `python -m offhook.prebuild`."""

import sys

from offhook.errors import OffhookError
from offhook.kernels.core import FOLDER, fresh_index

if __name__ == "__main__" and not fresh_index(FOLDER):
    from offhook.prebuild.build import build_core

    try:
        build_core(FOLDER)
    except (OffhookError, OSError) as error:
        sys.exit(f"the core was not built: {error}")
