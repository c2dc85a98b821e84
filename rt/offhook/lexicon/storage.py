"""Text and integers as flat byte arrays, which is all that a lexicon stores."""

import zlib
from collections.abc import Iterable, Mapping

import numpy as np

from offhook.errors import ModelError

Arrays = Mapping[str, np.ndarray]


def damaged(part: str) -> ModelError:
    return ModelError(f"the model's lexicon is damaged ({part}); install or train the model again")


def stored(arrays: Arrays, name: str, dtype: type = np.uint8) -> np.ndarray:
    """Return a flat array that must be there."""
    array = arrays.get(name)
    if array is None or array.dtype != dtype or array.ndim != 1:
        raise damaged(name)
    return array


def pack_lines(lines: Iterable[str]) -> np.ndarray:
    return np.frombuffer("".join(f"{line}\n" for line in lines).encode(), np.uint8)


def unpack_lines(arrays: Arrays, name: str) -> list[str]:
    try:
        return stored(arrays, name).tobytes().decode().split("\n")[:-1]
    except UnicodeError:
        raise damaged(name) from None


def deflate(data: bytes) -> bytes:
    # Spellings and small integers repeat only in short runs, which this strategy leaves to Huffman.
    compressor = zlib.compressobj(9, memLevel=9, strategy=zlib.Z_FILTERED)
    return compressor.compress(data) + compressor.flush()


def inflate(packed: np.ndarray, most: int, name: str) -> bytes:
    """Decompress at most `most` bytes, and verify their checksum."""
    decompressor = zlib.decompressobj()
    try:
        data = decompressor.decompress(packed.tobytes(), most + 1)
    except zlib.error:
        raise damaged(name) from None
    if not decompressor.eof or len(data) > most:
        raise damaged(name)
    return data


def pack_integers(values: np.ndarray) -> np.ndarray:
    """Compress values from 0 to 2**24 - 1: all their low bytes, then any higher ones."""
    width = max(1, (int(values.max()).bit_length() + 7) // 8)
    planes = b"".join((values >> 8 * plane).astype(np.uint8).tobytes() for plane in range(width))
    compressor = zlib.compressobj(9, strategy=zlib.Z_RLE)
    return np.frombuffer(compressor.compress(planes) + compressor.flush(), np.uint8)


def unpack_integers(arrays: Arrays, name: str, count: int, width: int = 3) -> np.ndarray:
    """Return `count` values of at most `width` bytes each, as int32."""
    data = inflate(stored(arrays, name), width * count, name)
    if not data or len(data) % count:
        raise damaged(name)
    low, *higher = np.frombuffer(data, np.uint8).reshape(-1, count)
    values = low.astype(np.int32)
    for plane, part in enumerate(higher, 1):
        values |= part.astype(np.int32) << 8 * plane
    return values
