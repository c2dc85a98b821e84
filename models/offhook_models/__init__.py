"""The shipped models and their cards. Imports no other package."""

import json
from pathlib import Path


def shipped_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.model"))}


def earlier_states(checksum: str) -> list[str]:
    """For a released model that has been replaced, return the phone that each state begins."""
    released = json.loads(Path(__file__).with_name("released.json").read_text("utf-8"))
    return released[checksum]["states"].split(",") if checksum in released else []
