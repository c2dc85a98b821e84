"""Training a neural scorer. Workers simulate fresh calls while this process descends."""

import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from offhook.errors import CorpusError
from offhook.model import Model, load_model
from offhook.storage.container import prefixed, section
from offhook_tools.train.data.examples import SimulatedSource, Source
from offhook_tools.train.learners.lattice_free import UNLABELLED, StateBigram
from offhook_tools.train.learners.learner import (
    Export,
    Task,
    chance_of_leaving,
    pause_states,
    phones_of_states,
)
from offhook_tools.train.learners.neural.batches import (
    Batches,
    Turn,
    count_states,
    pack_batches,
    repeated,
)
from offhook_tools.train.learners.neural.criterion import Criterion
from offhook_tools.train.learners.neural.muon import Muon
from offhook_tools.train.learners.neural.network import Network
from offhook_tools.train.learners.neural.state_pairs import log_priors, packed, pairs_of
from offhook_tools.train.learners.neural.tdnn import Tdnn
from offhook_tools.train.learners.neural.teacher import Teacher
from offhook_tools.train.learners.neural.transformer import Transformer
from offhook_tools.train.learners.neural.whisper import start_from_whisper
from offhook_tools.train.recipes.network_sizes import network_sizes
from offhook_tools.train.recipes.stage import NeuralSettings
from offhook_tools.train.work.executors import usable_cores
from offhook_tools.train.work.workspace import Arrays, load_arrays

_ARCHITECTURES = {"tdnn": Tdnn, "transformer": Transformer}
_WARM_UP_ITERATIONS = 0.1
_PEAK_MEMORY = 0.95  # a small corpus does not show the whole range of the activations
_SURVEYED_SHARDS = 3
_TRANSFORMER_SLAB = 64  # rows: those of one head


