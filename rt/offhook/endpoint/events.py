"""When speech has begun, and when the caller has finished."""

from typing import Any

import numpy as np

from offhook.endpoint.nearness import is_inaudible
from offhook.endpoint.turn import NOTHING, SPEECH_BEGAN, UTTERANCE_ENDED, Limits, Sound
from offhook.endpoint.voices import count_voice, fits_badly, is_other_speech, is_shown_idle
from offhook.kernels.costs import NAT
from offhook.kernels.decorators import inline_kernel
from offhook.search.layout import CAN_CONTINUE, CAN_END, IN_PAUSE, NO_SENSE, SPOTTING, Layout
from offhook.search.state import NONE, Rules, Search

_CLEAR_MARGIN = 5 * NAT  # over any other answer
_LONG_STRING = 6  # words; a caller says fewer in one breath
_FRESH_SOUND = 4  # in the patience over this, a sound passes the look-ahead and is known for voice


@inline_kernel
def _words_so_far(layout: Layout, trace: np.ndarray, token: Any, most: int) -> tuple[int, int]:
    """Count those that bear on the value, up to `most`. Also return the last word's end."""
    record, words, end = token.history, 0, NONE
    while record != NONE and words < most:
        own = trace[record]
        if own.label >= 0:
            words += layout.senses[own.label] != NO_SENSE
            end = max(end, own.end)
        record = own.previous
    return words if token.text else 0, end


@inline_kernel
def _wait(turn: Any, limits: Limits, words: int, flags: int, is_sure: bool) -> int:
    """Return how long this pause must last to end the utterance."""
    if not words:
        return limits.incomplete
    usual_pause = turn.longest_quiet * 3 // 2 if turn.is_reading and words >= _LONG_STRING else 0
    if turn.is_reading and flags & CAN_CONTINUE and not is_other_speech(turn, limits):
        if not flags & CAN_END or words < limits.usual_words:
            return limits.incomplete_string
        return max(limits.incomplete, min(usual_pause, limits.incomplete_string))
    # A caller who has said much that fits no word is probably still in mid-sentence.
    if flags & (CAN_END | CAN_CONTINUE) != CAN_END or 4 * turn.stray >= limits.patience:
        return limits.incomplete
    if turn.is_reading:  # one more group would make it a wrong one
        return max(limits.complete, min(usual_pause, limits.complete_string))
    return limits.complete_clear if is_sure else limits.complete


@inline_kernel
def _is_too_long(turn: Any, limits: Limits, step: int, flags: int) -> bool:
    length = step - turn.began
    if flags & SPOTTING:  # a cut in the middle of a word might lose a phrase
        return length >= limits.recognition and (
            turn.quiet > 0 or length // 2 >= limits.recognition
        )
    is_reading = turn.is_reading and not fits_badly(turn, limits)
    return length >= (limits.recognition_string if is_reading else limits.recognition)


@inline_kernel
def _is_sure(turn: Any, limits: Limits, best: Any) -> bool:
    """Whether the best path has no near rival, and all the voice so far fits it well."""
    fits_well = 5 * turn.misfit < 4 * turn.voiced * limits.misfit
    return fits_well and turn.stray <= limits.onset and best.margin >= _CLEAR_MARGIN


@inline_kernel
def may_put_off(turn: Any, limits: Limits, step: int, is_hushed: bool) -> bool:
    """Whether the steps that are owed cannot begin or end an utterance, and so may wait."""
    if turn.deaf or turn.keying:
        return False
    if turn.began == NONE:
        return turn.activity + turn.owed < limits.onset
    soonest = min(limits.complete_clear if is_hushed else limits.complete, limits.incomplete)
    is_short = step + turn.owed - turn.began < limits.recognition
    return turn.is_caller and is_short and turn.quiet + turn.owed < soonest


@inline_kernel
def judge_step(
    turn: Any, limits: Limits, decoder: tuple[Layout, Rules, Search, np.ndarray], sound: Sound
) -> int:
    """Apply the rules of turn-taking to the best path, and return an event."""
    layout, rules, search, trace = decoder
    step, best = search.counts[0].step, search.live[search.counts[0].best]
    flags = layout.nodes[best.node].flags
    count_voice(turn, limits, rules, best, flags, sound)
    if turn.began == NONE:
        in_word = not flags & IN_PAUSE
        is_voice = turn.quiet == 0 and (in_word or turn.activity == 2 * limits.onset)
        if not (is_voice or (best.text and not in_word)):
            return NOTHING
        turn.began = max(0, step - max(turn.activity, limits.onset))
    is_near = sound.level >= limits.faint or (best.text and not fits_badly(turn, limits))
    if is_near and turn.is_clear and not turn.is_caller and not is_inaudible(sound.level):
        turn.is_caller = True
        return SPEECH_BEGAN
    if _is_too_long(turn, limits, step, flags):
        turn.is_cut_off = True
        return UTTERANCE_ENDED
    if not flags & IN_PAUSE:  # noise can hold the best path inside a word
        return UTTERANCE_ENDED if turn.quiet >= limits.incomplete + limits.patience else NOTHING
    words, end = _words_so_far(layout, trace, best, max(_LONG_STRING, limits.usual_words))
    wait = _wait(turn, limits, words, flags, sound.is_hushed and _is_sure(turn, limits, best))
    pause = step - (turn.began if end == NONE else end)
    is_talked_over = best.text and turn.stray <= pause and pause >= wait + limits.patience
    has_fresh_sound = turn.activity or (sound.is_followed and not sound.is_hushed)
    if words and flags & CAN_CONTINUE and has_fresh_sound and not is_shown_idle(turn, limits):
        wait += limits.patience // _FRESH_SOUND  # the caller may be going on just in time
    return UTTERANCE_ENDED if min(pause, turn.quiet) >= wait or is_talked_over else NOTHING
