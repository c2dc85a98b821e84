"""A compiled grammar: immutable, shared by all calls, and mapped when it comes from a file."""

import functools
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from offhook.engine.frame_loop import boxed
from offhook.errors import ModelError
from offhook.grammar import Grammar
from offhook.grammar.graph import GARBAGE
from offhook.grammar.meaning.builtin_values import USUAL_WORDS
from offhook.kernels.costs import MAX_COST
from offhook.kernels.decorators import read_only
from offhook.model import Model
from offhook.search.layout import (
    ARC,
    END,
    JUNCTION,
    NO_LABEL,
    NO_SENSE,
    NODE,
    OPEN_STRING,
    OVERRUN,
    PHRASE_END,
    SPOTTING,
    Layout,
)
from offhook.storage.container import (
    Arrays,
    checked,
    require,
    within,
    write_container,
)

_MOST_GRAMMAR_BYTES = 1 << 30


class Vocabulary(NamedTuple):
    """What judging an answer needs to know of a network's words."""

    garbage: int  # the garbage word's label, or NO_LABEL
    repeatable: np.ndarray  # uint8 (words,)
    has_idle_words: bool
    spots: bool
    overruns: bool  # a string has a set length, and a word too many shows
    has_set_lengths: bool = False  # and no other string may have any length
    usual_words: int = 0  # a string of fewer may be whole, but seldom is


class Network:
    """Made by `compile_grammar` or `load_network`."""

    def __init__(
        self,
        layout: Layout,
        words: Sequence[str],
        grammar: Grammar,
        guessed: Mapping[str, Sequence[str]],
        model: Model,
        repeatable: Iterable[str] = (),
    ) -> None:
        self.layout = layout
        self.words = tuple(words)
        self.grammar = grammar
        self.guessed = guessed  # each word that the dictionary lacks, and what was guessed for it
        self.repeatable = frozenset(repeatable)  # the words that may follow themselves
        self.spots = spots_phrases(layout)
        self.overruns = bool((layout.arcs["label"] == OVERRUN).any())
        self.warnings: tuple[str, ...] = ()  # from compiling; they are not saved
        self.has_idle_words = bool((layout.senses == NO_SENSE).any())
        self.model_name, self.model_checksum = model.name, model.checksum

    def __repr__(self) -> str:
        return f"<Network {self.grammar.name!r}: {len(self.words)} words>"

    @functools.cached_property
    def boxed_layout(self) -> Any:
        return boxed(self.layout)

    @functools.cached_property
    def vocabulary(self) -> Vocabulary:
        garbage = self.words.index(GARBAGE) if GARBAGE in self.words else NO_LABEL
        repeatable = read_only(np.array([w in self.repeatable for w in self.words]), np.uint8)
        has_set_lengths = self.overruns and not (self.layout.nodes["flags"] & OPEN_STRING).any()
        traits = (self.has_idle_words, self.spots, self.overruns, has_set_lengths)
        usual_words = max((USUAL_WORDS.get(kind, 0) for kind in self.grammar.builtins), default=0)
        return Vocabulary(garbage, repeatable, *traits, usual_words)

    @property
    def header(self) -> dict[str, Any]:
        return {
            "model_name": self.model_name,
            "model_checksum": self.model_checksum,
            "words": self.words,
            "guessed": self.guessed,
            "repeatable": sorted(self.repeatable),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        nodes, arcs = (table.view(np.int32).reshape(-1, 3) for table in self.layout[:2])
        arrays = {"nodes": nodes, "arcs": arcs, "senses": self.layout.senses}
        arrays["grammar"] = np.frombuffer(zlib.compress(self.grammar.to_json().encode()), np.uint8)
        write_container(path, "network", self.header, arrays)


def spots_phrases(layout: Layout) -> bool:
    return bool((layout.nodes["flags"] & SPOTTING).any())


def layout_of(arrays: Arrays, states: int, words: int) -> Layout:
    """Check every index that the search will follow."""
    nodes = checked(arrays, "nodes", np.int32, (None, 3))
    arcs = checked(arrays, "arcs", np.int32, (None, 3))
    require(
        len(nodes) > END + 1
        and (nodes[: END + 1, 0] == JUNCTION).all()
        and within(nodes[:, 0], JUNCTION, states)
        and within(nodes[:, 1], 0, len(arcs))
        and within(arcs[:, 0], 0, len(nodes) - 2)
        and within(arcs[:, 1], -MAX_COST, MAX_COST)
        and within(arcs[:, 2], PHRASE_END, words - 1),
        "an index is out of range",
    )
    senses = np.arange(words, dtype=np.int32)
    if "senses" in arrays:
        senses = checked(arrays, "senses", np.int32, (words,), (NO_SENSE, words))
    return Layout(*map(read_only, (nodes.view(NODE)[:, 0], arcs.view(ARC)[:, 0], senses)))


def other_model(place: object, name: str, checksum: str, model: Model) -> ModelError:
    return ModelError(
        f"{place}: the network was compiled for another model ({name} {checksum[:8]}, not "
        f"{model.name} {model.checksum[:8]}); compile its grammar again with this one"
    )


def stored_grammar(arrays: Arrays) -> Grammar:
    packed, unpacker = checked(arrays, "grammar", np.uint8, (None,)), zlib.decompressobj()
    try:
        text = unpacker.decompress(packed.tobytes(), _MOST_GRAMMAR_BYTES)
    except zlib.error:
        text = b""
    require(unpacker.eof, "its grammar cannot be unpacked")
    return Grammar.from_json(text.decode())
