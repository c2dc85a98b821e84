"""From the --grammar options to one network."""

from collections.abc import Sequence
from pathlib import Path

import offhook


def compile_together(
    sources: Sequence[str], model: "offhook.Model", lexicon: Path | None, **manner: bool
) -> "offhook.Network":
    """With several, a result's `grammar` is the source of its own, as it was given."""
    source = {each: each for each in sources} if len(sources) > 1 else sources[0]
    return offhook.compile_grammar(source, model, lexicon=lexicon, **manner)
