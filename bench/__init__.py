"""Benchmarks beside PocketSphinx, and what they share. May import every package."""

from pathlib import Path

# So that `python -m bench.NAME` runs a benchmark, whichever folder has it.
__path__ += [str(Path(__file__).with_name(folder)) for folder in ("accuracy", "cost", "server")]
