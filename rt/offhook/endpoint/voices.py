"""Whose voice it is, by how well it fits the grammar and how near it sounds."""

from typing import Any

from offhook.endpoint.nearness import (
    FAR,
    MASKED,
    distance_of,
    drowns,
    is_loud,
    is_outspoken,
    stands_out,
)
from offhook.endpoint.turn import Limits, Sound
from offhook.kernels.costs import NAT
from offhook.kernels.decorators import inline_kernel
from offhook.search.decode import PLAIN_PAUSE, PauseTerms
from offhook.search.layout import CAN_CONTINUE, IN_PAUSE, IN_STRING, SPOTTING
from offhook.search.state import Rules

_AMID_SOUND = 6  # times as clear as a voice that is louder than what came before it
_SKIPPING = 2  # times the misfit of other speech: what a pause pays to pass over the caller's voice
# The most that a masked step may favour words over a pause: beside a known bystander, and without.
_MASKED_LEAD, _SOFT_LEAD = NAT, 3 * NAT // 2
_SOFT_WORD = 8  # in the patience over this, the best path enters a soft word that fits
_LATEST_STEPS = 8  # about a word


@inline_kernel
def fits_badly(turn: Any, limits: Limits, quarters: int = 4) -> bool:
    """Whether the voice so far pays more than so many quarters of what marks other speech."""
    return limits.misfit > 0 and 4 * turn.misfit > quarters * turn.voiced * limits.misfit


@inline_kernel
def is_other_speech(turn: Any, limits: Limits, quarters: int = 4) -> bool:
    return 4 * turn.voiced >= limits.patience and fits_badly(turn, limits, quarters)


@inline_kernel
def must_give_way(turn: Any, limits: Limits, near: Any) -> bool:
    """Whether the voice so far was a bystander's. A nearer one after it is part of the proof.

    If its last word fitted, that was the start of the answer, and the caller has only grown louder.
    """
    if turn.earlier_talk and drowns(near, turn.earlier_talk):
        return True
    still_misfits = 4 * turn.latest_misfit >= 3 * limits.misfit
    return is_other_speech(turn, limits, 3) and still_misfits and is_outspoken(near)


@inline_kernel
def is_shown_idle(turn: Any, limits: Limits) -> bool:
    """Whether a soft voice has gone on for too long without a word that fits."""
    return _SOFT_WORD * turn.unmatched >= limits.patience


@inline_kernel
def whose_sound(turn: Any, limits: Limits, near: Any, lag: int) -> int:
    """Until a bystander is known, a far voice in mid-answer may be the caller, trailing off."""
    distance = distance_of(near, lag)
    may_trail_off = turn.may_go_on and not near.bystander and not is_shown_idle(turn, limits)
    return MASKED if distance == FAR and may_trail_off else distance


@inline_kernel
def pause_terms(turn: Any, limits: Limits, near: Any, lag: int, distance: int) -> PauseTerms:
    """A far voice suits a pause as well as any word. The caller's own does not, however unclear."""
    if distance == FAR:
        return PauseTerms(0, 0)
    if distance == MASKED:
        return PauseTerms(0, _MASKED_LEAD if near.bystander else _SOFT_LEAD)
    surcharge = _SKIPPING * limits.misfit if turn.is_caller and is_loud(near, lag) else 0
    return PauseTerms(surcharge, PLAIN_PAUSE.most_lead)


@inline_kernel
def is_afar(turn: Any, limits: Limits, near: Any) -> bool:
    """Whether the sound was probably not the caller's: no clear voice, or faint and idle talk."""
    return not turn.is_clear or (near.peak < limits.faint and is_other_speech(turn, limits))


@inline_kernel
def weigh_voice(turn: Any, limits: Limits, rules: Rules, near: Any, voice: int) -> None:
    """`voice` is how far speech beats a pause in this step."""
    if not turn.is_clear:
        turn.clarity = max(0, turn.clarity + voice - rules.voice_margin)
        turn.is_clear = turn.clarity >= _AMID_SOUND * limits.clear or (
            turn.clarity >= limits.clear and stands_out(near)
        )


@inline_kernel
def count_voice(
    turn: Any, limits: Limits, rules: Rules, best: Any, flags: int, sound: Sound
) -> None:
    """A masked voice may begin the next word, so it holds the timers even in a pause."""
    if flags & IN_PAUSE:
        turn.is_reading, turn.may_go_on = flags & IN_STRING != 0, flags & CAN_CONTINUE != 0
    rise = 1 if sound.is_voiced else -1
    turn.activity = max(0, min(turn.activity + rise, 2 * limits.onset))
    turn.quiet += 1
    if not sound.is_voiced or turn.activity < limits.onset:
        return
    if turn.voiced:
        turn.longest_quiet = max(turn.longest_quiet, turn.quiet - limits.onset)
    turn.quiet = 0
    if not is_shown_idle(turn, limits):
        turn.unmatched = max(0, turn.unmatched + (sound.is_masked if flags & IN_PAUSE else -1))
    if not (sound.is_masked and flags & IN_PAUSE):
        turn.voiced, turn.misfit = turn.voiced + 1, turn.misfit + best.cost
        turn.latest_misfit += (best.cost - turn.latest_misfit) // _LATEST_STEPS
        turn.excess = max(0, turn.excess + best.cost - rules.other_speech_cost)
        turn.worst_excess = max(turn.worst_excess, turn.excess)
        turn.stray += flags & (IN_PAUSE | SPOTTING) == IN_PAUSE
