"""The safetensors files that hold models and networks: checksummed, mapped, written atomically.

The layout is written here because the safetensors library copies arrays when it reads them and
cannot align them to cache lines.
"""

import contextlib
import hashlib
import json
import math
import mmap
import os
import secrets
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from offhook.errors import ModelError, OffhookError

FORMAT_VERSION = 1
_CACHE_LINE = 64
_DTYPE_NAMES = {
    np.dtype(f"<{kind}{size}"): f"{kind.upper()}{8 * size}"
    for kind, sizes in (("i", (1, 2, 4, 8)), ("u", (1, 2, 4, 8)), ("f", (2, 4, 8)))
    for size in sizes
}
_DTYPES = {name: dtype for dtype, name in _DTYPE_NAMES.items()}
_REMEDIES = {"model": "copy or train it again", "network": "compile it again"}

Arrays = Mapping[str, np.ndarray]


class Contents(NamedTuple):
    header: dict[str, Any]
    arrays: Arrays
    checksum: str


def checksum_of(header: Mapping[str, Any], arrays: Arrays) -> str:
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {_DTYPE_NAMES[array.dtype]} {list(array.shape)}".encode())
        digest.update(np.ascontiguousarray(array).ravel().data)
    return digest.hexdigest()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path that becomes `path` only if the block succeeds."""
    temporary = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_container(
    path: str | os.PathLike[str], kind: str, header: Mapping[str, Any], arrays: Arrays
) -> None:
    table: dict[str, Any] = {
        "__metadata__": {
            "kind": f"offhook-{kind}",
            "version": str(FORMAT_VERSION),
            "checksum": checksum_of(header, arrays),
            "header": json.dumps(header, sort_keys=True),
        }
    }
    # The format allows no gaps, so the arrays whose sizes keep the alignment go first.
    order = sorted(arrays, key=lambda name: (-math.gcd(arrays[name].nbytes, _CACHE_LINE), name))
    offset = 0
    for name in order:
        array = arrays[name]
        table[name] = {
            "dtype": _DTYPE_NAMES[array.dtype],
            "shape": array.shape,
            "data_offsets": (offset, offset := offset + array.nbytes),
        }
    text = json.dumps(table).encode()
    text += b" " * (-(len(text) + 8) % _CACHE_LINE)
    try:
        with replacing(Path(path)) as temporary, temporary.open("wb") as file:
            file.write(len(text).to_bytes(8, "little") + text)
            file.writelines(arrays[name].tobytes() for name in order)
    except OSError as error:
        raise ModelError(f"{path}: cannot write the {kind}: {error.strerror}") from None


def is_container(path: Path) -> bool:
    """Tell a model or network from a grammar by its first bytes."""
    try:
        with path.open("rb") as file:
            return file.read(22)[8:] == b'{"__metadata__'
    except (OSError, ValueError):
        return False


def container_kind(path: Path) -> str | None:
    """Return "network" or "model", or None for a file that is neither."""
    if not is_container(path):
        return None
    with path.open("rb") as file:
        return "network" if b'"offhook-network"' in file.read(80) else "model"


@contextlib.contextmanager
def open_container(path: str | os.PathLike[str], kind: str) -> Iterator[Contents]:
    """Map a file. Whatever goes wrong in making sense of it becomes one ModelError."""
    try:
        with Path(path).open("rb") as file:
            if not is_container(Path(path)):
                raise ModelError(f"{path}: not an Offhook {kind}, or damaged; {_REMEDIES[kind]}")
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise ModelError(f"{path}: cannot read the {kind}: {error.strerror}") from None
    with _reporting_damage(path, kind):
        start = 8 + int.from_bytes(data[:8], "little")
        table = json.loads(data[8:start])
        metadata = table.pop("__metadata__")
        found, version = metadata["kind"], int(metadata["version"])
    if found != f"offhook-{kind}":
        raise ModelError(f"{path}: holds an {found!r}, where a {kind} is needed")
    if version > FORMAT_VERSION:
        raise ModelError(
            f"{path}: has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade Offhook"
        )
    with _reporting_damage(path, kind):
        header = json.loads(metadata["header"])
        arrays = {name: _map_array(data, start, entry) for name, entry in table.items()}
        require(checksum_of(header, arrays) == metadata["checksum"], "the checksum is wrong")
        yield Contents(header, arrays, metadata["checksum"])


def _map_array(data: mmap.mmap, start: int, entry: Mapping[str, Any]) -> np.ndarray:
    first, last = entry["data_offsets"]
    require(0 <= first <= last <= len(data) - start, "it is cut short")
    flat = np.frombuffer(memoryview(data)[start + first : start + last], _DTYPES[entry["dtype"]])
    require(flat.flags.aligned, "an array is not aligned")
    return flat.reshape(entry["shape"])


@contextlib.contextmanager
def _reporting_damage(path: str | os.PathLike[str], kind: str) -> Iterator[None]:
    try:
        yield
    except (
        OffhookError,
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        cause = error if isinstance(error, OffhookError) else "its header makes no sense"
        raise ModelError(f"{path}: the {kind} is damaged ({cause}); {_REMEDIES[kind]}") from None


def require(condition: Any, complaint: str) -> None:
    if not condition:
        raise ModelError(complaint)


def checked(
    arrays: Arrays,
    name: str,
    dtype: Any,
    shape: tuple[int | None, ...],
    bounds: tuple[int, int] | None = None,
) -> np.ndarray:
    """Return an array read-only, once its type, shape (None is any size) and values are right."""
    require(name in arrays, f"the array {name} is missing")
    array = np.ascontiguousarray(arrays[name]).view()
    fits = array.ndim == len(shape) and all(
        wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
    )
    require(fits and array.dtype == dtype, f"the array {name} has the wrong type or shape")
    if bounds is not None:
        require(within(array, *bounds), f"the array {name} has a value out of range")
    array.flags.writeable = False
    return array


def within(values: np.ndarray, low: int, high: int) -> bool:
    return values.size == 0 or bool(low <= values.min() and values.max() <= high)


def prefixed(prefix: str, arrays: Arrays) -> dict[str, np.ndarray]:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def section(prefix: str, arrays: Arrays) -> dict[str, np.ndarray]:
    """Undo `prefixed`."""
    start = f"{prefix}."
    return {name.removeprefix(start): a for name, a in arrays.items() if name.startswith(start)}
