"""From the --grammar options to one network."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import offhook

if TYPE_CHECKING:
    from offhook.grammar import Grammar


def compile_together(
    sources: Sequence[str], model: "offhook.Model", lexicon: Path | None, **manner: bool
) -> "offhook.Network":
    """With several, a result's `grammar` is the source of its own, as it was given."""
    from offhook.grammar import any_of

    source: str | Grammar = sources[0]
    if len(sources) > 1:
        source = any_of({each: _load(each, model, manner) for each in sources})
    return offhook.compile_grammar(source, model, lexicon=lexicon, **manner)


def _load(source: str, model: "offhook.Model", manner: dict[str, Any]) -> "Grammar":
    from offhook.grammar import load_grammar
    from offhook.storage.container import is_container

    if is_container(Path(source)):
        return offhook.load_network(source, model).grammar
    return load_grammar(source, **manner)
