"""The losses on which a network trains."""

import numpy as np
import torch
from torch import Tensor

from offhook_tools.train.learners.lattice_free import (
    LEAST_LIKELIHOOD,
    UNLABELLED,
    Boost,
    StateBigram,
    mmi_gradient,
)
from offhook_tools.train.learners.neural.state_pairs import log_priors
from offhook_tools.train.learners.neural.teacher import DRAWS
from offhook_tools.train.recipes.stage import NeuralSettings

_MMI_CROSS_ENTROPY = 0.15  # keeps the outputs close to posteriors, on which confidence relies
_LEAST_LIKELIHOOD = torch.tensor(LEAST_LIKELIHOOD)


class Criterion:
    """Works out the gradient at the logits by hand, which takes fewer passes than autograd."""

    def __init__(self, settings: NeuralSettings, pairs: np.ndarray, phones: np.ndarray) -> None:
        self._bigram = StateBigram.of_counts(pairs) if settings.criterion == "mmi" else None
        self._inverse_priors = torch.from_numpy(np.exp(-settings.prior_weight * log_priors(pairs)))
        self._teacher_share, self._boost = settings.teacher_share, Boost(settings.boost, phones)
        self._steps, self._cross_entropy, self._mmi = 0.0, 0.0, 0.0

    def gradient(
        self,
        logits: Tensor,
        labels: np.ndarray,
        path: np.ndarray,
        weights: np.ndarray,
        taught: np.ndarray,
    ) -> Tensor:
        targets = torch.from_numpy(labels).long()
        shares = (targets != UNLABELLED) / targets.shape[1]  # a step's frames share its target
        gradient = logits.softmax(1, dtype=torch.float32)
        chances = gradient.gather(1, targets.clamp_(min=0)).clamp_(min=1e-30)
        self._cross_entropy -= float((chances.log() * shares).sum())
        self._steps += float(shares.sum())
        if self._bigram is not None:
            likelihoods = torch.addcmul(_LEAST_LIKELIHOOD, gradient, self._inverse_priors)
            change = self._sequence_gradient(self._bigram, likelihoods.numpy(), path, taught)
            shares *= _MMI_CROSS_ENTROPY
            gradient = change.addcmul_(gradient, shares.sum(1, keepdim=True))
        else:
            gradient.mul_(shares.sum(1, keepdim=True))
        scales = torch.from_numpy(weights / len(labels))[:, None].to(logits.dtype)
        return gradient.scatter_add_(1, targets, -shares).to(logits.dtype).mul_(scales)

    def _sequence_gradient(
        self, bigram: StateBigram, likelihoods: np.ndarray, path: np.ndarray, taught: np.ndarray
    ) -> Tensor:
        teachers = self._teacher_share if taught.size else 0.0
        change, loss = mmi_gradient(bigram, likelihoods, path, 1 - teachers, self._boost)
        self._mmi += loss
        shares = np.where(path == UNLABELLED, 0, -teachers / DRAWS).astype(np.float32)[:, None]
        drawn = torch.from_numpy(taught).long()
        return torch.from_numpy(change).scatter_add_(
            1, drawn, torch.from_numpy(shares).expand_as(drawn)
        )

    def report(self) -> str:
        text = f"cross-entropy {self._cross_entropy / self._steps:.3f}"
        return text if self._bigram is None else f"{text}, MMI {self._mmi / self._steps:.3f}"
