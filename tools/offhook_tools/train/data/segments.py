"""Alignments as tables of segments. They name contexts, not states, so they outlive a tree."""

from collections.abc import Mapping, Sequence

import numpy as np

from offhook.acoustic.units import NOISE, SILENCE, WORD_SHIFT, Position, Units

# One row for each stay in a state. `place` counts from 0 to `places`, the states of its phone.
SEGMENT = np.dtype(
    [
        *((name, "i2") for name in ("phone", "left", "right", "position", "place", "places")),
        ("frames", "i4"),
    ]
)
PAUSE = np.array([(SILENCE, SILENCE, SILENCE, Position.ALONE, 0, 1, 0)], SEGMENT)  # of no frames


def segments_of(
    phones: Sequence[tuple[int, int]], durations: Sequence[int], units: Units
) -> np.ndarray:
    """Make the table from each phone with its position, and each state's frames."""
    contexts = [SILENCE, *(SILENCE if phone == NOISE else phone for phone, _ in phones), SILENCE]
    rows = []
    for index, (phone, position) in enumerate(phones):
        sides = (contexts[index], contexts[index + 2]) if phone > NOISE else (SILENCE, SILENCE)
        places = units.length(phone)
        rows += [(phone, *sides, position, place, places, 0) for place in range(places)]
    segments = np.array(rows, SEGMENT)
    segments["frames"] = durations
    return segments


def _word_edges(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tell which segments begin a word, and which end one."""
    spoken, position = segments["phone"] > NOISE, segments["position"]
    first = spoken & (position & Position.FIRST > 0) & (segments["place"] == 0)
    last = spoken & (position & Position.LAST > 0) & (segments["place"] == segments["places"] - 1)
    return first, last


def word_spans(segments: np.ndarray) -> np.ndarray:
    """Return (words, 2): each word's first frame, and its end."""
    ends, (first, last) = np.cumsum(segments["frames"]), _word_edges(segments)
    return np.stack([(ends - segments["frames"])[first], ends[last]], axis=1)


def spoken_words(segments: np.ndarray) -> list[tuple[slice, tuple[int, ...]]]:
    """Return the segments and the phones of each word that was not cut at an edge."""
    first, last = map(np.flatnonzero, _word_edges(segments))
    phones = np.where(segments["place"] == 0, segments["phone"], SILENCE).tolist()
    ends = np.append(last + 1, len(segments) + 1)[np.searchsorted(last, first)]
    is_whole = ends <= np.append(first[1:], len(segments))
    spans = map(slice, first[is_whole].tolist(), ends[is_whole].tolist())
    return [(span, tuple(filter(None, phones[span]))) for span in spans]


def with_words(segments: np.ndarray, numbered: Mapping[tuple[int, ...], int]) -> np.ndarray:
    """Put the number of each of these words into its segments' positions."""
    if not numbered:
        return segments
    marked = segments.copy()
    for span, phones in spoken_words(segments):
        marked["position"][span] |= numbered.get(phones, 0) << WORD_SHIFT
    return marked


def context_keys(segments: np.ndarray) -> np.ndarray:
    """Pack phone, left, right and position into one int64; `unpack_contexts` undoes it."""
    keys = np.zeros(len(segments), np.int64)
    for name in ("phone", "left", "right", "position"):
        keys = keys << 15 | segments[name]
    return keys


def unpack_contexts(keys: np.ndarray) -> np.ndarray:
    return keys[:, None] >> np.array([45, 30, 15, 0]) & 0x7FFF


def places_in(segments: np.ndarray, places: np.ndarray | int) -> np.ndarray:
    """Map each segment to a phone that has another number of states."""
    return (2 * segments["place"] + 1) * places // (2 * segments["places"])


def states_of(segments: np.ndarray, units: Units) -> np.ndarray:
    """Return each segment's state among these units."""
    keys, inverse = np.unique(context_keys(with_words(segments, units.words)), return_inverse=True)
    found = [units.states(*context) for context in unpack_contexts(keys).tolist()]
    lengths = np.array([len(states) for states in found], np.int64)
    flat = np.array([state for states in found for state in states], np.int32)
    return flat[(np.cumsum(lengths) - lengths)[inverse] + places_in(segments, lengths[inverse])]
