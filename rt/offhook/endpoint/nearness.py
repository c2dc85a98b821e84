"""Telling the caller from a talker in the room, by how loud each is.

Levels are natural logarithms of a frame's mean square, in Q7, before any emphasis.
"""

from typing import Any

import numpy as np

from offhook.channel.activity import DECIBEL
from offhook.frontend.spectrum import floored_log
from offhook.kernels.decorators import frame_kernel, inline_kernel
from offhook.kernels.portable import portable

FULL_SCALE = round(20 * np.log10(32768) * DECIBEL)
_AUDIBLE = FULL_SCALE - round(70 * DECIBEL)  # just over G.711's smallest step
_RING = 64  # frames; more than any scorer lags, with those of `_EARLIER`
_HELD = 5  # frames for which a level must last, so that a click has none
_EARLIER = 25  # frames: a vowel swells for so long
_TRAILING = 15  # frames after a vowel, in which its consonants may be faint
_NEARER, _MUCH_NEARER = round(7 * DECIBEL), round(10 * DECIBEL)
_OVER_AMBIENT = round(6 * DECIBEL)
_OVER_BYSTANDER = round(3 * DECIBEL)
_LIKE_BYSTANDER = round(6 * DECIBEL)  # over the peak so far, which a later syllable may pass
# Under the caller's peak. A last digit is often `_SOFT`, so no bystander makes that a pause.
_SOFT, _LOUD, _FAR, _CONSONANT = (round(decibels * DECIBEL) for decibels in (14, 16, 20, 35))

# Whose a frame's sound is. One that is MASKED may be a bystander's, or a soft one of the caller's.
NEAR, MASKED, FAR = range(3)

NEARNESS = np.dtype(
    [
        ("levels", "i2", _RING),
        ("held", "i2", _RING),  # the least of the last `_HELD` levels
        ("frames", "i8"),
        ("peak", "i8"),  # the most that was held since the utterance's voice began
        ("earlier_peak", "i8"),  # the same, up to `_EARLIER` frames ago
        ("bystander", "i8"),  # the peak of a voice that gave way to a nearer one, or 0
        ("near_at", "i8"),  # the last frame that was loud enough to be the caller's
        ("sound_at", "i8"),  # and the last that was loud enough for one of their consonants
        ("ambient", "i8"),  # the fading peak of what came before any voice
        ("began", "i8"),  # the first frame that counts for the peaks
    ]
)


@portable
def is_inaudible(peak: int) -> bool:
    """Features ignore the level, so a line's last bits can look like a word. 0 is not measured."""
    return 0 < peak < _AUDIBLE


@inline_kernel
def forget_voices(near: Any) -> None:
    near.peak = near.earlier_peak = near.bystander = near.ambient = 0
    near.near_at = near.sound_at = near.began = near.frames


@frame_kernel
def measure_frame(near: Any, samples: np.ndarray, has_voice: bool, is_ambient: bool) -> None:
    """Take the newest window. Until the search `has_voice`, the peaks are only the latest."""
    energy: Any = 0
    for n in range(len(samples)):
        energy += np.int64(samples[n]) * np.int64(samples[n])
    now = near.frames = near.frames + 1
    held = near.levels[now % _RING] = floored_log(energy // len(samples), 0)
    for back in range(1, _HELD):
        held = min(held, near.levels[(now - back) % _RING])
    near.held[now % _RING] = held
    if is_ambient:
        near.ambient = max(near.ambient - 1, near.held[(now - _EARLIER) % _RING])
    if not has_voice:
        near.peak = near.earlier_peak = 0
        near.began = max(near.began, now - _EARLIER)
        for frame in range(near.began + 1, now):
            near.peak = max(near.peak, near.held[frame % _RING])
    elif now - _EARLIER > near.began:
        near.earlier_peak = max(near.earlier_peak, near.held[(now - _EARLIER) % _RING])
    near.peak = max(near.peak, held)
    gate = near.bystander + _OVER_BYSTANDER if near.bystander else near.peak - _FAR
    if near.levels[now % _RING] >= min(gate, near.peak - _SOFT):
        near.near_at = now
    if near.levels[now % _RING] >= near.peak - _CONSONANT:
        near.sound_at = now


@inline_kernel
def distance_of(near: Any, lag: int) -> int:
    """The step so far back is FAR if the caller is silent from a little before it until now."""
    if near.frames - near.near_at > lag + _TRAILING:
        return FAR
    if not near.bystander:
        return NEAR
    gate = min(near.bystander + _LIKE_BYSTANDER, near.peak - _SOFT)
    for back in range(max(0, lag - 1), lag + 2):
        if near.levels[(near.frames - back) % _RING] >= gate:
            return NEAR
    return MASKED


@inline_kernel
def is_loud(near: Any, lag: int) -> bool:
    """Whether the frame so far back is too loud for anything but the caller's voice."""
    others = max(near.bystander + _OVER_BYSTANDER, near.ambient + _OVER_AMBIENT)
    return near.levels[(near.frames - lag) % _RING] >= max(near.peak - _LOUD, others)


@inline_kernel
def has_sound_since(near: Any, lag: int) -> bool:
    """Whether any of so many newest frames may begin a word. None may, if none is measured."""
    return near.peak > 0 and near.frames - near.sound_at < lag


@inline_kernel
def is_bystander(near: Any) -> bool:
    """Whether the newest frame is of a voice that has given way."""
    return near.bystander > 0 and near.frames - near.near_at > _HELD


@inline_kernel
def stands_out(near: Any) -> bool:
    """Whether the latest sound is louder than what led up to it, which music seldom is."""
    for back in range(_EARLIER):
        if near.held[(near.frames - back) % _RING] > near.ambient + _OVER_AMBIENT:
            return True
    return False


@inline_kernel
def is_outspoken(near: Any) -> bool:
    """Whether the newest frames are of a nearer voice than all that came before."""
    return near.earlier_peak > 0 and near.held[near.frames % _RING] >= near.earlier_peak + _NEARER


@inline_kernel
def drowns(near: Any, peak: int) -> bool:
    """Whether the newest frames are of a much nearer voice, after only the one with that peak."""
    is_first = 0 < near.earlier_peak <= peak + _OVER_BYSTANDER
    return is_first and near.held[near.frames % _RING] >= peak + _MUCH_NEARER


@inline_kernel
def is_as_near(near: Any, peak: int) -> bool:
    """Whether a voice with that peak may be the one of this utterance."""
    return near.peak < peak + _NEARER


@inline_kernel
def give_way(near: Any) -> None:
    """Take what came before for a bystander."""
    near.bystander, near.earlier_peak, near.began = near.earlier_peak, 0, near.frames - _HELD
