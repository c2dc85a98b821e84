"""Functions that run as plain Python, and that kernels may call too. This imports nothing."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

unregistered: list[Callable[..., Any]] = []  # until the JIT has told numba of them


def portable(function: Function) -> Function:
    """The function must keep to what numba compiles."""
    vars(function)["written_in"] = [function.__module__]  # which the cache watches
    unregistered.append(function)
    return function


@portable
def thousandths(value: float) -> float:
    """Return `round(value, 3)`, which numba gets wrong for some halves."""
    scaled, spread = value * 1000, value * (2**27 + 1)
    if scaled % 1 == 0.5:  # Dekker's split shows which way the product was rounded
        high = spread - (spread - value)
        error = high * 1000 - scaled + (value - high) * 1000
        scaled += 0.25 * (int(error > 0) - int(error < 0))
    return round(scaled) / 1000
