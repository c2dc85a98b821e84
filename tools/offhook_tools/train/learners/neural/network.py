"""What the learner needs from each architecture, and the int8 matrices that they all export."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from offhook.acoustic.matrices import INPUT_GAIN_BITS, MULTIPLIER_BITS
from offhook.kernels.lanes import LANES, deinterleave, interleave
from offhook.storage.container import prefixed, section
from offhook_tools.train.recipes.stage import NeuralSettings
from offhook_tools.train.work.workspace import Arrays

INPUT_ONE = 1024  # a feature's standard deviation, as the engine holds it


class Scaled(NamedTuple):
    """A layer, and the integers that stand for 1.0 in and out of it."""

    layer: Any
    input_one: float
    output_one: float


class Network(nn.Module):
    """Maps (steps, stride, dimensions) frames, and each step's age, to (steps, states) logits."""

    deviations: Tensor
    last: nn.Linear

    def __init__(self, settings: NeuralSettings, deviations: np.ndarray) -> None:
        super().__init__()
        self.settings = settings
        self.register_buffer("deviations", torch.tensor(deviations, dtype=torch.float32))

    def header(self) -> dict[str, Any]:
        """Return the kind of scorer that runs this network, and its sizes."""
        raise NotImplementedError

    def inner_matrices(self) -> list[Tensor]:
        """Return those that take orthogonal steps."""
        raise NotImplementedError

    def scaled_layers(self, peaks: np.ndarray) -> dict[str, list[Scaled]]:
        raise NotImplementedError

    def quantised(self, peaks: np.ndarray, log_priors: np.ndarray) -> Arrays:
        gains = np.rint(INPUT_ONE * 2**INPUT_GAIN_BITS / self.deviations.numpy())
        arrays = {"input_gains": gains.astype(np.int32)}
        for name, layers in self.scaled_layers(peaks).items():
            arrays |= prefixed(name, _quantise(layers, -log_priors if name == "last" else 0.0))
        return arrays

    @torch.no_grad()
    def load_quantised(
        self, arrays: Mapping[str, np.ndarray], peaks: np.ndarray, log_priors: np.ndarray
    ) -> None:
        """Undo `quantised`."""
        gains = arrays["input_gains"]
        self.deviations[:] = torch.from_numpy(INPUT_ONE * 2**INPUT_GAIN_BITS / gains)
        for name, layers in self.scaled_layers(peaks).items():
            _restore(layers, section(name, arrays), log_priors if name == "last" else 0.0)


def earlier(rows: Tensor, steps: int, ages: Tensor) -> Tensor:
    """Return each row's predecessor by so many steps, or zero before its example began."""
    if steps == 0:
        return rows
    return rows.roll(steps, 0) * (ages >= steps).to(rows.dtype)[:, None]


def stack_frames(frames: Tensor, ages: Tensor, stacked: int) -> Tensor:
    """Return (steps, stacked * dimensions): each step's newest frames, oldest first."""
    newest, (_, stride, dimensions) = frames.flatten(1), frames.shape
    history = [earlier(newest, back, ages) for back in range(-(-stacked // stride))]
    return torch.cat(history[::-1], 1)[:, -stacked * dimensions :]


def _quantise(layers: list[Scaled], extra_bias: np.ndarray | float) -> Arrays:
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


def _restore(
    layers: list[Scaled], arrays: Mapping[str, np.ndarray], extra_bias: np.ndarray | float
) -> None:
    for index, (layer, input_one, output_one) in enumerate(layers):
        steps = arrays["multipliers"][index] * (input_one / output_one / 2**MULTIPLIER_BITS)
        weights = deinterleave(arrays["weights"][index]) * steps[:, None]
        layer.weight[:] = torch.from_numpy(weights[: layer.out_features, : layer.in_features])
        if layer.bias is not None:
            biases = arrays["biases"][index, : layer.out_features] / output_one
            layer.bias[:] = torch.from_numpy(biases + extra_bias)
