"""Call the built library from this process, through its exported symbols and its header."""

import json

from offhook.embedding.interface import declarations

DEFAULT, NEVER = -1, -2
TIMERS = ("no_input", "speech_complete", "speech_incomplete", "recognition", "inter_digit")


class Client:
    """`client.feed` is offhook_feed, and `client.OK` is OFFHOOK_OK."""

    def __init__(self, path):
        import cffi

        self.ffi = cffi.FFI()
        self.ffi.cdef(declarations())
        self.NULL = self.ffi.NULL
        self._library = self.ffi.dlopen(str(path))

    def __getattr__(self, name):
        return getattr(self._library, ("OFFHOOK_" if name.isupper() else "offhook_") + name)

    def text(self, pointer):
        return self.ffi.string(pointer).decode()

    @property
    def error(self):
        return self.text(self.last_error())

    def get(self, kind, function, *arguments):
        """Return what a function gives through its last argument."""
        out = self.ffi.new(f"{kind} *")
        assert function(*arguments, out) == self.OK, self.error
        return out[0]

    def make(self, kind, function, *arguments):
        return self.get(f"offhook_{kind} *", function, *arguments)

    def structs(self, function, *arguments):
        found, result = [], self.make("result", function, *arguments)
        while result:
            found.append(result)
            result = result.next
        return found

    def results(self, function, *arguments):
        return [json.loads(self.text(result.json)) for result in self.structs(function, *arguments)]

    def timers(self, **seconds):
        return self.ffi.new("offhook_timers *", dict.fromkeys(TIMERS, DEFAULT) | seconds)

    def options(self, **changes):
        fields = {
            "size": self.ffi.sizeof("offhook_options"),
            "sample_rate": 8000,
            "nbest": 1,
            "terminating_key": b"#",
            "timers": dict.fromkeys(TIMERS, DEFAULT) | changes.pop("timers", {}),
            **dict.fromkeys(("threshold", "beam", "max_active"), DEFAULT),
        }
        return self.ffi.new("offhook_options *", fields | changes)
