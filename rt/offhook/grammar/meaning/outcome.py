"""The steps that make a sentence's value, and what they come to.

`constants.py` takes the steps if none is a script, and `scripts/driver.js` otherwise:

    ["open", rule, dialect, header, position]   `position` counts the words so far
    ["close", position, is_reported]
    ["set", key or None, value]                 the rule's value, or one property of it
    ["slot", name, value]
    ["script", source, position]
"""

from typing import Any, NamedTuple

from offhook.grammar.limits import MAX_NESTING, MAX_VALUE_SIZE
from offhook.storage.textfiles import without_surrogates

Steps = list[list[Any]]


class Outcome(NamedTuple):
    value: Any  # the root rule's
    is_own: bool  # whether a tag of the root itself gave it
    slots: dict[str, Any]  # from name=value
    reported: dict[str, Any]  # the values of builtins, by rule


class ValueTooLarge(Exception):
    """Tags made a value that is too long, too deep or holds itself."""


def copy_value(value: Any) -> Any:
    """A copy that shares nothing with the original and can be encoded. Raises ValueTooLarge."""
    parts = 0

    def copy(part: Any, depth: int) -> Any:
        nonlocal parts
        parts += 1 + (len(part) // 100 if isinstance(part, str) else 0)
        if parts > MAX_VALUE_SIZE or depth > 2 * MAX_NESTING:
            raise ValueTooLarge
        if isinstance(part, dict):
            return {without_surrogates(name): copy(item, depth + 1) for name, item in part.items()}
        if isinstance(part, list):
            return [copy(item, depth + 1) for item in part]
        return without_surrogates(part) if isinstance(part, str) else part

    return copy(value, 0)
