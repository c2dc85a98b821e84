"""The costs of lasting too long or too briefly, for states and for words. Both are log-normal."""

from typing import Any

import numpy as np

from offhook.kernels.decorators import inline_kernel
from offhook.search.state import NONE, Rules, Search

STEP_ONE = 16  # expected lengths are in Q4
_LOGARITHMS = np.rint(np.log(np.arange(1024).clip(1)) * 256).astype(np.int32)  # Q8


@inline_kernel
def _logarithm(steps: int) -> int:
    return _LOGARITHMS[max(0, min(steps, len(_LOGARITHMS) - 1))]


@inline_kernel
def leave_state(rules: Rules, token: Any) -> int:
    """Return the cost of the token's stay, and add the usual stay to its word's length."""
    usual = rules.durations[np.uint32(token.state)]
    deviation = _logarithm(token.dwell) - usual[0]
    token.expected += usual[2]
    return deviation * deviation * usual[1] >> 16


@inline_kernel
def leave_word(rules: Rules, search: Search, trace: np.ndarray, token: Any) -> int:
    if token.expected == 0:  # the garbage word
        return 0
    start = 0 if token.history == NONE else trace[token.history].end
    steps = search.counts[0].step - start
    deviation = _logarithm(steps) - _logarithm((token.expected + STEP_ONE // 2) // STEP_ONE)
    return deviation * deviation * rules.word_duration_cost >> 16
