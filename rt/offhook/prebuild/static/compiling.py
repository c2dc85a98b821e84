"""The static recogniser to object code, with its constants in it. library.c calls the entries."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numba.experimental import structref
from numba.extending import overload_attribute, overload_method

from offhook.answers.conduct import Conduct
from offhook.answers.judge import Verdict
from offhook.engine.frame_loop import boxed, new_call
from offhook.kernels.decorators import Kernel, kernel
from offhook.prebuild.entries import add_entry
from offhook.prebuild.lowering import linked, stop_at_llvm_code
from offhook.prebuild.machine_code import object_code, simplified
from offhook.prebuild.static.baked import Baked
from offhook.prebuild.static.recognizer import StaticRecognizer, Waits
from offhook.prebuild.targets import Target

_INTEGER, _FLOAT, _FLAG = types.int64, types.float64, types.boolean
_SAMPLES = types.Array(types.int16, 1, "C", readonly=True)
_FIELDS = inspect.get_annotations(Conduct) | inspect.get_annotations(StaticRecognizer)
_PLAIN_FIELDS = {
    int: _INTEGER,
    float: _FLOAT,
    bool: _FLAG,
    int | None: types.Optional(_INTEGER),
    float | None: types.Optional(_FLOAT),
}


@structref.register
class _RecognizerType(types.StructRef):
    pass


def _field_name(name: str) -> str:
    return f"own{name}" if name in _FIELDS and name.startswith("_") else name


def _renamed(function: Any) -> Any:
    """numba's structures cannot have a field whose name begins with an underscore."""
    names = tuple(map(_field_name, function.__code__.co_names))
    function.__code__ = function.__code__.replace(co_names=names)
    return function


def _compile_methods() -> None:
    def giving(function: Callable[..., Any]) -> Callable[..., Any]:
        return functools.wraps(_renamed(function))(lambda *_: function)

    options: Any = {"jit_options": {"error_model": "numpy"}}
    for name, member in inspect.getmembers(StaticRecognizer):
        if isinstance(member, property) and member.fget:
            overload_attribute(_RecognizerType, name, **options)(giving(member.fget))
        elif inspect.isfunction(member):
            overload_method(_RecognizerType, name, **options)(giving(member))


def _compiled(function: Any, *arguments: Any) -> Any:
    own = function if isinstance(function, Kernel) else Kernel(_renamed(function))
    own.for_kernels.compile(arguments)
    return own.for_kernels.overloads[arguments]


def _recognizer_type(baked: Baked) -> Any:
    """Constants are read-only once compiled, so their types come from a kernel that gives them."""
    tables, standards, limits, *_, networks = _compiled(lambda: baked).signature.return_type
    layout, vocabulary, grammar = networks[0]
    boxes = (_compiled(boxed, kind).signature.return_type for kind in (tables, layout))
    rows, labels = numba.typeof(np.zeros((0, 0))), numba.typeof(np.zeros(0, np.int64))
    special = {
        "timers": types.NamedUniTuple(types.Optional(_FLOAT), len(Waits._fields), Waits),
        "terminating_key": types.Optional(_INTEGER),
        "_call": _compiled(new_call, *boxes, *[_INTEGER] * 4).signature.return_type,
        **{"_standards": standards, "_limits": limits, "_vocabulary": vocabulary},
        **{"_grammar": grammar, "_judged": labels, "_held_labels": labels},
        "_keys": types.List(types.Tuple([_INTEGER, _FLOAT])),
        "_held": types.NamedTuple([_INTEGER, _FLOAT, rows], Verdict),
    }
    kinds = [special.get(name) or _PLAIN_FIELDS[kind] for name, kind in _FIELDS.items()]
    return _RecognizerType(list(zip(map(_field_name, _FIELDS), kinds, strict=True)))


@kernel
def _unless_negative(value: Any) -> Any:
    return None if value < 0 else value


def _entries(baked: Baked) -> dict[str, Any]:
    kind, networks = _recognizer_type(baked), baked.networks
    tables, standards, limits, compensation, rate, frame_seconds, unheard, _ = baked

    @kernel
    def network_at(place: int) -> Any:
        return networks[place]

    def new(
        place: int, whole: bool, threshold: float, nbest: int, key: int, beam: int, cap: int
    ) -> Any:
        made: Any = structref.new(kind)  # type: ignore[call-arg]
        made.whole, made.threshold, made._nbest = whole, threshold, nbest
        made.terminating_key = _unless_negative(key)
        made._standards, made._limits, made._unheard = standards, limits, unheard
        made._rate, made._frame_seconds, made._step_seconds = rate, frame_seconds, standards.step
        layout = boxed(network_at(place).layout)
        made._call = new_call(boxed(tables), layout, beam, cap, nbest, compensation)
        made._begin_call()
        return made

    def set_timers(own: Any, seconds: np.ndarray) -> None:
        given = [_unless_negative(each) for each in seconds]
        own.timers = Waits(given[0], given[1], given[2], given[3], given[4], given[5])

    def listen(own: Any, place: int, hold: bool) -> None:
        network = network_at(place)
        own.ask(network, boxed(network.layout), hold)

    def feed(own: Any, samples: np.ndarray) -> None:
        own._follow(samples, own._run(samples, 0, False), False)

    arguments: dict[str, tuple[Any, ...]] = {
        "new": (new, _INTEGER, _FLAG, _FLOAT, *[_INTEGER] * 4),
        "set_timers": (set_timers, kind, types.Array(_FLOAT, 1, "C", readonly=True)),
        "listen": (listen, kind, _INTEGER, _FLAG),
        "feed": (feed, kind, _SAMPLES),
        "finish": (lambda own, samples: own._end_audio(samples), kind, _SAMPLES),
        "press": (lambda own, key: own._take_key(key), kind, _INTEGER),
        "start_timers": (lambda own: own.start_timers(), kind),
        "partial": (lambda own: own.partial_rows(), kind),
        "speaking": (lambda own: own.speech_start is not None, kind),
    }
    return {name: _compiled(*signature) for name, signature in arguments.items()}


def static_code(baked: Baked, target: Target) -> bytes:
    """Afterwards, this process can run no kernel."""
    stop_at_llvm_code()
    _compile_methods()
    module = cpu_target.target_context.create_module("entries")
    for name, compiled in _entries(baked).items():
        add_entry(module, f"offhook_kernel_{name}", compiled)
    return object_code(simplified(linked(module), target), target)
