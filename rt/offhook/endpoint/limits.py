"""A question's timers and sensitivity, as the integers that turn-taking reads."""

import functools

from offhook.channel.activity import DECIBEL
from offhook.endpoint.nearness import FULL_SCALE
from offhook.endpoint.sensitivity import USUAL, faint_db, onset_seconds
from offhook.endpoint.timers import Timers
from offhook.endpoint.turn import NEVER, PATIENCE_SECONDS, Limits
from offhook.kernels.costs import to_cost
from offhook.search.settings import SearchSettings

# What each default stretches to, for a caller who reads a string in groups.
_FOR_STRINGS = {"speech_complete": 1.1, "speech_incomplete": 2.0, "recognition": 30.0}
_UNDER_CALLER_DB = 14


def for_known_caller(limits: Limits, sensitivity: float, level: int) -> Limits:
    """Once the caller has been understood, it is against that level that a voice is faint."""
    under = _UNDER_CALLER_DB + faint_db(USUAL) - faint_db(sensitivity)
    return limits._replace(faint=level - round(under * DECIBEL))


@functools.lru_cache(maxsize=64)
def turn_limits(
    timers: Timers, sensitivity: float, step: float, unheard: float, search: SearchSettings
) -> Limits:
    """`unheard` is the look-ahead in seconds. Silence inside it counts as heard."""

    def steps(seconds: float | None, less: float = 0.0) -> int:
        return NEVER if seconds is None else max(1, round((seconds - less) / step))

    def three(complete: float | None, incomplete: float | None, whole: float | None) -> list[int]:
        return [steps(complete, unheard), steps(incomplete, unheard), steps(whole)]

    given = {name: getattr(timers, name) for name in _FOR_STRINGS}
    stretched = [_FOR_STRINGS[n] if s == getattr(Timers, n) else s for n, s in given.items()]
    misfit = to_cost(search.other_speech_cost)
    faint = FULL_SCALE + round(faint_db(sensitivity) * DECIBEL) if misfit else 0
    clear = to_cost(search.clear_voice * min(1, (1 - sensitivity) / (1 - USUAL)))
    others = [steps(onset_seconds(sensitivity)), steps(PATIENCE_SECONDS), faint, clear, misfit]
    return Limits(*three(*given.values()), *three(*stretched), *others)
