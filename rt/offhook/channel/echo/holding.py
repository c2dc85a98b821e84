"""Blocks that may be echo wait a little, since they may also be the soft start of a word."""

from typing import NamedTuple

import numpy as np

from offhook.channel.echo.delay import BLOCK
from offhook.channel.echo.suppression import Suppressor, hide
from offhook.kernels.decorators import frame_kernel, inline_kernel

MOST_HELD = 24  # blocks
_PLACES = MOST_HELD + 1


class Queue(NamedTuple):
    counts: np.ndarray  # how many blocks have `come`, and how many have `gone`
    blocks: np.ndarray  # int16 (_PLACES, BLOCK), a ring
    is_doubtful: np.ndarray  # uint8 (_PLACES,)


def new_queue() -> Queue:
    counts = np.zeros(1, [("come", "i8"), ("gone", "i8")])
    return Queue(counts, np.zeros((_PLACES, BLOCK), np.int16), np.zeros(_PLACES, np.uint8))


@inline_kernel
def held(queue: Queue) -> int:
    return queue.counts[0].come - queue.counts[0].gone


@frame_kernel
def hold(queue: Queue, block: np.ndarray, is_doubtful: bool) -> None:
    place = queue.counts[0].come % _PLACES
    for k in range(BLOCK):
        queue.blocks[place, k] = block[k]
    queue.is_doubtful[place] = is_doubtful
    queue.counts[0].come += 1


@inline_kernel
def clear_doubts(queue: Queue) -> None:
    for place in range(_PLACES):
        queue.is_doubtful[place] = False


@frame_kernel
def release(queue: Queue, suppressor: Suppressor, most: int, out: np.ndarray) -> int:
    """Write the blocks that need not wait, and hide those beyond `most`. Count the samples."""
    counts, count = queue.counts[0], 0
    while held(queue):
        place = counts.gone % _PLACES
        if queue.is_doubtful[place]:
            if held(queue) <= most:
                break
            hide(suppressor, queue.blocks[place])
        for k in range(BLOCK):
            out[count + k] = queue.blocks[place, k]
        counts.gone, count = counts.gone + 1, count + BLOCK
    return count
