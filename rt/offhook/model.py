"""A model: everything that training produced, immutable and shared by all calls."""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import offhook_models
from offhook.acoustic.discrete import load_discrete
from offhook.acoustic.mixtures import load_mixtures
from offhook.acoustic.neural import Neural, load_neural
from offhook.acoustic.scorer import Scorer
from offhook.acoustic.transformer import load_transformer
from offhook.acoustic.units import PAUSE_PHONES, Units
from offhook.audio.keypad import keypad_tables
from offhook.channel.activity import DECIBEL
from offhook.channel.settings import ChannelSettings
from offhook.channel.state import channel_tables
from offhook.engine.features import front_end
from offhook.engine.frame_loop import Engine, Tables
from offhook.errors import ModelError
from offhook.frontend.settings import FrontEndSettings
from offhook.lexicon import Lexicon
from offhook.search.confidence import Calibration
from offhook.search.rules import search_rules
from offhook.search.settings import SearchSettings
from offhook.storage.container import (
    Arrays,
    checksum_of,
    open_container,
    require,
    section,
    write_container,
)
from offhook.storage.settings import read_settings

DEFAULT_MODEL = "en-us"
_SCORERS: dict[str, Callable[..., Scorer]] = {
    "discrete": load_discrete,
    "mixtures": load_mixtures,
    "neural": load_neural,
    "transformer": load_transformer,
}


class Model:
    """Made by `load_model` or the trainer. docs/formats.md describes `header` and `arrays`."""

    def __init__(self, header: Mapping[str, Any], arrays: Arrays) -> None:
        self.header, self.arrays = header, arrays
        self.name = str(header["name"])
        self.front_end = read_settings(FrontEndSettings, header["front_end"], "front_end")
        self.search = read_settings(SearchSettings, header["search"], "search")
        self.calibration = read_settings(Calibration, header["calibration"], "calibration")
        self.lexicon = Lexicon(section("lexicon", arrays))
        self.units = Units((*PAUSE_PHONES, *self.lexicon.phones), section("units", arrays))
        states, weight = self.units.state_count, self.search.acoustic_weight
        kind = header["scorer"]["kind"]
        require(kind in _SCORERS, f"this release has no {kind!r} scorer")
        self.scorer = _SCORERS[kind](
            header["scorer"], section("scorer", arrays), self.front_end.dimensions, states, weight
        )
        if isinstance(self.scorer, Neural) and self.front_end.columns[0] == (0, 0):
            self.scorer = self.scorer._replace(rest_margin=round(self.search.rest_db * DECIBEL))
        self.channel_settings = read_settings(ChannelSettings, header["channel"], "channel")
        self.channel = channel_tables(
            self.channel_settings, self.front_end, section("channel", arrays), states
        )
        self.rules = search_rules(self.search, arrays, states, self.scorer.pause_states)
        self.step_seconds = self.front_end.frame_seconds * self.scorer.stride
        unheard = self.front_end.look_ahead * self.front_end.frame_seconds
        self.look_ahead_seconds = unheard + self.scorer.delay * self.step_seconds

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {self.units.state_count} states>"

    @functools.cached_property
    def checksum(self) -> str:
        """The model's identity, which each of its networks records."""
        return checksum_of(self.header, self.arrays)

    @property
    def tables(self) -> Tables:
        settings = self.front_end
        front = front_end(settings, (self.scorer.delay + 1) * self.scorer.stride)
        keypad = keypad_tables(settings.sample_rate, settings.window, settings.shift)
        return Tables(front, self.channel, keypad, self.scorer, self.rules)

    @functools.cached_property
    def engine(self) -> Engine:
        """The kernels for this model. Without a prebuilt core, the first use compiles them."""
        return Engine(self.tables)

    def with_search(self, **changes: Any) -> "Model":
        """Return this model with other `SearchSettings`. It needs networks of its own."""
        return Model({**self.header, "search": {**self.header["search"], **changes}}, self.arrays)

    def with_channel(self, **changes: Any) -> "Model":
        """Likewise, with other `ChannelSettings`."""
        return Model({**self.header, "channel": {**self.header["channel"], **changes}}, self.arrays)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_container(path, "model", self.header, self.arrays)


def load_model(source: str | os.PathLike[str] | None = None) -> Model:
    """Map a shipped model by its name, or any model by its path."""
    shipped = offhook_models.shipped_models()
    source = DEFAULT_MODEL if source is None else source
    path = shipped[source] if isinstance(source, str) and source in shipped else Path(source)
    if not os.path.exists(path):  # noqa: PTH110 - it does not raise on an impossible name
        raise ModelError(f"{source}: no such model; give a file, or one of {', '.join(shipped)}")
    with open_container(path, "model") as contents:
        model = Model(contents.header, contents.arrays)
        model.checksum = contents.checksum
        return model
