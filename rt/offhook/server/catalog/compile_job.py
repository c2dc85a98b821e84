"""One grammar to compile. A compiler process runs `main`, which does each job that it reads."""

import contextlib
import json
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from offhook.errors import GrammarError, LexiconError, OffhookError
from offhook.grammar import Grammar, any_of, load_grammar, parse_grammar, word_loop
from offhook.grammar.formats.files import is_inside
from offhook.model import Model, load_model
from offhook.network.compiler import compile_grammar
from offhook.network.network import Network
from offhook.network.saved import load_network
from offhook.server.settings import File
from offhook.storage.container import is_container

BUILTIN = "builtin:"
_UNKNOWN_WORD = "zorblatt"


class Job(NamedTuple):
    source: str | Sequence[str]  # a path, a builtin, phrases, or the name of `text`
    is_loop: bool = False  # the phrases may come in any number and order
    root: str | None = None  # the folder that the file and its imports must stay in
    stamp: tuple[int, ...] = ()  # tells the versions of a file apart
    strict: bool = False
    text: str | None = None  # a grammar that a client sent
    members: tuple[tuple[str, Any, float], ...] = ()  # names, jobs and weights, to hear at once
    spot: bool | None = None  # None is the server's setting

    def compile(self, model: Model, lexicon: File | None) -> Network:
        found = self._load(model)
        if isinstance(found, Network):
            if self.spot and not found.spots:
                raise GrammarError(f"{self.source}: does not spot; compile it with --spot")
            return found
        return compile_grammar(found, model, lexicon=lexicon, spot=bool(self.spot))

    def _load(self, model: Model) -> Grammar | Network:
        manner: dict[str, Any] = {"strict": self.strict, "spot": bool(self.spot)}
        if self.members:
            jobs = {name: Job(*fields)._replace(**manner) for name, fields, _ in self.members}
            found = {name: job._load(model) for name, job in jobs.items()}
            grammars = {k: v.grammar if isinstance(v, Network) else v for k, v in found.items()}
            # A keypad grammar has first claim on keys, which a spoken "one" would also take.
            ranked = sorted(grammars, key=lambda name: _is_spoken(found[name]))
            return any_of(
                {name: grammars[name] for name in ranked},
                {name: weight for name, _, weight in self.members},
            )
        if self.text is not None:
            return parse_grammar(self.text, str(self.source), **manner)
        if self.is_loop:
            return word_loop(self.source, loose=True)
        root = None if self.root is None else Path(self.root)
        if isinstance(self.source, str) and not self.source.startswith(BUILTIN):
            path = Path(self.source)
            if is_inside(path, root) and is_container(path):
                return load_network(path, model)
        return load_grammar(self.source, root=root, **manner)


def _is_spoken(member: Grammar | Network) -> bool:
    return bool(member.words if isinstance(member, Network) else member.graph.words)


def main(model_file: str, lexicon: str | None = None) -> None:
    """Answer each line with null or an error. The first answer says that we are warm."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a draining server still needs us
    model = load_model(model_file)
    with contextlib.suppress(LexiconError):  # a model may have no letter-to-sound to warm
        compile_grammar([_UNKNOWN_WORD], model)
    os.nice(5)
    print("null", flush=True)
    for line in sys.stdin:
        fields, output = json.loads(line)
        complaint = None
        try:
            Job(*fields).compile(model, lexicon).save(output)
        except OffhookError as error:
            complaint = str(error)[:1000]
        print(json.dumps(complaint), flush=True)
