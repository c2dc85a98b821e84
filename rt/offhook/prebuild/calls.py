"""The Python that calls an entry, written out so that no time goes to looking at types."""

import hashlib
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.np.numpy_support import as_dtype

from offhook.prebuild.entries import FAILED, TRUE, leaves


def handle_kind(kind: Any) -> str:
    return "structure-" + hashlib.sha256(str(kind).encode()).hexdigest()[:12]


def python_call(signature: Any) -> str:
    """Return the source of a function `call`, in the names that `kernels/core.py` gives it."""
    list(leaves(signature.return_type))  # refuses what cannot cross
    names = [f"argument{place}" for place in range(len(signature.args))]
    passed = [text for pair in zip(signature.args, names, strict=True) for text in _passed(*pair)]
    reader = _Reader(f"({''.join(name + ', ' for name in names)})")
    is_boolean = signature.return_type == types.boolean
    result = f"status == {TRUE}" if is_boolean else reader.read(signature.return_type)
    crossing = [
        f"    status = function({'words' if reader.words else 'nowhere'}, {', '.join(passed)})",
        f"    if status == {FAILED}:",
        "        raise MemoryError('a kernel could not allocate its arrays')",
    ]
    if reader.words:  # other threads may be in the same call, so each takes words of its own
        taking = ["    try: words = take()", "    except IndexError: words = ffi.new(words_type)"]
        crossing = [*taking, *crossing, f"    result = {result}", "    put_back(words)"]
        result = "result"
    return "\n".join(
        [
            *reader.constants,
            "memory, nowhere, spare = ffi.from_buffer, ffi.NULL, []",
            "take, put_back = spare.pop, spare.append",
            f"words_type = ffi.typeof('int64_t[{reader.words + 1}]')",
            f"def call({', '.join(names)}):",
            *crossing,
            f"    return {result}",
        ]
    )


def _passed(kind: Any, value: str) -> Iterator[str]:
    if isinstance(kind, types.BaseTuple):
        for place, part in enumerate(kind):
            yield from _passed(part, f"{value}[{place}]")
    elif isinstance(kind, types.Bytes):
        yield from (value, f"len({value})")
    elif isinstance(kind, types.Array):
        yield f"memory({value}, require_writable=True)" if kind.mutable else f"memory({value})"
        yield f"len({value})" if kind.ndim == 1 else f"*{value}.shape"
    else:
        yield f"{value}.address" if isinstance(kind, types.StructRef) else value


class _Reader:
    """Writes the expression that makes a result from its words. It keeps `borrowed` alive."""

    def __init__(self, borrowed: str) -> None:
        self.words, self.constants, self._borrowed = 0, list[str](), borrowed

    def read(self, kind: Any) -> str:
        if kind == types.none:
            return "None"
        if isinstance(kind, types.BaseTuple):
            parts = f"({''.join(self.read(part) + ', ' for part in kind)})"
            if not isinstance(kind, types.BaseNamedTuple):
                return parts
            made = kind.instance_class
            named = self._constant(f"imported({made.__module__!r}, {made.__name__!r})")
            return f"{self._constant('tuple.__new__')}({named}, {parts})"
        first, self.words = self.words, self.words + 1
        if isinstance(kind, types.StructRef):
            return f"Handle({handle_kind(kind)!r}, words[{first}], release, {self._borrowed})"
        if isinstance(kind, types.Array):
            self.words += 1 + kind.ndim
            dtype = as_dtype(kind.dtype)
            constant = self._constant(f"np.dtype({dtype.descr if dtype.names else dtype.str!r})")
            owner, address, *shape = (f"words[{place}]" for place in range(first, self.words))
            size = " * ".join([*shape, str(dtype.itemsize)])
            view = f"{address}, {size}, ({', '.join(shape)},), {constant}"
            return f"adopt_array({view}, {owner}, release, {self._borrowed})"
        if kind == types.float64:
            doubles = self._constant("ffi.typeof('double *')")
            return f"ffi.cast({doubles}, words)[{first}]"
        return f"words[{first}]" + " != 0" * isinstance(kind, types.Boolean)

    def _constant(self, expression: str) -> str:
        name = f"constant{len(self.constants)}"
        self.constants.append(f"{name} = {expression}")
        return name
