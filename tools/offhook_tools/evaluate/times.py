"""The times of a known transcript's words and phones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from offhook.acoustic.units import NOISE, Position
from offhook.model import Model
from offhook.network.layouts import Spellings
from offhook_tools.train.data.alignment import align
from offhook_tools.train.data.features import Listener


def word_times(
    model: Model, words: Sequence[str], spellings: Spellings, samples: np.ndarray
) -> list[dict[str, Any]] | None:
    """Return each word with its start, its end and its phones; None if they do not fit."""
    features = Listener.of(model).hear(samples)
    alignment = align(model, words, spellings, features) if len(features) else None
    if alignment is None:
        return None
    segments = alignment.segments
    is_last = segments["place"] == segments["places"] - 1
    frames = np.cumsum(segments["frames"])[is_last]
    ends = (frames * model.front_end.frame_seconds).round(3).tolist()
    times: list[dict[str, Any]] = []
    for segment, start, end in zip(segments[is_last], [0.0, *ends], ends, strict=False):
        if segment["phone"] <= NOISE:
            continue
        if segment["position"] & Position.FIRST:
            times.append({"word": words[len(times)], "start": start, "end": end, "phones": []})
        times[-1]["end"] = end
        times[-1]["phones"].append(
            {"phone": model.units.phones[segment["phone"]], "start": start, "end": end}
        )
    return times
