"""Find the kernels that recognition calls, and their types, by going through its motions."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target
from numba.np.numpy_support import as_dtype

from offhook.answers.judge import judges_of
from offhook.audio.mismatch.encoding import compiled_check
from offhook.channel.compensation import new_channel_state, survey_line
from offhook.channel.echo.canceller import EchoCanceller
from offhook.channel.state import CMS
from offhook.engine.features import front_end, sentence_features
from offhook.kernels import core
from offhook.kernels.crossing import Handle, kind_of
from offhook.kernels.decorators import read_only
from offhook.lexicon.letter_to_sound import LetterToSound
from offhook.model import load_model
from offhook.prebuild.calls import handle_kind, python_call
from offhook.prebuild.entries import add_entry, c_type
from offhook.prebuild.lowering import stop_at_llvm_code
from offhook_models import shipped_models


class _Unmade(Handle):
    def __init__(self, kind: Any) -> None:
        super().__init__(handle_kind(kind), 0, lambda _: None, None)
        self._numba_type_ = kind


def _blank(kind: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        return kind.instance_class(*map(_blank, kind))
    if isinstance(kind, types.BaseTuple):
        return tuple(map(_blank, kind))
    if isinstance(kind, types.Array):
        return np.zeros((1,) * kind.ndim, as_dtype(kind.dtype))
    return _Unmade(kind) if isinstance(kind, types.StructRef) else 0


class Recorder:
    """Takes the core's place. It compiles each kernel that is called, which then gives zeros."""

    def __init__(self) -> None:
        self.module: ir.Module = cpu_target.target_context.create_module("entries")
        self.entries: dict[str, dict[str, dict[str, str]]] = {}

    def find(self, kernel: Any, arguments: Sequence[Any]) -> Callable[..., Any]:
        kinds = tuple(map(numba.typeof, arguments))
        kernel.for_kernels.compile(kinds)
        compiled = kernel.for_kernels.overloads[kinds]
        variants, kind = self.entries.setdefault(kernel.name, {}), kind_of(tuple(arguments))
        if kind not in variants:
            symbol = f"{kernel.name.replace('.', '_')}_{len(variants)}"
            add_entry(self.module, symbol, compiled)
            python = python_call(compiled.signature)
            variants[kind] = {"symbol": symbol, "type": c_type(kinds), "python": python}
        return lambda *_: _blank(compiled.signature.return_type)


def record_kernels() -> Recorder:
    stop_at_llvm_code()
    recorder = Recorder()
    core.find = recorder.find
    for name in shipped_models():  # between them, they have every kind of scorer
        load_model(name).engine  # noqa: B018
    judges_of(load_model())
    EchoCanceller()
    compiled_check()
    model, silence = load_model(), read_only(np.zeros(0, np.int16))
    line = new_channel_state(model.channel, CMS)
    sentence_features(front_end(model.front_end), model.channel, line, silence)
    survey_line(model.channel, line, lambda: None)
    LetterToSound(model.lexicon.arrays, model.lexicon.phones).guess("word")
    return recorder
