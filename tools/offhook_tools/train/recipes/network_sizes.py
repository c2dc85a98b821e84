"""The sizes of a trained network, as a stage's settings name them."""

import dataclasses
from typing import Any

from offhook.errors import CorpusError
from offhook.model import Model
from offhook_tools.train.recipes.stage import NeuralSettings


def network_sizes(model: Model) -> dict[str, Any]:
    """Return nothing for a model that is not a network."""
    header, arrays = model.header["scorer"], model.arrays
    if header["kind"] not in ("neural", "transformer"):
        return {}
    sizes = {"stride": header["stride"], "width": arrays["scorer.first.biases"].shape[1]}
    if header["kind"] == "transformer":
        return sizes | {
            "architecture": "transformer",
            "layers": len(arrays["scorer.query.biases"]),
            "look_ahead": header["look_ahead"],
        }
    return sizes | {
        "architecture": "tdnn",
        "stacked": header["stacked"],
        "bottleneck": arrays["scorer.down.biases"].shape[1],
        "dilations": tuple(arrays["scorer.dilations"].tolist()),
        "look_ahead": header["delay"],
    }


def scorer_kind(model: Model) -> str:
    """Return the table of a stage that trains this model."""
    return "neural" if network_sizes(model) else model.header["scorer"]["kind"]


def with_sizes_of(model: Model, settings: NeuralSettings) -> NeuralSettings:
    """A stage that trains a network on need not repeat its sizes, and cannot change them."""
    sizes, defaults = network_sizes(model), NeuralSettings().sizes
    for name, size in sizes.items():
        if settings.sizes[name] not in (size, defaults[name]):
            raise CorpusError(
                f'a stage with units = "same" must keep the network\'s sizes; its {name} is {size}'
            )
    return dataclasses.replace(settings, **sizes)
