"""A streaming speech recogniser for telephone lines. It never imports the tools."""

import importlib
from typing import TYPE_CHECKING, Any

from offhook.errors import (
    AudioError,
    GrammarError,
    LexiconError,
    ModelError,
    OffhookError,
    SettingsError,
    TagError,
)

if TYPE_CHECKING:
    from offhook.endpoint.timers import Timers
    from offhook.model import Model, load_model
    from offhook.network.compiler import compile_grammar
    from offhook.network.network import Network
    from offhook.network.saved import load_network
    from offhook.recognizer import Recognizer
    from offhook.results import Alternative, Result, Word

__all__ = [
    "Alternative",
    "AudioError",
    "GrammarError",
    "LexiconError",
    "Model",
    "ModelError",
    "Network",
    "OffhookError",
    "Recognizer",
    "Result",
    "SettingsError",
    "TagError",
    "Timers",
    "Word",
    "compile_grammar",
    "load_model",
    "load_network",
]

# Imported on first use, so that a program which only reads grammars does not wait for numba.
_MODULES = (
    "results",
    "endpoint.timers",
    "model",
    "network.network",
    "network.saved",
    "network.compiler",
    "recognizer",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module_name in _MODULES:
            module = importlib.import_module(f"offhook.{module_name}")
            if hasattr(module, name):
                return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module 'offhook' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
