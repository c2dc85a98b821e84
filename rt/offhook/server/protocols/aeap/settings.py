"""What a dialplan can write to SPEECH_ENGINE, and read from it."""

import dataclasses
import json
from dataclasses import dataclass, field

from offhook.endpoint.sensitivity import USUAL
from offhook.endpoint.timers import Timers
from offhook.errors import SettingsError
from offhook.recognizer import MAX_NBEST
from offhook.results import Result
from offhook.storage.settings import require_range

_TIMERS = ("no_input", "speech_complete", "speech_incomplete", "recognition")
_USUAL_NBEST = 5


@dataclass
class Question:
    threshold: float
    nbest: int = 1
    sensitivity: float = USUAL
    sample_rate: float = 8000  # Asterisk calls every linear format "slin"
    # The dialplan has a time-out of its own, which knows when the prompt ends.
    timers: Timers = field(default_factory=lambda: Timers(no_input=None))

    def set(self, name: str, text: str) -> None:
        if name in _TIMERS:
            seconds = None if text.lower() == "off" else _number(name, text, 0, 1e6)
            self.timers = dataclasses.replace(self.timers, **{name: seconds})
        elif name in ("threshold", "sensitivity"):
            setattr(self, name, _number(name, text, 0, 1))
        elif name == "nbest":
            self.nbest = int(_number(name, text, 1, MAX_NBEST))
        elif name == "results_type":
            self.nbest = 1 if text != "nbest" else self.nbest if self.nbest > 1 else _USUAL_NBEST
        elif name == "sample_rate":
            self.sample_rate = _number(name, text, 8000, 192000)
        else:
            known = ("grammar", "phrases", "threshold", "nbest", "sensitivity", *_TIMERS)
            raise SettingsError(f"{name[:40]!r} is not a setting; use {', '.join(known)}")

    def get(self, name: str) -> str:
        if name in _TIMERS:
            return "off" if (seconds := getattr(self.timers, name)) is None else f"{seconds:g}"
        is_number = name in ("threshold", "nbest", "sensitivity", "sample_rate")
        return f"{getattr(self, name):g}" if is_number else ""


def describe(result: Result | None, name: str) -> str | None:
    """Return a field of the last answer, or None if the name is not that of one."""
    if name == "status":
        return result.status if result else "no-input"
    if name == "reason":
        return _as_text(result and result.reason)
    if name == "value":
        return _as_text(result and result.value)
    if name.startswith("slot."):
        return _as_text(result and result.slots.get(name.removeprefix("slot.")))
    return None


def _as_text(value: object) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _number(name: str, text: str, low: float, high: float) -> float:
    try:
        number = float(text)
    except ValueError:
        raise SettingsError(f"{name} is not a number; give one") from None
    require_range(name, number, low, high)
    return number
