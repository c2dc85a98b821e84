"""The frequency response of a simulated line, as second-order sections designed in closed form.

A section is (b0, b1, b2, a1, a2). Each is the bilinear transform of an analogue prototype.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from offhook.kernels.decorators import kernel

RATE = 8000

Section = tuple[float, float, float, float, float]
Signal = NDArray[np.float32]

_SECTIONS_A_PASS = 4
_WIRE: Section = (1, 0, 0, 0, 0)


def high_pass(edge_hz: float, order: int) -> list[Section]:
    """A Butterworth filter of even order, 3 dB down at the edge."""
    return [_section((1, 0, 0), (1, damping, 1), _warp(edge_hz)) for damping in _dampings(order)]


def low_pass(edge_hz: float, order: int) -> list[Section]:
    """A Butterworth filter of even order, 3 dB down at the edge."""
    return [_section((0, 0, 1), (1, damping, 1), _warp(edge_hz)) for damping in _dampings(order)]


def resonance(centre_hz: float, gain_db: float, quality: float) -> Section:
    root = 10 ** (gain_db / 40)
    return _section((1, root / quality, 1), (1, 1 / (root * quality), 1), _warp(centre_hz))


def tilt(gain_db: float) -> Section:
    """A first-order slope that is `gain_db` higher at 3,400 Hz than at 300 Hz."""
    low, high = _warp(300), _warp(3400)
    gain, span, centre = 10 ** (gain_db / 20), high / low, math.sqrt(low * high)
    # The prototype is (spread * s + 1) / (s + spread).
    spread = math.sqrt((gain * span - 1) / (span - gain))
    a0 = 1 + spread * centre
    return (spread + centre) / a0, (centre - spread) / a0, 0, (spread * centre - 1) / a0, 0


def cascade(sections: list[Section]) -> Signal:
    """Pack sections for `apply_cascade`: shape (passes, 4, 5)."""
    padding = [_WIRE] * (-len(sections) % _SECTIONS_A_PASS)
    return np.array(sections + padding, np.float32).reshape(-1, _SECTIONS_A_PASS, 5)


@kernel
def apply_cascade(passes: Signal, signal: Signal) -> None:
    """Filter in place. Four sections run together, so that each hides the others' latency."""
    zero = np.float32(0)
    for rows in passes:
        first, second = _coefficients(rows[0]), _coefficients(rows[1])
        third, fourth = _coefficients(rows[2]), _coefficients(rows[3])
        state1 = state2 = state3 = state4 = (zero, zero)
        for time in range(len(signal)):
            value, state1 = _step(first, state1, signal[time])
            value, state2 = _step(second, state2, value)
            value, state3 = _step(third, state3, value)
            signal[time], state4 = _step(fourth, state4, value)


@kernel
def _coefficients(row: Signal) -> Section:
    return row[0], row[1], row[2], row[3], row[4]


@kernel
def _step(section: Section, state: tuple[Any, Any], value: Any) -> tuple[Any, tuple[Any, Any]]:
    b0, b1, b2, a1, a2 = section
    output = b0 * value + state[0]
    # Without the trickle, the state would decay in silence to denormal numbers, which are slow.
    trickle = np.float32(1e-15)
    return output, (b1 * value + state[1] - a1 * output, b2 * value + trickle - a2 * output)


def _warp(hz: float) -> float:
    return math.tan(math.pi * hz / RATE)


def _dampings(order: int) -> list[float]:
    return [2 * math.cos(math.pi * (pair + 0.5) / order) for pair in range(order // 2)]


def _section(zeros: tuple[float, ...], poles: tuple[float, ...], warped: float) -> Section:
    """Transform a ratio of quadratics in s, highest power first, and move s = j to `warped`."""

    def transform(square: float, linear: float, constant: float) -> tuple[float, float, float]:
        linear, constant = linear * warped, constant * warped**2
        return square + linear + constant, 2 * (constant - square), square - linear + constant

    (b0, b1, b2), (a0, a1, a2) = transform(*zeros), transform(*poles)
    return b0 / a0, b1 / a0, b2 / a0, a1 / a0, a2 / a0
