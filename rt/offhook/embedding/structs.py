"""C's strings and structs to Python's values, and back."""

import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

from _offhook import ffi, lib

from offhook.embedding.handles import HandleError
from offhook.endpoint.timers import Timers
from offhook.errors import SettingsError
from offhook.results import Result

_ENCODINGS = {lib.OFFHOOK_PCM16: "pcm16", lib.OFFHOOK_MULAW: "mulaw", lib.OFFHOOK_ALAW: "alaw"}
_MODES = {"speech": lib.OFFHOOK_SPEECH, "keys": lib.OFFHOOK_KEYS}
_STATUSES = {
    "match": lib.OFFHOOK_MATCH,
    "no-match": lib.OFFHOOK_NO_MATCH,
    "no-input": lib.OFFHOOK_NO_INPUT,
}


def read_text(pointer: Any, name: str) -> str:
    if not pointer:
        raise SettingsError(f"{name} is NULL; pass a string")
    try:
        return ffi.string(pointer).decode()
    except UnicodeDecodeError as error:
        raise SettingsError(f"{name} is not UTF-8 at byte {error.start}; convert it") from None


def read_optional_text(pointer: Any, name: str) -> str | None:
    return read_text(pointer, name) if pointer else None


def read_bytes(pointer: Any, size: int, name: str) -> bytes:
    if size and not pointer:
        raise SettingsError(f"{name} is NULL; pass the address of {size} bytes")
    if size > sys.maxsize:
        raise SettingsError("the count of bytes is negative; check what the read returned")
    return ffi.buffer(pointer, size)[:]


def read_timers(timers: Any) -> Timers:
    given = {name: getattr(timers, name) for name in dir(timers)}  # the struct's fields
    return Timers(
        **{
            name: None if seconds == lib.OFFHOOK_NEVER else seconds
            for name, seconds in given.items()
            if seconds != lib.OFFHOOK_DEFAULT
        }
    )


def read_options(options: Any) -> dict[str, Any]:
    """Return the keyword arguments of a Recognizer."""
    if options.size != ffi.sizeof("offhook_options"):
        raise SettingsError("the options have the wrong size; begin with OFFHOOK_OPTIONS_INIT")
    if options.encoding not in _ENCODINGS:
        raise SettingsError(f"{options.encoding} is not an encoding; use an offhook_encoding")
    tuning = {name: getattr(options, name) for name in ("threshold", "beam", "max_active")}
    return {
        "sample_rate": options.sample_rate,
        "encoding": _ENCODINGS[options.encoding],
        "whole": bool(options.whole),
        "nbest": options.nbest,
        "terminating_key": options.terminating_key.decode("latin-1").strip("\0") or None,
        "timers": read_timers(options.timers),
        **{name: value for name, value in tuning.items() if value != lib.OFFHOOK_DEFAULT},
    }


@dataclass
class Details:
    """What a result has that its struct has no field for."""

    reason: Any
    error: Any
    tags: Any


_details: WeakValueDictionary[int, Details] = WeakValueDictionary()  # by the struct's address


def details_of(result: Any) -> Details:
    if (details := _details.get(_address(result))) is None:
        fault = "has expired, or is a copy" if result else "is NULL"
        raise HandleError(f"the result {fault}; pass one as the library gave it")
    return details


def _address(pointer: Any) -> int:
    return int(ffi.cast("uintptr_t", pointer))


class Loan:
    """Memory that C may read for as long as this object lives."""

    def __init__(self) -> None:
        self._blocks: list[Any] = []

    def text(self, text: str) -> Any:
        return self._new("char[]", text.encode(errors="replace"))

    def results(self, results: Sequence[Result]) -> Any:
        """Return the head of a linked list."""
        head = ffi.NULL
        for result in reversed(results):
            head = self._new("offhook_result *", {"next": head, **self._fields(result)})
            self._blocks.append(details := self._details(result))
            _details[_address(head)] = details
        return head

    def _details(self, result: Result) -> Details:
        tags = self._new("char *[]", [*map(self.text, result.tags), ffi.NULL])
        return Details(self.text(result.reason or ""), self.text(result.error or ""), tags)

    def _fields(self, result: Result) -> dict[str, Any]:
        words = [(self.text(w.word), w.start, w.end, w.confidence) for w in result.words]
        slots = [(self.text(name), self._value(value)) for name, value in result.slots.items()]
        alternatives = [(self.text(other.text), other.confidence) for other in result.alternatives]
        return {
            "status": _STATUSES[result.status],
            "mode": _MODES[result.mode],
            "text": self.text(result.text),
            "value": self._value(result.value if result.status == "match" else ""),
            "start": result.start,
            "end": result.end,
            "confidence": result.confidence,
            "words": self._new("offhook_word[]", words),
            "word_count": len(words),
            "slots": self._new("offhook_slot[]", slots),
            "slot_count": len(slots),
            "alternatives": self._new("offhook_alternative[]", alternatives),
            "alternative_count": len(alternatives),
            "json": self.text(json.dumps(result.to_dict())),
        }

    def _value(self, value: Any) -> Any:
        return self.text(value if isinstance(value, str) else json.dumps(value))

    def _new(self, kind: str, contents: Any) -> Any:
        self._blocks.append(ffi.new(kind, contents))
        return self._blocks[-1]
