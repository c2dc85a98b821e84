"""The Muon optimiser, whose orthogonal steps reach in a few epochs what Adam's need many for.

PyTorch's own takes each matrix alone, which here costs a quarter of the training time. This one
cuts them into slabs of one shape, and treats them as a batch.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_QUINTIC = (3.4445, -4.775, 2.0315)  # Keller Jordan's coefficients, which push singular values to 1
_ROUNDS = 5
_ADAM_STEP = 0.2  # the usual size of Adam's steps, so that one learning rate serves both


def orthogonalise(slabs: Tensor) -> Tensor:
    """Bring the singular values of (slabs, rows, more columns) near to one."""
    linear, cubic, quintic = _QUINTIC
    slabs = slabs / slabs.norm(dim=(1, 2), keepdim=True).clamp(min=1e-12)
    for _ in range(_ROUNDS):
        gram = slabs @ slabs.mT
        gram = torch.baddbmm(gram, gram, gram, beta=cubic, alpha=quintic)
        slabs = torch.baddbmm(slabs, gram, slabs, beta=linear)
    return slabs


class Muon(torch.optim.Optimizer):
    """For matrices of (a multiple of rows, width), or of (width, a multiple of rows)."""

    def __init__(
        self,
        matrices: Iterable[Tensor],
        rows: int,
        width: int,
        weight_decay: float,
        dtype: torch.dtype,
    ) -> None:
        super().__init__(matrices, {"lr": 0.0})
        self._slab, self._decay, self._dtype = (rows, width), weight_decay, dtype

    def _slabs(self, matrix: Tensor) -> Tensor:
        """Return a view of the matrix as (slabs, rows, width)."""
        rows, width = self._slab
        if matrix.shape[1] == width:
            return matrix.view(-1, rows, width)
        return matrix.view(width, -1, rows).permute(1, 2, 0)

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        matrices, rate = self.param_groups[0]["params"], self.param_groups[0]["lr"]
        directions = []
        for matrix in matrices:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
            directions.append(self._slabs(matrix.grad.lerp(momentum, _MOMENTUM).to(self._dtype)))
        steps = orthogonalise(torch.cat(directions)).split([len(slabs) for slabs in directions])
        for matrix, step in zip(matrices, steps, strict=True):
            matrix.mul_(1 - rate * self._decay)
            self._slabs(matrix).sub_(step, alpha=rate * _ADAM_STEP * max(self._slab) ** 0.5)
