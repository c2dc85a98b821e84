"""The functions of offhook.h. Only the built library can import this: `_offhook` is inside it.

library.c has checked and cleared each `out` already.
"""

import threading
from collections.abc import Callable
from typing import Any

from _offhook import ffi, lib

import offhook
from offhook import Model, Network, Recognizer, Result, SettingsError
from offhook.embedding.handles import BusyError, HandleError, Handles
from offhook.embedding.structs import (
    Loan,
    details_of,
    read_bytes,
    read_optional_text,
    read_options,
    read_text,
    read_timers,
)
from offhook.grammar import Grammar, parse_grammar

_CODES = {
    SettingsError: lib.OFFHOOK_ERROR_ARGUMENT,
    offhook.AudioError: lib.OFFHOOK_ERROR_ARGUMENT,
    HandleError: lib.OFFHOOK_ERROR_HANDLE,
    BusyError: lib.OFFHOOK_ERROR_BUSY,
    offhook.ModelError: lib.OFFHOOK_ERROR_MODEL,
    offhook.GrammarError: lib.OFFHOOK_ERROR_GRAMMAR,
    offhook.LexiconError: lib.OFFHOOK_ERROR_LEXICON,
    MemoryError: lib.OFFHOOK_ERROR_MEMORY,
}


class _Call:
    """A recogniser and what it has lent to C. `with` admits one thread: kernels have no locks."""

    def __init__(self, recognizer: Recognizer) -> None:
        self.recognizer = recognizer
        self._lock = threading.Lock()

    def __enter__(self) -> "_Call":
        if not self._lock.acquire(blocking=False):
            raise BusyError("another thread is using the recognizer; use it from one at a time")
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def lend_results(self, results: list[Result], out: Any) -> None:
        if results:
            self._results = Loan()
            out[0] = self._results.results(results)

    def lend_partial(self, out: Any) -> None:
        self._partial = Loan()
        out[0] = self._partial.text(self.recognizer.partial)


_models: Handles[Model] = Handles("model")
_networks: Handles[Network] = Handles("network")
_calls: Handles[_Call] = Handles("recognizer")


def _exported(function: Callable[..., None]) -> Callable[..., None]:
    """Attach a function to its C twin, turning exceptions into codes."""

    @ffi.def_extern(f"python_{function.__name__}", error=lib.OFFHOOK_ERROR_OTHER)
    def guarded(*arguments: Any) -> int:
        try:
            function(*arguments)
        except BaseException as error:
            lib.set_last_error(_message(error))
            codes = (code for kind, code in _CODES.items() if isinstance(error, kind))
            return next(codes, lib.OFFHOOK_ERROR_OTHER)
        return lib.OFFHOOK_OK

    return function


def _message(error: BaseException) -> bytes:
    """Return one line that fits C's buffer, cut between characters."""
    text = str(error) if isinstance(error, offhook.OffhookError) else repr(error)
    line = " ".join(text.splitlines()).encode(errors="replace")
    return line[: lib.MESSAGE_SIZE - 1].decode(errors="ignore").encode()


@_exported
def load_model(source: Any, out: Any) -> None:
    model = offhook.load_model(read_optional_text(source, "source"))
    Recognizer(model, offhook.compile_grammar("builtin:boolean", model)).finish()  # warm kernels
    out[0] = _models.add(model)


@_exported
def free_model(model: Any) -> None:
    loaded = _models[model]
    if users := sum(call.recognizer.model is loaded for call in _calls.values()):
        raise BusyError(f"the model still has {users} recognizer(s); free them first")
    _models.remove(model)


def _compile(model: Any, source: str | Grammar, lexicon: Any, guess: int) -> Any:
    own = read_optional_text(lexicon, "lexicon")
    network = offhook.compile_grammar(source, _models[model], lexicon=own, guess=bool(guess))
    return _networks.add(network)


@_exported
def compile_grammar(model: Any, source: Any, lexicon: Any, guess: int, out: Any) -> None:
    out[0] = _compile(model, read_text(source, "source"), lexicon, guess)


@_exported
def compile_text(model: Any, text: Any, lexicon: Any, guess: int, out: Any) -> None:
    out[0] = _compile(model, parse_grammar(read_text(text, "text")), lexicon, guess)


@_exported
def save_network(network: Any, path: Any) -> None:
    _networks[network].save(read_text(path, "path"))


@_exported
def load_network(model: Any, path: Any, out: Any) -> None:
    out[0] = _networks.add(offhook.load_network(read_text(path, "path"), _models[model]))


@_exported
def free_network(network: Any) -> None:
    _networks.remove(network)


@_exported
def result_reason(result: Any, out: Any) -> None:
    out[0] = details_of(result).reason


@_exported
def result_error(result: Any, out: Any) -> None:
    out[0] = details_of(result).error


@_exported
def result_tags(result: Any, out: Any) -> None:
    out[0] = details_of(result).tags


@_exported
def new_recognizer(model: Any, network: Any, options: Any, out: Any) -> None:
    recognizer = Recognizer(_models[model], _networks[network], **read_options(options))
    out[0] = _calls.add(_Call(recognizer))


@_exported
def feed(recognizer: Any, audio: Any, size: int, out: Any) -> None:
    chunk = read_bytes(audio, size, "audio")
    with _calls[recognizer] as call:
        call.lend_results(call.recognizer.feed(chunk), out)


@_exported
def feed_played(
    recognizer: Any, audio: Any, size: int, played: Any, played_size: int, out: Any
) -> None:
    chunk, prompt = read_bytes(audio, size, "audio"), read_bytes(played, played_size, "played")
    with _calls[recognizer] as call:
        call.lend_results(call.recognizer.feed(chunk, prompt or None), out)


@_exported
def press(recognizer: Any, keys: Any, out: Any) -> None:
    with _calls[recognizer] as call:
        call.lend_results(call.recognizer.press(read_text(keys, "keys")), out)


@_exported
def finish(recognizer: Any, out: Any) -> None:
    with _calls[recognizer] as call:
        call.lend_results(call.recognizer.finish(), out)


@_exported
def listen(recognizer: Any, network: Any, timers: Any, hold: int) -> None:
    with _calls[recognizer] as call:
        call.recognizer.listen(
            _networks[network] if network else None,
            timers=read_timers(timers) if timers else None,
            hold=bool(hold),
        )


@_exported
def start_timers(recognizer: Any) -> None:
    with _calls[recognizer] as call:
        call.recognizer.start_timers()


@_exported
def partial(recognizer: Any, out: Any) -> None:
    with _calls[recognizer] as call:
        call.lend_partial(out)


@_exported
def speaking(recognizer: Any, out: Any) -> None:
    with _calls[recognizer] as call:
        out[0] = call.recognizer.speaking


@_exported
def free_recognizer(recognizer: Any) -> None:
    with _calls[recognizer]:
        _calls.remove(recognizer)
