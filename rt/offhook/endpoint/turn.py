"""Turn-taking: when speech has begun, and when the caller has finished."""

from typing import Any

import numpy as np

from offhook.kernels.decorators import inline_kernel
from offhook.search.layout import CAN_CONTINUE, CAN_END, FILLER, IN_PAUSE, Layout
from offhook.search.state import NONE, Search

NEVER = 1 << 60
ONSET_SECONDS = 0.09  # of voice, before it counts; clicks are shorter
PATIENCE_SECONDS = 1.5  # the most that stray voice after a clean answer can put off its endpoint

# What stops the engine before the end of a chunk.
NOTHING, SPEECH_BEGAN, UTTERANCE_ENDED, DEADLINE, KEY = range(5)


# Durations and times are in steps of the search, except `deadline`, which is in frames.
TURN = np.dtype(
    [
        (name, "i8")
        for name in (
            *("complete", "incomplete", "recognition", "onset", "patience"),
            "deadline",  # of the no-input or the inter-digit timer
            "keying",  # keys have begun, and speech is ignored
            "deaf",  # frames to let pass, while a tone leaves the pipeline
            "steps",  # since the stream began
            "origin",  # the value of `steps` when the search began
            "began",  # the search's step at which speech began, or NONE
            "activity",  # rises with each voiced step, and falls with each other
            "voiced",  # how many steps of this utterance were voice that counts
            "stray",  # how many of those the best path spent in a pause
            "quiet",  # steps since the last voice that counts
        )
    ]
)


@inline_kernel
def _steps_since_word(search: Search, trace: np.ndarray, token: Any, began: int) -> int:
    record = token.history
    if record != NONE and trace[record].label == FILLER:
        record = trace[record].previous
    return search.counts[0].step - (began if record == NONE else trace[record].end)


@inline_kernel
def judge_step(
    turn: Any, layout: Layout, search: Search, trace: np.ndarray, is_voiced: bool
) -> int:
    """Apply the rules of turn-taking to the best path, and return an event."""
    turn.activity = (
        min(turn.activity + 1, 2 * turn.onset) if is_voiced else max(turn.activity - 1, 0)
    )
    turn.quiet += 1
    if is_voiced and turn.activity >= turn.onset:
        turn.voiced, turn.quiet = turn.voiced + 1, 0
    step, best = search.counts[0].step, search.live[search.counts[0].best]
    flags = layout.nodes[best.node].flags
    turn.stray += turn.quiet == 0 and flags & IN_PAUSE != 0
    if turn.began == NONE:
        in_word = not flags & IN_PAUSE
        if (turn.quiet == 0 and (in_word or turn.activity == 2 * turn.onset)) or (
            best.text and not in_word
        ):
            turn.began = max(0, step - max(turn.activity, turn.onset))
            return SPEECH_BEGAN
        return NOTHING
    if step - turn.began >= turn.recognition:
        return UTTERANCE_ENDED
    if not flags & IN_PAUSE:  # noise can hold the best path inside a word
        return UTTERANCE_ENDED if turn.quiet >= turn.incomplete + turn.patience else NOTHING
    is_complete = best.text and flags & (CAN_END | CAN_CONTINUE) == CAN_END
    # A caller who has said much that fits no word is probably still in mid-sentence.
    wait = turn.complete if is_complete and 4 * turn.stray < turn.patience else turn.incomplete
    pause = _steps_since_word(search, trace, best, turn.began)
    is_talked_over = best.text and turn.stray <= pause and pause >= wait + turn.patience
    return UTTERANCE_ENDED if min(pause, turn.quiet) >= wait or is_talked_over else NOTHING
