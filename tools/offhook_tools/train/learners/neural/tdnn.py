"""The network of `offhook.acoustic.neural` in PyTorch, and its quantisation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from offhook.acoustic.neural import INPUT_GAIN_BITS, MULTIPLIER_BITS, TAPS
from offhook.kernels.costs import NAT
from offhook.kernels.vector import LANES, deinterleave, interleave
from offhook.storage.container import prefixed
from offhook_tools.train.recipes.stage import NeuralSettings
from offhook_tools.train.work.workspace import Arrays

_INPUT_ONE = 1024  # a feature's standard deviation, as the engine holds it
_HEADROOM = 2.0  # over the largest activation seen

_Scaled = tuple[Any, float, float]  # a layer, and the integers that stand for 1.0 in and out of it


def _earlier(rows: Tensor, steps: int, ages: Tensor) -> Tensor:
    """Return each row's predecessor by so many steps, or zero before its example began."""
    if steps == 0:
        return rows
    return rows.roll(steps, 0) * (ages >= steps).to(rows.dtype)[:, None]


class Tdnn(nn.Module):
    deviations: Tensor

    def __init__(self, settings: NeuralSettings, deviations: np.ndarray, states: int) -> None:
        super().__init__()
        self.settings = settings
        width, narrow, blocks = settings.width, settings.bottleneck, len(settings.dilations)
        self.register_buffer("deviations", torch.tensor(deviations, dtype=torch.float32))
        self.first = nn.Linear(settings.stacked * len(deviations), width)
        self.down = nn.ModuleList(nn.Linear(width, narrow, bias=False) for _ in range(blocks + 1))
        self.up = nn.ModuleList(nn.Linear(TAPS * narrow, width) for _ in range(blocks))
        self.last = nn.Linear(narrow, states)

    def forward(self, frames: Tensor, ages: Tensor, peaks: list[float] | None = None) -> Tensor:
        """Map (steps, stride, dimensions) to (steps, states) logits.

        `peaks` receives the largest magnitudes of each `down` output, and last of `hidden`.
        """
        settings = self.settings
        newest = (frames / self.deviations).flatten(1)
        history = [
            _earlier(newest, back, ages) for back in range(-(-settings.stacked // settings.stride))
        ]
        hidden = self.first(torch.cat(history[::-1], 1)[:, -self.first.in_features :]).relu_()
        seen = []
        for block, dilation in enumerate(settings.dilations):
            narrow = self.down[block](hidden)
            taps = torch.cat([_earlier(narrow, tap * dilation, ages) for tap in range(TAPS)], 1)
            hidden = (
                _earlier(hidden, int(block < settings.look_ahead), ages)
                + self.up[block](taps).relu_()
            )
            seen.append(narrow)
        narrow = self.down[-1](hidden)
        if peaks is not None:
            peaks += [float(values.abs().max()) for values in (*seen, narrow, hidden)]
        return self.last(narrow)

    def quantised(self, peaks: np.ndarray, log_priors: np.ndarray) -> Arrays:
        gains = np.rint(_INPUT_ONE * 2**INPUT_GAIN_BITS / self.deviations.numpy())
        arrays = {
            "input_gains": gains.astype(np.int32),
            "dilations": np.array(self.settings.dilations, np.int32),
        }
        for name, layers in self._scaled_layers(peaks).items():
            arrays |= prefixed(name, _quantise(layers, -log_priors if name == "last" else 0.0))
        return arrays

    @torch.no_grad()
    def load_quantised(
        self, arrays: Mapping[str, np.ndarray], peaks: np.ndarray, log_priors: np.ndarray
    ) -> None:
        """Undo `quantised`."""
        self.deviations[:] = torch.from_numpy(
            _INPUT_ONE * 2**INPUT_GAIN_BITS / arrays["input_gains"]
        )
        for name, layers in self._scaled_layers(peaks).items():
            for index, (layer, input_one, output_one) in enumerate(layers):
                steps = arrays[f"{name}.multipliers"][index] * (
                    input_one / output_one / 2**MULTIPLIER_BITS
                )
                weights = deinterleave(arrays[f"{name}.weights"][index]) * steps[:, None]
                layer.weight[:] = torch.from_numpy(
                    weights[: layer.out_features, : layer.in_features]
                )
                if layer.bias is not None:
                    biases = arrays[f"{name}.biases"][index, : layer.out_features] / output_one
                    layer.bias[:] = torch.from_numpy(biases + (log_priors if name == "last" else 0))

    def _scaled_layers(self, peaks: np.ndarray) -> dict[str, list[_Scaled]]:
        *narrow, hidden = 32767 / (_HEADROOM * np.maximum(peaks, 1))
        return {
            "first": [(self.first, _INPUT_ONE, hidden)],
            "down": [(layer, hidden, one) for layer, one in zip(self.down, narrow, strict=True)],
            "up": [(layer, one, hidden) for layer, one in zip(self.up, narrow[:-1], strict=True)],
            "last": [(self.last, narrow[-1], NAT)],
        }


def _quantise(layers: list[_Scaled], extra_bias: np.ndarray | float) -> Arrays:
    """Give each row its own scale."""
    weights, multipliers, biases = [], [], []
    for layer, input_one, output_one in layers:
        values = {key: tensor.double().numpy() for key, tensor in layer.state_dict().items()}
        steps = np.maximum(np.abs(values["weight"]).max(axis=1), 1e-9) / 127
        padding = (0, -len(steps) % LANES)
        weights.append(interleave(np.rint(values["weight"] / steps[:, None]).astype(np.int8)))
        multipliers.append(np.pad(steps * output_one / input_one * 2**MULTIPLIER_BITS, padding))
        biases.append(np.pad((values.get("bias", 0 * steps) + extra_bias) * output_one, padding))
    return {
        "weights": np.stack(weights),
        "multipliers": np.rint(multipliers).astype(np.int32),
        "biases": np.rint(biases).astype(np.int32),
    }
