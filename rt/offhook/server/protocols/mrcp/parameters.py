"""The headers that tune a recognition, for a whole session or for one request."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from offhook.audio.keypad import KEYS
from offhook.endpoint.sensitivity import USUAL
from offhook.endpoint.timers import Timers
from offhook.recognizer import MAX_NBEST
from offhook.server.protocols.mrcp.messages import Failure, Header, Status

_LONGEST_TIMER = 10**9  # ms
_USUAL = Timers()
# They describe the message, or belong to one request.
_NOT_PARAMETERS = {"channel-identifier", "content-length", "content-type"}
# Clients send these as a matter of course, and a recogniser may do without them.
_IGNORED = {
    *("accept", "accept-charset", "cache-control", "early-no-match", "fetch-timeout"),
    *("hotword-max-duration", "hotword-min-duration", "logging-tag", "media-type"),
    *("new-audio-channel", "recognizer-context-block", "set-cookie"),
    *("speed-vs-accuracy", "vendor-specific-parameters", "ver-buffer-utterance"),
}


def _milliseconds(text: str) -> int:
    if not re.fullmatch("[0-9]{1,19}", text):
        raise ValueError
    return min(int(text), _LONGEST_TIMER)


def _fraction(text: str) -> float:
    if not 0 <= (value := float(text)) <= 1:
        raise ValueError
    return value


def _count(text: str) -> int:
    if (count := _milliseconds(text)) < 1:
        raise ValueError
    return min(count, MAX_NBEST)


def _key(text: str) -> str:
    if text.upper() not in ("", *KEYS):
        raise ValueError
    return text.upper()


def _language(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2,8}([-_][A-Za-z0-9]{1,8}){0,4}", text):
        raise ValueError
    return text


def _truth(text: str) -> str:
    if text.lower() not in ("true", "false"):
        raise ValueError
    return text.lower()


def _mode(text: str) -> str:
    if text.lower() == "hotword":
        raise NotImplementedError
    if text.lower() != "normal":
        raise ValueError
    return "normal"


def _ms(seconds: float | None) -> int:
    return round(1000 * (seconds or 0))


class _Parameter(NamedTuple):
    name: str
    read: Callable[[str], Any]
    default: Any = None  # None is the server's own


_PARAMETERS = {
    parameter.name.lower(): parameter
    for parameter in (
        _Parameter("Confidence-Threshold", _fraction),
        _Parameter("Sensitivity-Level", _fraction, USUAL),
        _Parameter("N-Best-List-Length", _count, 1),
        _Parameter("No-Input-Timeout", _milliseconds, _ms(_USUAL.no_input)),
        _Parameter("Recognition-Timeout", _milliseconds, _ms(_USUAL.recognition)),
        _Parameter("Speech-Complete-Timeout", _milliseconds, _ms(_USUAL.speech_complete)),
        _Parameter("Speech-Incomplete-Timeout", _milliseconds, _ms(_USUAL.speech_incomplete)),
        _Parameter("DTMF-Interdigit-Timeout", _milliseconds, _ms(_USUAL.inter_digit)),
        _Parameter("DTMF-Term-Timeout", _milliseconds, _ms(_USUAL.terminator)),
        _Parameter("DTMF-Term-Char", _key, "#"),
        _Parameter("DTMF-Buffer-Time", _milliseconds, 5000),
        _Parameter("Speech-Language", _language),
        _Parameter("Recognition-Mode", _mode, "normal"),
        _Parameter("Save-Waveform", _truth, "false"),
    )
}


class Parameters:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = given

    def __getitem__(self, name: str) -> Any:
        value = self._given.get(name, _PARAMETERS[name].default)
        if name == "speech-incomplete-timeout" and name not in self._given:
            return max(value, self["speech-complete-timeout"])  # it is meant to be the longer
        return value

    def updated(self, headers: Mapping[str, str]) -> "Parameters":
        """Return these with the headers' values, or raise Failure. Others are passed over."""
        given = dict(self._given)
        for name, text in headers.items():
            if parameter := _PARAMETERS.get(name):
                try:
                    given[name] = parameter.read(text)
                except (ValueError, NotImplementedError) as error:
                    is_illegal = isinstance(error, ValueError)
                    status = Status.ILLEGAL_VALUE if is_illegal else Status.UNSUPPORTED_VALUE
                    message = f"{parameter.name} cannot be {text[:40]!r}"
                    raise Failure(status, message, (parameter.name, text[:100])) from None
        return Parameters(given)

    def report(self, headers: Mapping[str, str]) -> list[Header]:
        """Return the values that GET-PARAMS names, or all if it names none."""
        is_selective = ignored_among(headers) or any(name in _PARAMETERS for name in headers)
        names = [name for name in _PARAMETERS if name in headers or not is_selective]
        return [(_PARAMETERS[name].name, self[name]) for name in names]

    def timers(self) -> Timers:
        """0 switches off the two timers for which it would leave no time to answer."""
        return Timers(
            self["no-input-timeout"] / 1000 or None,
            self["speech-complete-timeout"] / 1000,
            self["speech-incomplete-timeout"] / 1000,
            self["recognition-timeout"] / 1000 or None,
            self["dtmf-interdigit-timeout"] / 1000,
            self["dtmf-term-timeout"] / 1000,
        )


def ignored_among(headers: Mapping[str, str]) -> bool:
    """Whether any is known and has no effect. One that is unknown raises Failure."""
    others = [name for name in headers if name not in _PARAMETERS and name not in _NOT_PARAMETERS]
    if unknown := [name[:100] for name in others if name not in _IGNORED][:10]:
        echoed = [(name, headers.get(name, "")[:100]) for name in unknown]
        raise Failure(Status.UNSUPPORTED_HEADER, f"{unknown[0]!r} is not a parameter", *echoed)
    return bool(others)


def refuse_any(headers: Mapping[str, str], names: Iterable[str], remedy: str) -> None:
    if echoed := [(name, headers[name.lower()][:100]) for name in names if name.lower() in headers]:
        raise Failure(Status.UNSUPPORTED_HEADER, remedy, *echoed)


def flag(headers: Mapping[str, str], name: str, usual: bool) -> bool:
    text = headers.get(name.lower(), str(usual)).lower()
    if text not in ("true", "false"):
        raise Failure(Status.ILLEGAL_VALUE, f"{name} must be true or false", (name, text[:100]))
    return text == "true"
