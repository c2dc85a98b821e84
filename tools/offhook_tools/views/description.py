"""What a model or a network holds, as plain facts."""

from typing import Any

from offhook.acoustic.discrete import Discrete
from offhook.acoustic.mixtures import UNUSED_OFFSET, Mixtures
from offhook.channel.settings import METHODS
from offhook.model import Model
from offhook.network.network import Network
from offhook.search.layout import JUNCTION
from offhook.storage.container import Arrays, Contents, section

_MOST_WORDS = 30


def count_weights(model: Model) -> int:
    """Of a neural scorer's matrices."""
    return sum(a.size for name, a in section("scorer", model.arrays).items() if "weights" in name)


def _scorer(model: Model) -> str:
    scorer = model.scorer
    if isinstance(scorer, Mixtures):
        return f"mixtures, {int((scorer.offsets != UNUSED_OFFSET).sum()):,} Gaussians"
    if isinstance(scorer, Discrete):
        return "discrete, {} codebooks of {}".format(*scorer.norms.shape)
    return f"{model.header['scorer']['kind']}, {count_weights(model):,} weights"


def _bytes_by_part(arrays: Arrays) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for name, array in sorted(arrays.items()):
        part = name.partition(".")[0]
        sizes[part] = sizes.get(part, 0) + array.nbytes
    return sizes


def describe_model(model: Model) -> dict[str, Any]:
    front_end = model.front_end
    unheard = (
        front_end.look_ahead * front_end.frame_seconds + model.scorer.delay * model.step_seconds
    )
    return {
        "model": model.name,
        "checksum": model.checksum,
        "language": model.lexicon.language,
        "scorer": _scorer(model),
        "states": model.units.state_count,
        "step_seconds": round(model.step_seconds, 4),
        "look_ahead_seconds": round(unheard, 4),
        "phones": list(model.lexicon.phones),
        "compensation": list(METHODS if len(model.channel.codebooks.codewords) else METHODS[:2]),
        "threshold": model.calibration.threshold,
        "front_end": model.header["front_end"],
        "search": model.header["search"],
        "bytes": _bytes_by_part(model.arrays),
    }


def _network(header: dict[str, Any], states: Any, arcs: int) -> dict[str, Any]:
    return {
        "model": header["model_name"],
        "model_checksum": header["model_checksum"],
        "words": len(header["words"]),
        "first_words": list(header["words"][:_MOST_WORDS]),
        "guessed": {word: " | ".join(guesses) for word, guesses in header["guessed"].items()},
        "state_nodes": int((states[:-1] != JUNCTION).sum()),
        "junctions": int((states[:-1] == JUNCTION).sum()),
        "arcs": arcs,
    }


def describe_network(network: Network) -> dict[str, Any]:
    return _network(network.header, network.layout.nodes["state"], len(network.layout.arcs))


def describe_saved_network(contents: Contents) -> dict[str, Any]:
    """This needs no model, so it can tell which one a network wants."""
    return _network(contents.header, contents.arrays["nodes"][:, 0], len(contents.arrays["arcs"]))
