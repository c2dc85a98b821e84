"""Check and run scripts. The sandbox is imported late, since most grammars never need it."""

import json
from collections.abc import Sequence
from typing import Any

from offhook.errors import TagError
from offhook.grammar.limits import MAX_VALUE_SIZE, SCRIPT_MEMORY, SCRIPT_SECONDS
from offhook.grammar.meaning.outcome import Outcome, Steps, ValueTooLarge, copy_value
from offhook.grammar.words import quote

_CHECKED_AT_ONCE = 500
_TOO_LONG = f"ran past the time limit of {SCRIPT_SECONDS:g} s; look for an endless loop"
_TOO_MUCH = f"ran past the memory limit of {SCRIPT_MEMORY >> 20} MB; make its values smaller"
_TOO_DEEP = "ran past the stack limit; look for endless recursion"
# How QuickJS reports each limit. With no memory left for an error, it throws null.
_LIMITS = {
    "InternalError: interrupted": _TOO_LONG,
    "InternalError: out of memory": _TOO_MUCH,
    "InternalError: string too long": _TOO_MUCH,
    "RangeError: invalid string length": _TOO_MUCH,
    "null": _TOO_MUCH,
    "(Failed obtaining": _TOO_MUCH,
    "RangeError: Maximum call stack": _TOO_DEEP,
    "InternalError: stack overflow": _TOO_DEEP,
}
_TOO_LARGE = ("RangeError: value too large", "TypeError: circular reference")


class LimitPassed(TagError):
    """A script took too much time, memory or stack."""


def start_engine() -> None:
    """Spare the first result the wait."""
    from offhook.grammar.meaning.scripts.processes import prepare

    prepare()


def syntax_errors(sources: Sequence[str]) -> list[str | None]:
    """What is wrong with each script, if anything. None of them is run."""
    errors: list[str | None] = []
    for start in range(0, len(sources), _CHECKED_AT_ONCE):
        batch = sources[start : start + _CHECKED_AT_ONCE]
        reply = _ask({"check": batch})
        errors += reply if isinstance(reply, list) else ["too large to check"] * len(batch)
    return errors


def run_scripts(steps: Steps, words: Sequence[str]) -> Outcome:
    """Raises TagError or ValueTooLarge."""
    from offhook.grammar.meaning.scripts.forgiving import forgiving

    headers: dict[str, int] = {}
    sent = [list(step) for step in steps]
    for step in sent:
        if step[0] == "open":
            step[3] = headers.setdefault(step[3], len(headers))
        elif step[0] == "script":
            step[1] = forgiving(step[1])
    request = {"steps": sent, "words": words, "headers": list(map(forgiving, headers))}
    match _ask(request | {"most_size": MAX_VALUE_SIZE}):
        case [value, bool(is_own), dict(slots), dict(reported)]:
            return Outcome(copy_value(value), is_own, slots, reported)
        case {"error": str(error), "step": int(place)}:
            raise _failure(error, _culprit(steps[place : place + 1]))
        case None:
            raise LimitPassed(f"{_culprit(steps)} {_TOO_LONG}")
    raise TagError(f"{_culprit(steps)} broke the result; leave JavaScript's own objects unchanged")


def _ask(request: dict[str, Any]) -> Any:
    from offhook.grammar.meaning.scripts.processes import ask

    reply = ask(json.dumps(request).encode())
    try:
        return reply and json.loads(reply)
    except RecursionError:
        raise ValueTooLarge from None
    except ValueError:
        return ()


def _failure(error: str, culprit: str) -> Exception:
    if error.startswith(_TOO_LARGE):
        return ValueTooLarge()
    for sign, complaint in _LIMITS.items():
        if error.startswith(sign):
            return LimitPassed(f"{culprit} {complaint}")
    return TagError(f"{culprit} failed ({copy_value(error)}); correct it")


def _culprit(steps: Steps) -> str:
    sources = {step[1] for step in steps if step[0] == "script" and step[1]}
    return f"the tag {quote(sources.pop())}" if len(sources) == 1 else "a tag"
