"""A recogniser of the static library, with the methods of the one in Python."""

import json

import cffi

from offhook.embedding.interface import declarations
from offhook.prebuild.compilers import run_tool

DEFAULT, NEVER = -1, -2
TIMERS = (
    *("no_input", "speech_complete", "speech_incomplete"),
    *("recognition", "inter_digit", "terminator"),
)
STATUSES = ("match", "no-match", "no-input")
ENCODINGS = ("pcm16", "mulaw", "alaw")
# Counts what the library asks of libc.
COUNTER = """
#include <stdlib.h>
int allocations;
void *__real_malloc(size_t);
void *__wrap_malloc(size_t size) { allocations++; return __real_malloc(size); }
"""


class Refusal(Exception):
    pass


def load(built, compiler):
    folder = built.library.parent
    (folder / "counter.c").write_text(COUNTER)
    whole = ("-Wl,--whole-archive", built.library.name, "-Wl,--no-whole-archive")
    flags = ("-shared", "-fPIC", "-Wl,--wrap=malloc", "-Wl,-z,defs")
    run_tool([*compiler, *flags, "counter.c", *whole, "-lm", "-o", "loadable.so"], folder)
    ffi = cffi.FFI()
    ffi.cdef(declarations(built.header) + "extern int allocations;")
    return ffi, ffi.dlopen(str(folder / "loadable.so"))


def written(value):
    return value if isinstance(value, str) else json.dumps(value)


def comparable(result):
    """What C has of a Python result."""
    is_match = result.status == "match"
    return {
        **{name: getattr(result, name) for name in ("status", "mode", "text", "start", "end")},
        **{name: getattr(result, name) for name in ("confidence", "grammar", "cut_off")},
        "value": decoded(written(result.value)) if is_match else None,
        "words": [(w.word, w.start, w.end, w.confidence) for w in result.words],
        "slots": [(name, written(value)) for name, value in result.slots.items()],
        "alternatives": [(each.text, each.confidence) for each in result.alternatives],
        "reason": result.reason or "",
    }


def decoded(value):
    """JSON can spell one object in several ways."""
    return list(json.loads(value).items()) if value and value.startswith("{") else value


class StaticCall:
    def __init__(self, loaded, grammar, encoding="pcm16", timers=None, **settings):
        self.ffi, self.c = loaded
        key = settings.pop("terminating_key", "#") or "\0"
        options = dict.fromkeys(("threshold", "beam", "max_active", "nbest"), DEFAULT) | settings
        options |= {"encoding": ENCODINGS.index(encoding), "terminating_key": key.encode()}
        given = self.ffi.new("offhook_options *", options | {"timers": self._timers(timers)})
        made = self._get("offhook_recognizer *", self.c.offhook_new_recognizer, grammar, given)
        self.own = self.ffi.gc(made, self.c.offhook_free_recognizer)

    def feed(self, chunk):
        data = bytes(chunk)
        return self._results(self.c.offhook_feed, data, len(data))

    def press(self, keys):
        return self._results(self.c.offhook_press, keys.encode())

    def finish(self):
        return self._results(self.c.offhook_finish)

    def listen(self, grammar=DEFAULT, timers=None, hold=False):
        given = self.ffi.new("offhook_timers *", self._timers(timers)) if timers else self.ffi.NULL
        self._check(self.c.offhook_listen(self.own, grammar, given, hold))

    def start_timers(self):
        self._check(self.c.offhook_start_timers(self.own))

    @property
    def partial(self):
        return self._text(self._get("char *", self.c.offhook_partial, self.own))

    @property
    def speaking(self):
        return bool(self._get("int", self.c.offhook_speaking, self.own))

    def _timers(self, timers):
        seconds = {name: getattr(timers, name, DEFAULT) for name in TIMERS}
        return {name: NEVER if value is None else value for name, value in seconds.items()}

    def _check(self, code):
        if code:
            raise Refusal(f"{code}: {self._text(self.c.offhook_last_error())}")

    def _get(self, kind, function, *arguments):
        out = self.ffi.new(f"{kind} *")
        self._check(function(*arguments, out))
        return out[0]

    def _text(self, pointer):
        return self.ffi.string(pointer).decode() if pointer else None

    def _results(self, function, *arguments):
        found, result = [], self._get("offhook_result *", function, self.own, *arguments)
        while result:
            found.append(self._read(result))
            result = result.next
        return found

    def _read(self, result):
        text = self._text
        words = result.words[0 : result.word_count]
        alternatives = result.alternatives[0 : result.alternative_count]
        return {
            **{name: getattr(result, name) for name in ("start", "end", "confidence", "cut_off")},
            **{name: text(getattr(result, name)) for name in ("text", "grammar", "reason")},
            "status": STATUSES[result.status],
            "mode": ("speech", "keys")[result.mode],
            "value": decoded(text(result.value)),
            "words": [(text(w.word), w.start, w.end, w.confidence) for w in words],
            "slots": [(text(s.name), text(s.value)) for s in result.slots[0 : result.slot_count]],
            "alternatives": [(text(each.text), each.confidence) for each in alternatives],
        }
