"""Training a neural scorer. Workers simulate fresh calls while this process descends."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from offhook.errors import CorpusError
from offhook.model import Model, load_model
from offhook.storage.container import prefixed, section
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.shards import Shard
from offhook_tools.train.learners.learner import Export, Task, chance_of_leaving, pause_states
from offhook_tools.train.learners.neural.batches import (
    UNLABELLED,
    Batches,
    count_states,
    pack_batches,
)
from offhook_tools.train.learners.neural.mmi import StateBigram, mmi_gradient
from offhook_tools.train.learners.neural.muon import Muon
from offhook_tools.train.learners.neural.tdnn import Tdnn
from offhook_tools.train.recipes.stage import NeuralSettings
from offhook_tools.train.work.executors import usable_cores
from offhook_tools.train.work.workspace import Arrays, load_arrays

_WARM_UP_EPOCHS = 0.1
_PEAK_MEMORY = 0.95  # a small corpus does not show the whole range of the activations
_MMI_CROSS_ENTROPY = 0.15  # keeps the outputs close to posteriors, on which confidence relies
_LEAST_LIKELIHOOD = torch.tensor(1e-12)  # so that products of a few stay normal floats


class NeuralLearner:
    def __init__(self, task: Task) -> None:
        self._task, self._settings = task, task.stage.neural or NeuralSettings()
        torch.set_num_threads(max(1, min(task.work.workers, usable_cores()) - 1))
        torch.set_flush_denormal(True)
        self._has_bfloat16 = torch.cpu._is_avx512_bf16_supported()

    def begin(self, source: Source) -> Arrays:
        task, states = self._task, self._task.units.state_count
        pairs, squares, frames = np.zeros((states, states), np.int32), np.float64(0), 0
        for batches in self._batches("counting states", source, 0, task.shards[:24]):
            pairs += count_states(states, batches)
            squares += np.square(batches.frames, dtype=np.float32).sum(axis=(0, 1, 2), dtype=float)
            frames += int(np.count_nonzero(batches.labels != UNLABELLED))
        torch.manual_seed(task.seed)
        network = Tdnn(self._settings, np.maximum(np.sqrt(squares / frames), 8), states)
        if self._settings.start_from:
            self._borrow_layers(network, load_model(self._settings.start_from))
        network.last.bias.data = torch.from_numpy(log_priors(pairs))
        return _stored("network", network.state_dict()) | {"pairs": pairs}

    def _borrow_layers(self, network: Tdnn, donor: Model) -> None:
        """Take all but the output layer, whose states are the donor's own."""
        arrays = section("scorer", donor.arrays)
        theirs = Tdnn(self._settings, network.deviations.numpy(), donor.units.state_count)
        shapes = {name: array.shape for name, array in arrays.items()}
        wanted = theirs.quantised(np.ones(len(self._settings.dilations) + 2), np.zeros(1))
        if any(shapes.get(name) != array.shape for name, array in wanted.items()):
            raise CorpusError(f"start_from: {donor.name} is not a network of this stage's sizes")
        theirs.load_quantised(arrays, arrays["peaks"], np.zeros(1, np.float32))
        theirs.last = network.last
        network.load_state_dict(theirs.state_dict())

    def recover(self, model: Model) -> Arrays:
        arrays, states = section("scorer", model.arrays), self._task.units.state_count
        pairs = np.zeros((states, states), np.int32)
        pairs.flat[arrays["pairs"][0]] = arrays["pairs"][1]
        network = Tdnn(self._settings, np.ones(model.front_end.dimensions), states)
        network.load_quantised(
            arrays, arrays["peaks"], self._settings.prior_weight * log_priors(pairs)
        )
        return _stored("network", network.state_dict()) | {"pairs": pairs, "peaks": arrays["peaks"]}

    def improve(self, checkpoint: Path, iteration: int, source: Source) -> Arrays:
        """Train for one epoch."""
        task, stored = self._task, load_arrays(checkpoint)
        network = self._network(stored)
        optimisers = self._optimisers(network, stored if iteration > 1 else {})
        criterion = _Criterion(self._settings, stored["pairs"])
        draw = int(stored.get("epochs", 0)) + 1
        order = np.random.default_rng([task.seed, draw]).permutation(len(task.shards))
        shards = [task.shards[index] for index in order]
        for done, batches in enumerate(self._batches(f"epoch {iteration}", source, draw, shards)):
            for index, (frames, ages, *labels) in enumerate(zip(*batches, strict=True)):
                epochs = iteration - 1 + (done + (index + 0.5) / len(batches.ages)) / len(shards)
                logits = self._logits(network, frames, ages)
                logits.backward(criterion.gradient(logits.detach(), *labels))
                self._descend(network, optimisers, epochs)
        held_out, peaks = self._check(network, source, stored["pairs"])
        peaks = np.maximum(peaks, stored.get("peaks", 0) * _PEAK_MEMORY)
        task.work.say(f"  epoch {iteration}: {criterion.report()}; set aside: {held_out}")
        arrays = {"pairs": stored["pairs"], "peaks": peaks, "epochs": np.array(draw)}
        for optimiser in optimisers:
            for name, parameter in network.named_parameters():
                arrays |= _stored(f"optimiser.{name}", optimiser.state.get(parameter, {}))
        return arrays | _stored("network", network.state_dict())

    def export(self, checkpoint: Arrays) -> Export:
        settings, pairs = self._settings, checkpoint["pairs"]
        header = {
            "kind": "neural",
            "stride": settings.stride,
            "delay": settings.look_ahead,
            "stacked": settings.stacked,
            "pause_states": pause_states(self._task.units),
            "prior_weight": settings.prior_weight,
        }
        priors = settings.prior_weight * log_priors(pairs)
        arrays = self._network(checkpoint).quantised(checkpoint["peaks"], priors)
        seen = np.flatnonzero(pairs)  # the engine ignores these two; they let training go on
        arrays |= {
            "pairs": np.stack([seen, pairs.flat[seen]]).astype(np.uint32),
            "peaks": checkpoint["peaks"],
        }
        steps = pairs.sum(axis=1)
        return Export(header, arrays, chance_of_leaving(steps - np.diag(pairs), steps))

    def _batches(
        self, description: str, source: Source, draw: int, shards: list[Shard]
    ) -> Iterator[Batches]:
        job = functools.partial(pack_batches, source, self._task.labeller, self._settings, draw)
        return self._task.work.map(description, job, shards)

    def _network(self, stored: Arrays) -> Tdnn:
        network = Tdnn(self._settings, stored["network.deviations"], self._task.units.state_count)
        try:
            network.load_state_dict(_tensors("network", stored))
        except RuntimeError:
            raise CorpusError(
                'a stage with units = "same" must keep the network\'s sizes'
            ) from None
        return network

    def _optimisers(self, network: Tdnn, stored: Arrays) -> list[torch.optim.Optimizer]:
        named = dict(network.named_parameters())
        inner = [p for name, p in named.items() if p.ndim == 2 and name.startswith(("down", "up"))]
        others = [p for p in named.values() if all(p is not matrix for matrix in inner)]
        settings, dtype = self._settings, torch.bfloat16 if self._has_bfloat16 else torch.float32
        optimisers: list[torch.optim.Optimizer] = [
            Muon(inner, settings.bottleneck, settings.width, settings.weight_decay, dtype),
            torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0, fused=True),
        ]
        for name, parameter in named.items():
            if state := _tensors(f"optimiser.{name}", stored):
                optimisers[any(parameter is other for other in others)].state[parameter] = state
        return optimisers

    def _logits(
        self, network: Tdnn, frames: np.ndarray, ages: np.ndarray, peaks: list[float] | None = None
    ) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16, enabled=self._has_bfloat16):
            return network(torch.from_numpy(frames), torch.from_numpy(ages), peaks)

    def _descend(
        self, network: Tdnn, optimisers: list[torch.optim.Optimizer], epochs: float
    ) -> None:
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        first, last = self._settings.learning_rate
        rate = first + (last - first) * epochs / self._task.stage.iterations
        rate *= min(1, epochs / _WARM_UP_EPOCHS)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()

    def _check(self, network: Tdnn, source: Source, pairs: np.ndarray) -> tuple[str, np.ndarray]:
        """Measure the loss on speakers set aside, and the range of each layer's activations."""
        criterion = _Criterion(self._settings, pairs)
        peaks: list[list[float]] = []
        with torch.no_grad():
            for batches in self._batches(
                "checking", source, 0, (self._task.set_aside or self._task.shards)[:1]
            ):
                for frames, ages, *labels in zip(*batches, strict=True):
                    peaks.append([])
                    criterion.gradient(self._logits(network, frames, ages, peaks[-1]), *labels)
        return criterion.report(), np.max(peaks, axis=0)


class _Criterion:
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


def _stored(prefix: str, tensors: dict[str, Tensor]) -> Arrays:
    return prefixed(prefix, {name: tensor.detach().numpy() for name, tensor in tensors.items()})


def _tensors(prefix: str, stored: Arrays) -> dict[str, Tensor]:
    return {name: torch.from_numpy(array) for name, array in section(prefix, stored).items()}
