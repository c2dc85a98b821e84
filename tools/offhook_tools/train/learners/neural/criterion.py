"""The losses on which a network trains."""

import numpy as np
import torch
from torch import Tensor

from offhook_tools.train.learners.lattice_free import UNLABELLED, StateBigram, mmi_gradient
from offhook_tools.train.recipes.stage import NeuralSettings

_MMI_CROSS_ENTROPY = 0.15  # keeps the outputs close to posteriors, on which confidence relies
_LEAST_LIKELIHOOD = torch.tensor(1e-12)  # so that products of a few stay normal floats


class Criterion:
    """Works out the gradient at the logits by hand, which takes fewer passes than autograd."""

    def __init__(self, settings: NeuralSettings, pairs: np.ndarray) -> None:
        self._bigram = StateBigram.of_counts(pairs) if settings.criterion == "mmi" else None
        self._inverse_priors = torch.from_numpy(np.exp(-settings.prior_weight * log_priors(pairs)))
        self._steps, self._cross_entropy, self._mmi = 0.0, 0.0, 0.0

    def gradient(
        self, logits: Tensor, labels: np.ndarray, path: np.ndarray, weights: np.ndarray
    ) -> Tensor:
        targets = torch.from_numpy(labels).long()
        shares = (targets != UNLABELLED) / targets.shape[1]  # a step's frames share its target
        gradient = logits.softmax(1, dtype=torch.float32)
        chances = gradient.gather(1, targets.clamp_(min=0)).clamp_(min=1e-30)
        self._cross_entropy -= float((chances.log() * shares).sum())
        self._steps += float(shares.sum())
        if self._bigram is not None:
            likelihoods = torch.addcmul(_LEAST_LIKELIHOOD, gradient, self._inverse_priors)
            change, loss = mmi_gradient(self._bigram, likelihoods.numpy(), path)
            self._mmi += loss
            shares *= _MMI_CROSS_ENTROPY
            gradient = torch.from_numpy(change).addcmul_(gradient, shares.sum(1, keepdim=True))
        else:
            gradient.mul_(shares.sum(1, keepdim=True))
        scales = torch.from_numpy(weights / len(labels))[:, None].to(logits.dtype)
        return gradient.scatter_add_(1, targets, -shares).to(logits.dtype).mul_(scales)

    def report(self) -> str:
        text = f"cross-entropy {self._cross_entropy / self._steps:.3f}"
        return text if self._bigram is None else f"{text}, MMI {self._mmi / self._steps:.3f}"


def log_priors(pairs: np.ndarray) -> np.ndarray:
    steps = pairs.sum(axis=1) + 1.0
    return np.log(steps / steps.sum()).astype(np.float32)
