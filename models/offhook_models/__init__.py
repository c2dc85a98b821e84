"""The shipped models and their cards. Imports no other package."""

from pathlib import Path


def shipped_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.model"))}
