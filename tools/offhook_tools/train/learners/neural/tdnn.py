"""The network of `offhook.acoustic.neural` in PyTorch."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from offhook.acoustic.neural import TAPS
from offhook.kernels.costs import NAT
from offhook_tools.train.learners.neural.network import (
    INPUT_ONE,
    Network,
    Scaled,
    earlier,
    stack_frames,
)
from offhook_tools.train.recipes.stage import NeuralSettings
from offhook_tools.train.work.workspace import Arrays

_HEADROOM = 2.0  # over the largest activation seen


class Tdnn(Network):
    def __init__(self, settings: NeuralSettings, deviations: np.ndarray, states: int) -> None:
        super().__init__(settings, deviations)
        width, narrow, blocks = settings.width, settings.bottleneck, len(settings.dilations)
        self.first = nn.Linear(settings.stacked * len(deviations), width)
        self.down = nn.ModuleList(nn.Linear(width, narrow, bias=False) for _ in range(blocks + 1))
        self.up = nn.ModuleList(nn.Linear(TAPS * narrow, width) for _ in range(blocks))
        self.last = nn.Linear(narrow, states)

    def forward(self, frames: Tensor, ages: Tensor, peaks: list[float] | None = None) -> Tensor:
        """`peaks` receives the largest magnitudes of each `down` output, and last of `hidden`."""
        settings = self.settings
        hidden = self.first(stack_frames(frames / self.deviations, ages, settings.stacked)).relu_()
        seen = []
        for block, dilation in enumerate(settings.dilations):
            narrow = self.down[block](hidden)
            taps = torch.cat([earlier(narrow, tap * dilation, ages) for tap in range(TAPS)], 1)
            hidden = (
                earlier(hidden, int(block < settings.look_ahead), ages)
                + self.up[block](taps).relu_()
            )
            seen.append(narrow)
        narrow = self.down[-1](hidden)
        if peaks is not None:
            peaks += [float(values.abs().max()) for values in (*seen, narrow, hidden)]
        return self.last(narrow)

    def header(self) -> dict[str, Any]:
        stride, delay = self.settings.stride, self.settings.look_ahead
        return {
            "kind": "neural",
            "stride": stride,
            "delay": delay,
            "stacked": self.settings.stacked,
        }

    def inner_matrices(self) -> list[Tensor]:
        return [p for p in (*self.down.parameters(), *self.up.parameters()) if p.ndim == 2]

    def scaled_layers(self, peaks: np.ndarray) -> dict[str, list[Scaled]]:
        *narrow, hidden = 32767 / (_HEADROOM * np.maximum(peaks, 1))
        return {
            "first": [Scaled(self.first, INPUT_ONE, hidden)],
            "down": [
                Scaled(down, hidden, one) for down, one in zip(self.down, narrow, strict=True)
            ],
            "up": [Scaled(up, one, hidden) for up, one in zip(self.up, narrow[:-1], strict=True)],
            "last": [Scaled(self.last, narrow[-1], NAT)],
        }

    def quantised(self, peaks: np.ndarray, log_priors: np.ndarray) -> Arrays:
        dilations = np.array(self.settings.dilations, np.int32)
        return super().quantised(peaks, log_priors) | {"dilations": dilations}