class NeuralLearner:
    def __init__(self, task: Task) -> None:
        self._task, self._settings = task, task.stage.neural or NeuralSettings()
        spared = self._settings.architecture == "tdnn"  # only it takes calls as fast as they come
        torch.set_num_threads(max(1, min(task.work.workers, usable_cores()) - spared))
        torch.set_flush_denormal(True)
        # The check is private to PyTorch, so a later release may lack it.
        self._has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()

    def begin(self, source: Source) -> Arrays:
        task, states = self._task, self._task.units.state_count
        pairs, heard = np.zeros((states, states), np.int32), []
        turns = [Turn(shard) for shard in task.shards[:_SURVEYED_SHARDS]]
        for batches in self._batches("counting states", source, turns):
            pairs += count_states(states, batches)
            heard.append(batches.frames[(batches.labels != UNLABELLED).all(axis=2), 0])
        features = np.concatenate(heard, dtype=np.float32)
        torch.manual_seed(task.seed)
        network = self._untrained(np.sqrt(np.square(features).mean(axis=0, dtype=float)).clip(8))
        if donor := self._settings.start_from:
            if isinstance(network, Transformer) and "whisper" in donor.lower():
                start_from_whisper(network, donor, task.front_end, task.prior, features)
            else:
                self._borrow_layers(network, load_model(donor))
        network.last.bias.data = torch.from_numpy(log_priors(pairs))
        return _stored("network", network.state_dict()) | {"pairs": pairs}

    def _untrained(self, deviations: np.ndarray, states: int | None = None) -> Network:
        kind = _ARCHITECTURES[self._settings.architecture]
        return kind(self._settings, deviations, states or self._task.units.state_count)

    def _borrow_layers(self, network: Network, donor: Model) -> None:
        """Take all but the output layer, whose states are the donor's own."""
        sizes = network_sizes(donor)
        is_alike = sizes and sizes.items() <= self._settings.sizes.items()
        if not is_alike or donor.front_end.dimensions != len(network.deviations):
            raise CorpusError(f"start_from: {donor.name} is not a network of this stage's sizes")
        arrays = section("scorer", donor.arrays)
        theirs = self._untrained(network.deviations.numpy(), donor.units.state_count)
        theirs.load_quantised(arrays, arrays["peaks"], np.zeros(1, np.float32))
        theirs.last = network.last
        network.load_state_dict(theirs.state_dict())

    def recover(self, model: Model) -> Arrays:
        arrays, pairs = section("scorer", model.arrays), pairs_of(model)
        header, network = (
            model.header["scorer"],
            self._untrained(np.ones(model.front_end.dimensions)),
        )
        network.load_quantised(arrays, arrays["peaks"], header["prior_weight"] * log_priors(pairs))
        progress = {
            "pairs": pairs,
            "peaks": arrays["peaks"],
            "shards": np.array(header.get("shards", 0)),
        }
        return _stored("network", network.state_dict()) | progress

    def improve(self, checkpoint: Path, iteration: int, source: Source) -> Arrays:
        """Train on the next shards of an endless round of shuffled epochs."""
        task, stored = self._task, load_arrays(checkpoint)
        network, pairs = self._network(stored), stored["pairs"]
        optimisers = self._optimisers(network, stored if iteration > 1 else {})
        criterion = self._criterion(pairs)
        first, count = (
            int(stored.get("shards", 0)),
            self._settings.iteration_shards or len(task.shards),
        )
        torch.manual_seed(task.seed + first)
        name = f"{'iteration' if self._settings.iteration_shards else 'epoch'} {iteration}"
        turns = [self._turn(number) for number in range(first, first + count)]
        shards, done = _counted(self._batches(name, self._taught(source, pairs), turns), pairs), 0.0
        rng = np.random.default_rng([task.seed, first])
        for (frames, ages, *labels), share in repeated(shards, self._settings.repeats, rng):
            logits = self._logits(network, frames, ages)
            logits.backward(criterion.gradient(logits.detach(), *labels))
            self._descend(network, optimisers, iteration - 1 + (done + share / 2) / count)
            done += share
        held_out, peaks = self._check(network, source, pairs)
        peaks = np.maximum(peaks, stored.get("peaks", 0) * _PEAK_MEMORY)
        task.work.say(f"  {name}: {criterion.report()}; set aside: {held_out}")
        arrays = {"pairs": pairs, "peaks": peaks, "shards": np.array(first + count)}
        for optimiser in optimisers:
            for name, parameter in network.named_parameters():
                arrays |= _stored(f"optimiser.{name}", optimiser.state.get(parameter, {}))
        return arrays | _stored("network", network.state_dict())

    def export(self, checkpoint: Arrays) -> Export:
        if self._task.partner:
            other, share = self.recover(self._task.partner), self._task.stage.average_share
            checkpoint = _averaged(checkpoint, other, share)
        settings, pairs, network = self._settings, checkpoint["pairs"], self._network(checkpoint)
        header = network.header() | {
            "pause_states": pause_states(self._task.units),
            "prior_weight": settings.prior_weight,
            "boost": settings.boost,
            "shards": int(checkpoint["shards"]),  # so that further training draws other calls
        }
        arrays = network.quantised(checkpoint["peaks"], settings.prior_weight * log_priors(pairs))
        arrays |= {"pairs": packed(pairs), "peaks": checkpoint["peaks"]}
        steps = pairs.sum(axis=1)
        return Export(header, arrays, chance_of_leaving(steps - np.diag(pairs), steps))

    def _criterion(self, pairs: np.ndarray) -> Criterion:
        return Criterion(self._settings, pairs, phones_of_states(self._task.units))

    def _taught(self, source: Source, pairs: np.ndarray) -> Source:
        if not (name := self._task.stage.teacher):
            return source
        assert isinstance(source, SimulatedSource)
        teacher = Teacher(name, StateBigram.of_counts(pairs), self._settings.stride)
        return dataclasses.replace(source, teacher=teacher)

    def _turn(self, number: int) -> Turn:
        shards = self._task.shards
        epoch, place = divmod(number, len(shards))
        order = np.random.default_rng([self._task.seed, epoch + 1]).permutation(len(shards))
        return Turn(shards[order[place]], epoch + 1)

    def _batches(self, description: str, source: Source, turns: list[Turn]) -> Iterator[Batches]:
        job = functools.partial(pack_batches, source, self._task.labeller, self._settings)
        return self._task.work.map(description, job, turns)

    def _network(self, stored: Arrays) -> Network:
        network = self._untrained(stored["network.deviations"])
        network.load_state_dict(_tensors("network", stored))
        return network

    def _optimisers(self, network: Network, stored: Arrays) -> list[torch.optim.Optimizer]:
        named, inner = dict(network.named_parameters()), network.inner_matrices()
        others = [p for p in named.values() if all(p is not matrix for matrix in inner)]
        settings, dtype = self._settings, torch.bfloat16 if self._has_bfloat16 else torch.float32
        rows = settings.bottleneck if isinstance(network, Tdnn) else _TRANSFORMER_SLAB
        optimisers: list[torch.optim.Optimizer] = [
            Muon(inner, rows, settings.width, settings.weight_decay, dtype),
            torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0, fused=True),
        ]
        for name, parameter in named.items():
            if state := _tensors(f"optimiser.{name}", stored):
                optimisers[any(parameter is other for other in others)].state[parameter] = state
        return optimisers

    def _logits(
        self,
        network: Network,
        frames: np.ndarray,
        ages: np.ndarray,
        peaks: list[float] | None = None,
    ) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16, enabled=self._has_bfloat16):
            return network(torch.from_numpy(frames), torch.from_numpy(ages), peaks)

    def _descend(
        self, network: Network, optimisers: list[torch.optim.Optimizer], iterations: float
    ) -> None:
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        first, last = self._settings.learning_rate
        rate = first + (last - first) * iterations / self._task.stage.iterations
        rate *= min(1, iterations / _WARM_UP_ITERATIONS)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()

    def _check(self, network: Network, source: Source, pairs: np.ndarray) -> tuple[str, np.ndarray]:
        """Measure the loss on speakers set aside, and the range of each layer's activations."""
        criterion = self._criterion(pairs)
        peaks: list[list[float]] = []
        network.eval()
        with torch.no_grad():
            shard = (self._task.set_aside or self._task.shards)[0]
            for batches in self._batches("checking", source, [Turn(shard)]):
                for frames, ages, *labels in zip(*batches, strict=True):
                    peaks.append([])
                    criterion.gradient(self._logits(network, frames, ages, peaks[-1]), *labels)
        return criterion.report(), np.max(peaks, axis=0)


def _counted(shards: Iterator[Batches], pairs: np.ndarray) -> Iterator[Batches]:
    for batches in shards:
        pairs += count_states(len(pairs), batches)
        yield batches


def _averaged(own: Arrays, other: Arrays, share: float) -> Arrays:
    """Two ends of one descent lie in one basin, whose middle generalises better than either."""
    names = [name for name in other if name.startswith("network.")]
    means = {name: (1 - share) * own[name] + share * other[name] for name in names}
    return own | means | {"peaks": np.maximum(own["peaks"], other["peaks"])}


def _stored(prefix: str, tensors: dict[str, Tensor]) -> Arrays:
    return prefixed(prefix, {name: tensor.detach().numpy() for name, tensor in tensors.items()})


def _tensors(prefix: str, stored: Arrays) -> dict[str, Tensor]:
    return {name: torch.from_numpy(array) for name, array in section(prefix, stored).items()}
