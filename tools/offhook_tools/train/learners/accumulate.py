"""The statistics of mixtures, by segmental k-means or by forward-backward."""

import numba
import numpy as np

from offhook_tools.train.data.stays import Stays
from offhook_tools.train.work.workspace import Arrays

BAND = 2  # forward-backward lets a frame move this many states from where it was aligned
_NEGLIGIBLE = 1e-3
_GARBAGE_INTERVAL = 4  # frames; the garbage model is one mixture, and needs no more data
_IMPOSSIBLE = -1e30

_compiled = numba.njit(cache=True, fastmath=True, error_model="numpy")


def accumulate(
    rows: np.ndarray,
    first: np.ndarray,
    points: np.ndarray,
    stays: Stays,
    leaving: np.ndarray,
    pause_states: int,
    soft: bool,
) -> Arrays:
    """Sum [1, x, x * x] for each Gaussian, and the log likelihood.

    `rows` and `first` describe the mixtures, the last being the garbage model. `leaving` is each
    state's chance of being left.
    """
    moments, likelihood = np.zeros(rows.shape, np.float32), 0.0
    transitions = log_transitions(leaving)
    for frames, own, aligned in stays.examples():
        states, terms = stays.states[own], terms_of(points[frames])
        occupancy = np.ones((len(terms), 1))
        if soft:
            densities = band_densities(rows, first, terms, states, aligned, BAND)
            occupancy, total = forward_backward(densities, transitions[states], aligned)
        occupancy *= stays.weights[own][aligned, None]
        best = add_frames(rows, first, terms, states, aligned, occupancy, soft, moments)
        likelihood += total if soft else best
        speech = terms[states[aligned] >= pause_states][::_GARBAGE_INTERVAL].copy()
        garbage, nowhere = np.array([len(first) - 2], states.dtype), np.zeros(len(speech), np.int64)
        add_frames(rows, first, speech, garbage, nowhere, np.ones((len(speech), 1)), soft, moments)
    return {"moments": moments, "likelihood": np.array(likelihood), "frames": np.array(len(points))}


def terms_of(points: np.ndarray) -> np.ndarray:
    return np.concatenate([np.ones((len(points), 1), np.float32), points, points * points], axis=1)


def log_transitions(leaving: np.ndarray) -> np.ndarray:
    return np.log(np.stack([1 - leaving, leaving], axis=1))


@_compiled
def _posteriors(rows: np.ndarray, terms: np.ndarray, soft: bool, shares: np.ndarray) -> float:
    """Return a mixture's log density, and fill in its Gaussians' shares of the frame."""
    best, peak = 0, np.float32(_IMPOSSIBLE)
    for gaussian in range(len(rows)):
        density = np.float32(0)
        for k in range(len(terms)):
            density += rows[gaussian, k] * terms[k]
        shares[gaussian] = density
        if density > peak:
            best, peak = gaussian, density
    total = np.float32(0)
    for gaussian in range(len(rows)):
        gap = shares[gaussian] - peak
        shares[gaussian] = np.exp(gap) if soft and gap > -12 else gaussian == best
        total += shares[gaussian]
    for gaussian in range(len(rows)):
        shares[gaussian] /= total
    return peak + np.log(total)


@_compiled
def add_frames(
    rows: np.ndarray,
    first: np.ndarray,
    terms: np.ndarray,
    states: np.ndarray,
    aligned: np.ndarray,
    occupancy: np.ndarray,
    soft: bool,
    moments: np.ndarray,
) -> float:
    shares, likelihood = np.empty(len(rows), np.float32), 0.0
    for frame in range(len(terms)):
        for column in range(occupancy.shape[1]):
            weight = occupancy[frame, column]
            if weight < _NEGLIGIBLE:
                continue
            state = states[aligned[frame] + column - occupancy.shape[1] // 2]
            low, high = first[state], first[state + 1]
            likelihood += weight * _posteriors(rows[low:high], terms[frame], soft, shares)
            for gaussian in range(high - low):
                share = np.float32(weight * shares[gaussian])
                if share > _NEGLIGIBLE:
                    target, source = moments[low + gaussian], terms[frame]
                    for k in range(len(source)):
                        target[k] += share * source[k]
    return likelihood


@_compiled
def band_densities(
    rows: np.ndarray,
    first: np.ndarray,
    terms: np.ndarray,
    states: np.ndarray,
    aligned: np.ndarray,
    band: int,
) -> np.ndarray:
    """Return each frame's log density in its aligned state, and in `band` on either side."""
    shares = np.empty(len(rows), np.float32)
    densities = np.full((len(terms), 2 * band + 1), _IMPOSSIBLE)
    for frame in range(len(terms)):
        for index in range(
            max(0, aligned[frame] - band), min(len(states), aligned[frame] + band + 1)
        ):
            mixture = rows[first[states[index]] : first[states[index] + 1]]
            density = _posteriors(mixture, terms[frame], True, shares)
            densities[frame, index - aligned[frame] + band] = density
    return densities


@_compiled
def _log_add(one: float, other: float) -> float:
    gap = abs(one - other)
    return max(one, other) + (np.log1p(np.exp(-gap)) if gap < 20 else 0.0)


@_compiled
def forward_backward(
    densities: np.ndarray, transitions: np.ndarray, aligned: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return each band cell's probability and the log likelihood, for a chain of states.

    Column c of frame t in `densities` is the state aligned[t] + c - band. `transitions` holds each
    state's log chances of staying and of leaving.
    """
    frames, width = densities.shape
    band = width // 2
    forward, backward = np.full_like(densities, _IMPOSSIBLE), np.full_like(densities, _IMPOSSIBLE)
    forward[0, band], backward[-1, band] = densities[0, band], 0.0
    for direction in (1, -1):
        for frame in range(frames - 1):
            now = frame if direction == 1 else frames - 2 - frame
            for column in range(width):
                state = aligned[now] + column - band
                for move in (0, 1):
                    later = state + move - aligned[now + 1] + band
                    if not (0 <= state < len(transitions) - move and 0 <= later < width):
                        continue
                    gain = transitions[state, move] + densities[now + 1, later]
                    if direction == 1:
                        arriving = forward[now, column] + gain
                        forward[now + 1, later] = _log_add(forward[now + 1, later], arriving)
                    else:
                        onward = backward[now + 1, later] + gain
                        backward[now, column] = _log_add(backward[now, column], onward)
    total = forward[-1, band]
    return np.exp(np.maximum(forward + backward - total, -50.0)), total
