"""What Nuance, Microsoft and Rhasspy do to a value before an application sees it."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from offhook.errors import TagError

CONVERTERS: dict[str, Callable[[Any], Any]] = {
    "int": int,
    "float": float,
    "bool": lambda word: str(word).lower() not in ("0", "false"),
    "lower": lambda word: str(word).lower(),
    "upper": lambda word: str(word).upper(),
}


def nuance_keys(keys: dict[str, Any]) -> dict[str, Any]:
    """The application's keys, without those that address the recogniser."""
    return {name: value for name, value in keys.items() if not name.startswith("SWI_")}


def without_wrappers(value: Any) -> Any:
    """Replace each object that only wraps a `_value` with that value."""
    if isinstance(value, list):
        return [without_wrappers(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() - {"_attributes"} == {"_value"}:
        return without_wrappers(value["_value"])
    return {name: without_wrappers(item) for name, item in value.items()}


def converted(word: Any, converters: Iterable[str]) -> Any:
    """Apply Rhasspy's `!int` and its like."""
    for name in converters:
        try:
            word = CONVERTERS[name](word)
            if isinstance(word, float) and not math.isfinite(word):
                raise ValueError
        except ValueError:
            raise TagError(f"!{name} cannot convert {word!r}; give the word a :number") from None
    return word
