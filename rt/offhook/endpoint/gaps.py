"""Times at which the caller may have spoken unheard: before the question, or in lost audio."""

from typing import Any

from offhook.endpoint.nearness import FULL_SCALE, is_as_near
from offhook.endpoint.turn import NEVER, Limits
from offhook.kernels.decorators import inline_kernel
from offhook.search.state import NONE

SHORTEST_LOSS_SECONDS = 0.14  # a briefer one leaves enough of any word


@inline_kernel
def note_dropped_voice(turn: Any, limits: Limits, near: Any) -> None:
    """The utterance in progress gets no result, though it may be the start of the next answer."""
    if turn.began != NONE and turn.is_clear and not turn.keying:
        turn.gap_at, turn.gap_level = turn.steps - turn.quiet, near.peak
        turn.earlier_talk = near.peak if 4 * turn.voiced >= limits.patience else 0


@inline_kernel
def note_lost_audio(turn: Any, step: int) -> None:
    turn.gap_at, turn.gap_level = step, FULL_SCALE


@inline_kernel
def forget_gap(turn: Any) -> None:
    turn.gap_level = turn.earlier_talk = 0


@inline_kernel
def has_gap(turn: Any, limits: Limits, near: Any) -> bool:
    """Whether the latest one would have been part of this utterance, by its time and level."""
    pause = turn.origin + turn.began - turn.gap_at
    return turn.gap_level > 0 and pause <= limits.incomplete and is_as_near(near, turn.gap_level)


@inline_kernel
def end_of_gap(turn: Any, limits: Limits) -> int:
    """Return the search's step before which a first word adjoins the gap. Any may adjoin a loss."""
    if turn.gap_level == FULL_SCALE:
        return NEVER
    return turn.asked_at + limits.onset - turn.origin
