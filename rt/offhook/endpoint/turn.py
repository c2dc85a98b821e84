"""Turn-taking: when speech has begun, and when the caller has finished."""

from typing import Any, NamedTuple

import numpy as np

from offhook.endpoint.nearness import (
    FAR,
    MASKED,
    distance_of,
    is_inaudible,
    is_loud,
    is_outspoken,
    stands_out,
)
from offhook.kernels.costs import NAT
from offhook.kernels.decorators import inline_kernel
from offhook.search.decode import PLAIN_PAUSE, PauseTerms
from offhook.search.layout import (
    CAN_CONTINUE,
    CAN_END,
    IN_PAUSE,
    IN_STRING,
    NO_SENSE,
    SPOTTING,
    Layout,
)
from offhook.search.state import NONE, Rules, Search

NEVER = 1 << 60
ONSET_SECONDS = 0.09  # of voice, before it counts; clicks are shorter
PATIENCE_SECONDS = 1.5  # the most that stray voice after a clean answer can put off its endpoint
_AMID_SOUND = 6  # times as clear as a voice that is louder than what came before it
_CLEAR_MARGIN = 5 * NAT  # over any other answer
_SKIPPING = 2  # times the misfit of other speech: what a pause pays to pass over the caller's voice
# The most that a masked step may favour words over a pause: beside a known bystander, and without.
_MASKED_LEAD, _SOFT_LEAD = NAT, 3 * NAT // 2
# The patience is divided by these.
_SOFT_WORD = 8  # so soon, the best path enters a soft word that fits
_FRESH_SOUND = 4  # so soon, a sound has passed the look-ahead and is known for voice or not
_LATEST_STEPS = 8  # about a word
_LONG_STRING = 6  # words; a caller says fewer in one breath

# What stops the engine before the end of a chunk.
NOTHING, SPEECH_BEGAN, UTTERANCE_ENDED, DEADLINE, KEY = range(5)


class Limits(NamedTuple):
    """Those of one question. Durations are in steps of the search."""

    complete: int
    incomplete: int
    recognition: int
    complete_string: int  # the most that a reader's own pauses may stretch `complete` to
    incomplete_string: int
    recognition_string: int
    complete_clear: int  # what `complete` may shrink to, after an answer that leaves no doubt
    onset: int
    patience: int
    usual_words: int  # a string of fewer may be whole, but seldom is
    faint: int  # a level, as in `nearness`: a voice below it may not be the caller's
    clear: int  # a cost: the `clarity` that shows a sound to be a voice
    misfit: int  # a voiced step's, above which speech is no answer; with 0, all is the caller's


class Sound(NamedTuple):
    """What one step held."""

    is_voiced: bool
    is_masked: bool  # see `nearness`
    level: int  # the utterance's peak so far
    is_hushed: bool  # nothing that the search has yet to hear is as loud as speech
    is_followed: bool  # some of it is loud enough for the caller's consonants


# Times are in steps of the search, except `deadline`, which is in frames.
TURN = np.dtype(
    [
        (name, "i8")
        for name in (
            "deadline",  # of the no-input or the inter-digit timer
            "keying",  # keys have begun, and speech is ignored
            "deaf",  # frames to let pass, while a tone leaves the pipeline
            "steps",  # since the stream began
            "owed",  # steps that are ready, and not yet searched
            "is_due",  # they can wait no longer
            "origin",  # the value of `steps` when the search began
            "began",  # the search's step at which voice began, or NONE
            "clarity",  # the running sum of how surely the steps are speech
            "is_clear",  # it has been high enough
            "is_caller",  # the voice is clear; and it is near, or has said a word that fits
            "activity",  # rises with each voiced step, and falls with each other
            "voiced",  # how many steps of this utterance were voice that counts
            "stray",  # how many of those the best path spent in a pause
            "misfit",  # what the best paths paid for them
            "latest_misfit",  # a fading mean of what they paid for each
            "excess",  # what the latest stretch of them paid above the cost of other speech
            "worst_excess",  # of any stretch
            "quiet",  # steps since the last voice that counts
            "longest_quiet",  # between two stretches of it
            "is_reading",  # the best path's latest pause was in a string
            "may_go_on",  # the grammar allows more after that pause
            "unmatched",  # rises with each masked step of voice in a pause, and falls in a word
            "is_cut_off",
        )
    ]
)


@inline_kernel
def begin_turn(turn: Any, limits: Limits) -> None:
    turn.origin, turn.began, turn.quiet = turn.steps, NONE, limits.onset
    turn.voiced = turn.stray = turn.misfit = turn.longest_quiet = turn.clarity = 0
    turn.latest_misfit = turn.excess = turn.worst_excess = turn.unmatched = 0
    turn.is_clear = turn.is_caller = turn.is_reading = turn.may_go_on = turn.is_cut_off = False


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
    still_misfits = 4 * turn.latest_misfit >= 3 * limits.misfit
    return is_other_speech(turn, limits, 3) and still_misfits and is_outspoken(near)


@inline_kernel
def _is_shown_idle(turn: Any, limits: Limits) -> bool:
    """Whether a soft voice has gone on for too long without a word that fits."""
    return _SOFT_WORD * turn.unmatched >= limits.patience


@inline_kernel
def whose_sound(turn: Any, limits: Limits, near: Any, lag: int) -> int:
    """Until a bystander is known, a far voice in mid-answer may be the caller, trailing off."""
    distance = distance_of(near, lag)
    may_trail_off = turn.may_go_on and not near.bystander and not _is_shown_idle(turn, limits)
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
def _count_voice(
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
    if not _is_shown_idle(turn, limits):
        turn.unmatched = max(0, turn.unmatched + (sound.is_masked if flags & IN_PAUSE else -1))
    if not (sound.is_masked and flags & IN_PAUSE):
        turn.voiced, turn.misfit = turn.voiced + 1, turn.misfit + best.cost
        turn.latest_misfit += (best.cost - turn.latest_misfit) // _LATEST_STEPS
        turn.excess = max(0, turn.excess + best.cost - rules.other_speech_cost)
        turn.worst_excess = max(turn.worst_excess, turn.excess)
        turn.stray += flags & (IN_PAUSE | SPOTTING) == IN_PAUSE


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
    _count_voice(turn, limits, rules, best, flags, sound)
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
    if words and flags & CAN_CONTINUE and has_fresh_sound and not _is_shown_idle(turn, limits):
        wait += limits.patience // _FRESH_SOUND  # the caller may be going on just in time
    return UTTERANCE_ENDED if min(pause, turn.quiet) >= wait or is_talked_over else NOTHING
