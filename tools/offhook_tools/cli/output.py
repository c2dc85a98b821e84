"""What the commands print."""

import json
import sys
from typing import Any

BAD_INPUT = 2


def complain(message: object) -> None:
    print("offhook:", " ".join(str(message).splitlines()), file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    print(json.dumps(value), flush=True)
