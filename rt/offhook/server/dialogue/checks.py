"""A handler's `accept`, which runs in the middle of the server's own work."""

import inspect
from collections.abc import Callable
from typing import Any

from offhook.errors import SettingsError

Accept = Callable[[Any], object]


class Check:
    """Keeps an exception for the handler. Outside `with`, it passes every value unseen."""

    def __init__(self, accept: Accept | None) -> None:
        if accept is not None and (not callable(accept) or inspect.iscoroutinefunction(accept)):
            raise SettingsError("accept must be a plain function that takes a value")
        self._accept = accept
        self._failure: BaseException | None = None

    def __enter__(self) -> Accept | None:
        return None if self._accept is None else self._passes

    def __exit__(self, *_: object) -> None:
        failure, self._accept, self._failure = self._failure, None, None
        if failure is not None:
            raise failure

    def _passes(self, value: Any) -> bool:
        if (accept := self._accept) is None:
            return True
        try:
            return bool(accept(value))
        except Exception as error:
            self._accept, self._failure = None, error
            return True  # which ends the question soonest
