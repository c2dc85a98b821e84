"""What int8 costs: a network's float checkpoint against its model, through the same search.

    python -m bench.quantisation MODEL CHECKPOINT FOLDER...

The checkpoint is the last `iteration-N.npz` in the work folder of the model's last stage.
"""

import argparse
from pathlib import Path

import numpy as np
import torch

import offhook
from bench.accuracy.compare import Offhook, measure
from bench.report import print_heading, print_row
from bench.tasks import Task
from offhook.kernels.costs import NAT
from offhook.search.decode import conclude, read_endings
from offhook.search.passing import absorb, propagate, restart
from offhook.search.state import new_search
from offhook.search.trace import is_short, make_room, new_trace
from offhook.storage.container import section
from offhook_tools.train.data.features import Listener
from offhook_tools.train.learners.neural.state_pairs import log_priors
from offhook_tools.train.learners.neural.tdnn import Tdnn
from offhook_tools.train.recipes.stage import NeuralSettings
from offhook_tools.train.work.workspace import load_arrays


class FloatScorer:
    def __init__(self, model: offhook.Model, checkpoint: Path) -> None:
        stored, settings = load_arrays(checkpoint), NeuralSettings()
        self._model, self._listener = model, Listener.of(model)
        self._network = Tdnn(settings, stored["network.deviations"], model.units.state_count)
        layers = section("network", stored)
        self._network.load_state_dict({name: torch.tensor(a) for name, a in layers.items()})
        self._priors = settings.prior_weight * log_priors(stored["pairs"])

    @torch.no_grad()
    def costs(self, samples: np.ndarray) -> np.ndarray:
        """Return (steps, states), for a new call."""
        self._listener.hang_up()
        frames, scorer = self._listener.hear(samples), self._model.scorer
        padding = -len(frames) % scorer.stride + scorer.delay * scorer.stride
        steps = np.pad(frames, ((0, padding), (0, 0))).reshape(-1, scorer.stride, frames.shape[1])
        logits = self._network(torch.tensor(steps), torch.arange(len(steps))).numpy()
        return (self._priors - logits[scorer.delay :]) * NAT * self._model.search.acoustic_weight


def best_text(model: offhook.Model, network: offhook.Network, costs: np.ndarray) -> str:
    layout, rules = network.layout, model.rules
    search = new_search(layout, rules)
    trace, pauses = new_trace(search), model.scorer.pause_states
    restart(search)
    for row in np.rint(costs).astype(np.int32):
        trace = make_room(search, trace) if is_short(search, trace) else trace
        propagate(layout, rules, search, trace)
        search.costs[: len(row)] = row
        absorb(rules, search, int(row[pauses:].min()), int(row[:pauses].min()))
    endings = read_endings(conclude(layout, rules, search, trace))
    labels = endings[0].path[:, 0] if endings else ()
    return " ".join(network.words[label] for label in labels if label >= 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("folders", nargs="+", type=Path)
    arguments = parser.parse_args()
    model = offhook.load_model(arguments.model).with_search(rest_db=0)
    scorer = FloatScorer(model, arguments.checkpoint)
    print_heading("error", ["float", "int8"])
    for task in map(Task.load, arguments.folders):
        network = offhook.compile_grammar(task.grammar, model)
        texts = [best_text(model, network, scorer.costs(samples)) for samples in task.audio]
        errors = (task.error(texts), measure(Offhook(task, model, network), task)[0])
        print_row(task.folder.name, *(f"{error:.1%}" for error in errors))


if __name__ == "__main__":
    main()
