"""Settings as frozen dataclasses, read from the tables of a model's header or a recipe."""

import dataclasses
import math
import types
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from offhook.errors import SettingsError

Settings = TypeVar("Settings")


def read_settings(kind: type[Settings], table: Any, where: str) -> Settings:
    """Build a dataclass from a table, refusing unknown names and values of the wrong type."""
    if not isinstance(table, Mapping):
        raise SettingsError(f"{where} must be a table of settings")
    fields = {field.name: field for field in dataclasses.fields(typing.cast(Any, kind))}
    if unknown := [name for name in table if name not in fields]:
        raise SettingsError(f"{where} has no setting {unknown[0]!r}; use {', '.join(fields)}")
    for name, field in fields.items():
        if name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise SettingsError(f"{where} needs the setting {name!r}")
    hints = typing.get_type_hints(kind)
    values = {name: _convert(hints[name], table[name], f"{where}.{name}") for name in table}
    try:
        return kind(**values)
    except SettingsError as error:
        raise SettingsError(f"{where}: {error}") from None


def _convert(hint: Any, value: Any, where: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _convert(arguments[0], value, where)
    if origin is typing.Literal:
        if value not in arguments:
            raise SettingsError(f"{where} is {value!r}; use one of {', '.join(arguments)}")
        return value
    if origin is tuple:
        if not isinstance(value, list | tuple):
            raise SettingsError(f"{where} must be a list")
        if Ellipsis not in arguments and len(value) != len(arguments):
            raise SettingsError(f"{where} must be a list of {len(arguments)} values")
        return tuple(_convert(arguments[0], item, where) for item in value)
    if hasattr(hint, "from_table") and isinstance(value, Mapping):  # it has rules of its own
        return hint.from_table(value)
    if dataclasses.is_dataclass(hint):
        return read_settings(typing.cast(type, hint), value, where)
    if hint is float and type(value) is int:
        return float(value)
    if type(value) is not hint:
        raise SettingsError(f"{where} must be of type {hint.__name__}, not {value!r}")
    return value


def require_range(name: str, value: Any, low: float, high: float = math.inf) -> None:
    """Refuse a value that is not a number from `low` to `high`."""
    try:
        inside = low <= value <= high
    except TypeError:
        inside = False
    if not inside:
        span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise SettingsError(f"{name} must be {span}, not {value!r}")
