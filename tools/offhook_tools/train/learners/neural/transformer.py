"""The network of `offhook.acoustic.transformer` in PyTorch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import gelu, pad

from offhook.acoustic.attention import HEAD, HIDDEN_ONE, ONE, SPAN
from offhook.acoustic.transformer import CHUNK, EXPANSION, GELU_LIMIT, PERIOD, STACKED, STRIDE, TAPS
from offhook.kernels.costs import NAT
from offhook_tools.train.learners.neural.network import INPUT_ONE, Network, Scaled, stack_frames
from offhook_tools.train.recipes.stage import TRANSFORMER_BLOCK, NeuralSettings
from offhook_tools.train.work.workspace import Arrays

_PAST = SPAN - 2 * CHUNK  # steps before its own chunk that a step can see
_KEYS = _PAST + TRANSFORMER_BLOCK + CHUNK


def _windows(rows: Tensor) -> Tensor:
    """Return (blocks, _KEYS, columns): the rows that each block of steps might attend to."""
    block = TRANSFORMER_BLOCK
    blocks = pad(rows, (0, 0, block, block)).view(-1, block, rows.shape[1])
    return torch.cat([blocks[:-2, block - _PAST :], blocks[1:-1], blocks[2:, :CHUNK]], 1)


def _masks(ages: Tensor) -> tuple[Tensor, Tensor]:
    """Which keys each step sees, in a layer that does not look ahead and in one that does."""
    examples = (ages == 0).cumsum(0)[:, None]
    is_own = examples.view(-1, TRANSFORMER_BLOCK, 1) == _windows(examples).mT
    chunks = torch.arange(TRANSFORMER_BLOCK)[:, None] // CHUNK * CHUNK
    places = torch.arange(_KEYS) - chunks
    seen = (is_own & (places >= 0))[:, None]
    return seen & (places < SPAN - CHUNK), seen & (places < SPAN)


class _Layer(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.attention_norm, self.expansion_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.query, self.key_value = nn.Linear(width, width), nn.Linear(width, 2 * width)
        self.merge = nn.Linear(width, width)
        self.expand = nn.Linear(width, EXPANSION * width)
        self.contract = nn.Linear(EXPANSION * width, width)

    def forward(self, hidden: Tensor, mask: Tensor) -> Tensor:
        normal = self.attention_norm(hidden).to(mask.dtype)
        queries = self.query(normal).view(len(mask), TRANSFORMER_BLOCK, -1, HEAD).transpose(1, 2)
        pairs = _windows(self.key_value(normal)).view(len(mask), _KEYS, 2, -1, HEAD)
        keys, values = pairs.permute(2, 0, 3, 1, 4)
        # On a CPU, PyTorch's fused attention takes longer over windows as short as these.
        heard = (queries * HEAD**-0.5 @ keys.mT).add_(mask).softmax(3) @ values
        hidden = hidden + self.merge(heard.transpose(1, 2).reshape(hidden.shape))
        wide = self.expand(self.expansion_norm(hidden))
        wide.data.clamp_(max=GELU_LIMIT / ONE)  # as the engine does; too rare to need a gradient
        return hidden + self.contract(gelu(wide))


class Transformer(Network):
    def __init__(self, settings: NeuralSettings, deviations: np.ndarray, states: int) -> None:
        super().__init__(settings, deviations)
        width = settings.width
        self.first = nn.Linear(TAPS * len(deviations), width)
        self.second = nn.Linear(TAPS * width, width)
        self.layers = nn.ModuleList(_Layer(width) for _ in range(settings.layers))
        self.last_norm, self.last = nn.LayerNorm(width), nn.Linear(width, states)
        self.positions = nn.Parameter(_sinusoids(width))

    def forward(self, frames: Tensor, ages: Tensor, peaks: list[float] | None = None) -> Tensor:
        stack = stack_frames(frames / self.deviations, ages, STACKED)
        taps = stack.unfold(1, self.first.in_features, len(self.deviations))
        hidden = gelu(self.second(gelu(self.first(taps)).flatten(1)))
        masks = [torch.where(mask, 0, -torch.inf).to(hidden.dtype) for mask in _masks(ages)]
        hidden = hidden + self._positions(ages)
        for index, layer in enumerate(self.layers):
            hidden = layer(hidden, masks[index < self.settings.look_ahead])
        return self.last(self.last_norm(hidden))

    def _positions(self, ages: Tensor) -> Tensor:
        """An answer may come at any time in a call, so training starts each at a random one."""
        if self.training:
            ages = ages + CHUNK * torch.randint(PERIOD, (len(ages) + 1,))[(ages == 0).cumsum(0)]
        return self.positions.index_select(0, ages % PERIOD)

    def header(self) -> dict[str, Any]:
        return {"kind": "transformer", "stride": STRIDE, "look_ahead": self.settings.look_ahead}

    def inner_matrices(self) -> list[Tensor]:
        return [self.second.weight, *(p for p in self.layers.parameters() if p.ndim == 2)]

    def scaled_layers(self, peaks: np.ndarray) -> dict[str, list[Scaled]]:
        one, hidden = ONE, HIDDEN_ONE
        outputs = {"query": one, "key_value": one, "merge": hidden}
        outputs |= {"expand": one, "contract": hidden}
        return {
            "first": [Scaled(self.first, INPUT_ONE, one)],
            "second": [Scaled(self.second, one, one)],
            **{
                name: [Scaled(getattr(layer, name), one, output) for layer in self.layers]
                for name, output in outputs.items()
            },
            "last": [Scaled(self.last, one, NAT)],
        }

    def _norms(self) -> list[nn.LayerNorm]:
        return [module for module in self.modules() if isinstance(module, nn.LayerNorm)]

    def quantised(self, peaks: np.ndarray, log_priors: np.ndarray) -> Arrays:
        norms = [torch.stack([norm.weight, norm.bias]).detach() for norm in self._norms()]
        return super().quantised(peaks, log_priors) | {
            "norms": np.rint(np.stack(norms) * HIDDEN_ONE).astype(np.int32),
            "positions": (self.positions.detach() * ONE).round().short().numpy(),
        }

    @torch.no_grad()
    def load_quantised(
        self, arrays: Mapping[str, np.ndarray], peaks: np.ndarray, log_priors: np.ndarray
    ) -> None:
        super().load_quantised(arrays, peaks, log_priors)
        for norm, stored in zip(self._norms(), arrays["norms"] / HIDDEN_ONE, strict=True):
            norm.weight[:], norm.bias[:] = torch.from_numpy(stored)
        self.positions[:] = torch.from_numpy(arrays["positions"] / ONE)


def _sinusoids(width: int) -> Tensor:
    """Whisper's positions. Its attention needs them exactly, but soon learns where they repeat."""
    angles = torch.outer(torch.arange(PERIOD), torch.logspace(0, -4, width // 2))
    return torch.cat([angles.sin(), angles.cos()], 1)
