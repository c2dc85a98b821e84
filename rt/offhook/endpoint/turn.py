"""The state of a caller's turn, and the limits that a question sets for it."""

from typing import Any, NamedTuple

import numpy as np

from offhook.kernels.decorators import inline_kernel
from offhook.search.state import NONE

NEVER = 1 << 60
ONSET_SECONDS = 0.09  # of voice, before it counts; clicks are shorter
PATIENCE_SECONDS = 1.5  # the most that stray voice after a clean answer can put off its endpoint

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
            "asked_at",  # what `steps` is when the search reaches the audio of this question
            "gap_at",  # and where the caller may last have gone unheard
            "gap_level",  # the most that the voice may then have peaked at; 0 without a gap
            "earlier_talk",  # the peak of a voice that talked on as the question began, or 0
        )
    ]
)


@inline_kernel
def begin_turn(turn: Any, limits: Limits) -> None:
    turn.origin, turn.began, turn.quiet = turn.steps, NONE, limits.onset
    turn.voiced = turn.stray = turn.misfit = turn.longest_quiet = turn.clarity = 0
    turn.latest_misfit = turn.excess = turn.worst_excess = turn.unmatched = 0
    turn.is_clear = turn.is_caller = turn.is_reading = turn.may_go_on = turn.is_cut_off = False
