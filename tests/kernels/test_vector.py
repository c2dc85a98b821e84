"""The 16-lane operations against NumPy."""

import numba
import numpy as np
import pytest

from offhook.kernels.decorators import kernel
from offhook.kernels.vector import greater, lesser, load, scaled, store

RNG = np.random.default_rng(0)
EDGES = [0, 1, -1, 2**31 - 1, -(2**31), 32767, -32768, 65536]
ONE, OTHER = (
    np.array([*RNG.permutation(EDGES), *RNG.integers(-(2**31), 2**31, 8)], np.int32) for _ in "ab"
)


@kernel
def _arithmetic(one, other, out):
    first, second = load(one, 0), load(other, 0)
    store(out[0], 0, first + second)
    store(out[1], 0, first * second)
    store(out[2], 0, first * 3 + 5 >> 4)
    store(out[3], 0, lesser(first, second))
    store(out[4], 0, greater(first, -7))
    store(out[5], 0, scaled(first, second, 20, 1 << 19))
    store(out[6], 0, scaled(first, 12345, 32, 0))


@kernel
def _copy(source, start, target):
    store(target, 0, load(source, start))


def test_lanes_wrap_like_int32_and_scale_through_64_bits():
    out, wide = np.zeros((7, 16), np.int32), ONE.astype(np.int64)
    _arithmetic(ONE, OTHER, out)
    expected = [
        ONE + OTHER,
        ONE * OTHER,
        ONE * np.int32(3) + np.int32(5) >> 4,
        np.minimum(ONE, OTHER),
        np.maximum(ONE, -7),
        (wide * OTHER + (1 << 19) >> 20).astype(np.int32),
        (wide * 12345 >> 32).astype(np.int32),
    ]
    assert out.tolist() == np.array(expected).tolist()


@pytest.mark.parametrize(
    ("stored", "wanted"),
    [(np.uint8, np.int32), (np.int16, np.int32), (np.int32, np.int16), (np.int32, np.uint8)],
)
def test_a_load_keeps_the_sign_and_a_store_the_low_bits(stored, wanted):
    source, target = np.append(OTHER[:3], ONE).astype(stored), np.zeros(17, wanted)
    _copy(source, 3, target)
    assert target.tolist() == [*source[3:].astype(wanted).tolist(), 0]


def test_an_array_that_lanes_cannot_hold_is_refused():
    with pytest.raises(numba.TypingError):
        _copy(np.zeros(16, np.float32), 0, np.zeros(16, np.int32))
