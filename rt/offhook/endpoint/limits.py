"""A question's timers and sensitivity, as the integers that turn-taking reads."""

import functools
from typing import Any

from offhook.channel.activity import DECIBEL
from offhook.endpoint.nearness import FULL_SCALE
from offhook.endpoint.sensitivity import USUAL, faint_db, onset_seconds
from offhook.endpoint.timers import Timers
from offhook.endpoint.turn import NEVER, PATIENCE_SECONDS, Limits
from offhook.kernels.costs import to_cost
from offhook.kernels.portable import portable
from offhook.search.settings import SearchSettings

# Each default, and what it stretches to for a caller who reads a string in groups.
_COMPLETE = (Timers.speech_complete, 1.1)
_INCOMPLETE = (Timers.speech_incomplete, 2.0)
_RECOGNITION = (Timers.recognition, 30.0)
_COMPLETE_CLEAR = (Timers.speech_complete, 0.18)  # and what it shrinks to after a clear answer
_UNDER_CALLER_DB = 14


@portable
def for_known_caller(limits: Limits, sensitivity: float, level: int) -> Limits:
    """Once the caller has been understood, it is against that level that a voice is faint."""
    under = _UNDER_CALLER_DB + faint_db(USUAL) - faint_db(sensitivity)
    return _with_voices(limits, level - round(under * DECIBEL), limits.clear, limits.misfit)


@portable
def without_bystanders(limits: Limits) -> Limits:
    return _with_voices(limits, 0, 0, 0)


@portable
def with_usual_words(limits: Any, words: int) -> Limits:
    return Limits(*limits[:-4], words, *limits[-3:])  # type: ignore[call-arg]


@portable
def _with_voices(limits: Any, faint: int, clear: int, misfit: int) -> Limits:
    return Limits(*limits[:-3], faint, clear, misfit)  # type: ignore[call-arg]


@portable
def _steps(seconds: float | None, step: float, less: float) -> int:
    return NEVER if seconds is None else max(1, round((seconds - less) / step))


@portable
def _both(
    seconds: float | None, usual: tuple[float | None, float], step: float, less: float
) -> tuple[int, int]:
    """Return the steps for any answer, and for one that changes the timer's default."""
    steps = _steps(seconds, step, less)
    return steps, steps if seconds is None or seconds != usual[0] else _steps(usual[1], step, less)


@portable
def with_timers(limits: Any, timers: Any, step: float, unheard: float) -> Limits:
    """`unheard` is the look-ahead in seconds. Silence inside it counts as heard."""
    complete = _both(timers.speech_complete, _COMPLETE, step, unheard)
    incomplete = _both(timers.speech_incomplete, _INCOMPLETE, step, unheard)
    whole = _both(timers.recognition, _RECOGNITION, step, 0.0)
    plain, strings = (complete[0], incomplete[0], whole[0]), (complete[1], incomplete[1], whole[1])
    clear = _both(timers.speech_complete, _COMPLETE_CLEAR, step, unheard)[1]
    return Limits(*plain, *strings, clear, *limits[7:])


@functools.lru_cache(maxsize=64)
def turn_limits(
    timers: Timers, sensitivity: float, step: float, unheard: float, search: SearchSettings
) -> Limits:
    misfit = to_cost(search.other_speech_cost)
    faint = FULL_SCALE + round(faint_db(sensitivity) * DECIBEL) if misfit else 0
    clear = to_cost(search.clear_voice * min(1, (1 - sensitivity) / (1 - USUAL)))
    waits = [_steps(seconds, step, 0) for seconds in (onset_seconds(sensitivity), PATIENCE_SECONDS)]
    return with_timers((*[NEVER] * 7, *waits, 0, faint, clear, misfit), timers, step, unheard)
