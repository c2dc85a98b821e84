"""One call's estimate of its line, by the chosen method, from frame to frame and across sentences.

An estimate is a weighted mean of the model's prior, the earlier sentences and the present one.
"""

from collections.abc import Callable

import numpy as np

from offhook.channel.activity import MUTED, SPEECH, classify_frame, reset_activity
from offhook.channel.bias import update_matched_bias, update_mean, update_signal_bias
from offhook.channel.noise import CODEWORDS, apply_cdcn, apply_isdcn, update_noise
from offhook.channel.state import (
    CDCN,
    CMS,
    CODED,
    FRAME,
    MATCHED,
    MATCHING,
    MEAN,
    NOISE_MEAN,
    NONE,
    ROWS,
    SBR,
    SPEECH_MEAN,
    STATUS,
    ChannelState,
    ChannelTables,
)
from offhook.kernels.decorators import frame_kernel, kernel
from offhook.kernels.vector import stay_apart

_SURVEY_PASSES = 3
_MEAN_TRUST = 2  # what the speech mean counts for in CDCN and ISDCN, in prior weights


@kernel
def new_channel_state(tables: ChannelTables, method: int) -> ChannelState:
    size, is_plain = len(tables.prior), method <= CMS
    state = ChannelState(
        np.zeros(1, STATUS),
        np.zeros(size, np.int32),
        np.zeros((1 if is_plain else ROWS, size), MEAN),
        np.zeros((2 * CODEWORDS if method == CDCN else 0, size), np.int32),
        np.zeros(0 if is_plain else len(tables.codebooks.codewords) + 2 * size, np.int64),
    )
    for row in range(len(state.means)):
        for k in range(size):
            mean = state.means[row, k]
            mean.carried_bias, mean.carried_weight = tables.prior[k], 1
            if row == SPEECH_MEAN or (row >= CODED and (method & ~MATCHING) == SBR):
                mean.carried_weight = tables.prior_weight if k else tables.level_prior_weight
            elif NOISE_MEAN <= row < CODED:
                mean.carried_bias = 0
    state.status[0].method = method
    reset_activity(state.status[0])
    forget_sentence(tables, state)
    return state


@frame_kernel
def _publish_bias(tables: ChannelTables, state: ChannelState) -> None:
    method = state.status[0].method
    base = method & ~MATCHING
    row = CODED + len(tables.codebooks.spans) - 1 if base == SBR else SPEECH_MEAN
    state.bias[0] = state.means[SPEECH_MEAN, 0].used
    for k in range(1, len(state.bias)):
        bias = tables.prior[k] if base == NONE else state.means[row, k].used
        if base >= CDCN:  # the mean is its prior: codewords alone take a tilt for other sounds
            coded, weight = state.means[CODED, k], _MEAN_TRUST * tables.prior_weight
            bias = (bias * weight + coded.total) // (weight + coded.weight)
        if method & MATCHING:  # the first estimate is its prior
            matched, weight = state.means[MATCHED, k], tables.prior_weight
            bias = (bias * weight + matched.total) // (weight + matched.weight)
        state.bias[k] = bias


@frame_kernel
def _correct_for_noise(
    tables: ChannelTables, state: ChannelState, cepstra: np.ndarray, kind: int
) -> None:
    stay_apart()
    status = state.status[0]
    status.frames = (status.frames + 1) % CODEWORDS
    update_noise(state, cepstra, kind)
    if status.method & ~MATCHING == CDCN:
        apply_cdcn(tables, state, cepstra, kind)
    else:
        apply_isdcn(tables, state, cepstra, kind)


@frame_kernel
def observe_frame(tables: ChannelTables, state: ChannelState, cepstra: np.ndarray) -> None:
    """Learn from a frame. A method that corrects for noise also changes it."""
    status = state.status[0]
    kind, base = classify_frame(status, cepstra[0]), status.method & ~MATCHING
    if base >= CDCN and kind != MUTED:
        _correct_for_noise(tables, state, cepstra, kind)
    if kind == SPEECH:
        update_mean(tables, state, cepstra)
        if base == SBR:
            update_signal_bias(tables, state, cepstra)
        if not status.held:
            _publish_bias(tables, state)


@frame_kernel
def match_frame(tables: ChannelTables, state: ChannelState, cepstra: np.ndarray, best: int) -> None:
    """Learn from the state of speech that the search finds best for an earlier frame."""
    stay_apart()
    update_matched_bias(tables, state, cepstra, best)
    if not state.status[0].held:
        _publish_bias(tables, state)


@frame_kernel
def end_sentence(tables: ChannelTables, state: ChannelState) -> None:
    """Make the present estimate the next sentence's prior."""
    for row in range(0 if state.status[0].held else len(state.means)):
        for k in range(len(state.bias)):
            mean = state.means[row, k]
            mean.carried_bias = mean.bias
            mean.carried_weight = min(mean.weight, tables.carried_weight)
    forget_sentence(tables, state)


@frame_kernel
def forget_sentence(tables: ChannelTables, state: ChannelState) -> None:
    """Go back to the estimate with which the sentence began."""
    stay_apart()
    if state.status[0].held:
        return
    for row in range(len(state.means)):
        for k in range(len(state.bias)):
            mean = state.means[row, k]
            mean.bias = mean.used = mean.carried_bias
            mean.weight = mean.carried_weight
            mean.total = mean.bias * mean.weight
    _publish_bias(tables, state)


def survey_line(tables: ChannelTables, state: ChannelState, hear: Callable[[], None]) -> None:
    """The papers' form: estimate from whole sentences, which `hear` plays, and hold the result.

    The model's prior counts for nothing, and earlier surveys count as earlier sentences do.
    """
    means, is_iterated = state.means, state.status["method"][0] > CMS
    earlier, weights = means["carried_bias"].copy(), means["carried_weight"].copy()
    if not state.status["held"][0]:
        weights = np.minimum(weights, FRAME)
        if is_iterated:  # a live pass gives the iterations their start
            hear()
        state.status["held"] = True
    for _ in range(_SURVEY_PASSES if is_iterated else 1):
        means["bias"], means["weight"], means["total"] = earlier, weights, earlier * weights
        hear()
        means["used"] = means["bias"]
        _publish_bias(tables, state)
    means["carried_bias"] = means["bias"]
    means["carried_weight"] = np.minimum(means["weight"], tables.carried_weight)
