"""Each stage's share of the CPU time, and the scorer's multiply-adds beside this CPU's peak.

    python -m bench.stages [--model M]...
    pytest bench

Each stage runs by itself over a set's audio. "The rest" is what a whole call takes beyond them:
Python, the end of the search, and building results.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import offhook
from bench.accuracy.compare import Offhook, measure
from bench.report import chosen_models, command_line, least_seconds, print_heading, print_row
from bench.tasks import SPEECH, Task
from offhook.acoustic.discrete import Discrete
from offhook.acoustic.mixtures import Mixtures
from offhook.acoustic.scorer import (
    accept_features,
    gains_by_waiting,
    new_scorer_state,
    repeats_costs,
    score_states,
)
from offhook.audio.keypad import detect_key, keypad_tables, new_keypad_state
from offhook.kernels.lanes import LANES, ROWS_AT_ONCE
from offhook.kernels.vector import multiply, multiply_bytes
from offhook.search.decode import PLAIN_PAUSE, take_step
from offhook.search.passing import restart
from offhook.search.state import new_search
from offhook.search.trace import is_short, make_room, new_trace
from offhook_tools.train.data.features import Listener
from offhook_tools.views.description import count_weights

SETS = ("digits", "sentences")
_FILES = 60


@numba.njit
def _keys(tables: Any, samples: np.ndarray, window: int, shift: int) -> None:
    state = new_keypad_state()
    for start in range(0, len(samples) - window, shift):
        detect_key(tables, state, samples[start : start + window])


@numba.njit
def _is_due(scorer: Any, scores: Any, frames: np.ndarray, index: int) -> bool:
    return index == len(frames) - 1 or not gains_by_waiting(scorer, scores)


@numba.njit
def _decode(scorer: Any, layout: Any, rules: Any, frames: np.ndarray, log: np.ndarray) -> int:
    """Return how much of `log` it filled: for each step a count, and then the states scored."""
    scores, search, used = new_scorer_state(scorer), new_search(layout, rules), 0
    trace = new_trace(search)
    restart(search)
    owed = 0
    for index in range(len(frames)):
        owed += accept_features(scorer, scores, frames[index])
        while owed and _is_due(scorer, scores, frames, index):
            owed -= 1
            trace = make_room(search, trace) if is_short(search, trace) else trace
            take_step(scorer, scores, layout, rules, search, trace, PLAIN_PAUSE)
            if len(log):
                states = np.unique(search.live[: search.counts[0].live]["state"])
                wanted = states[states < scorer.states]
                log[used], used = len(wanted), used + 1
                for state in wanted:
                    log[used], used = state, used + 1
    return used


@numba.njit
def _score(scorer: Any, frames: np.ndarray, log: np.ndarray) -> int:
    """Return how many steps were computed, and not rests."""
    scores, costs, used = new_scorer_state(scorer), np.zeros(scorer.states, np.int32), 0
    owed = computed = 0
    for index in range(len(frames)):
        owed += accept_features(scorer, scores, frames[index])
        while owed and _is_due(scorer, scores, frames, index):
            owed -= 1
            computed += not repeats_costs(scorer, scores)
            score_states(scorer, scores, log[used + 1 : used + 1 + log[used]], costs)
            used += 1 + log[used]
    return computed


@numba.njit
def _multiply_often(matrix: np.ndarray, vector: np.ndarray, sums: np.ndarray, times: int) -> None:
    for time in range(times):
        vector[0] = sums[0] + time
        multiply(matrix, vector, sums)


@numba.njit
def _multiply_bytes_often(
    matrix: np.ndarray, rows: np.ndarray, sums: np.ndarray, times: int
) -> None:
    for time in range(times):
        rows[0, 0] = sums[0, 0] + time
        multiply_bytes(matrix, rows, ROWS_AT_ONCE, sums)


def peak_multiply_adds() -> tuple[float, float]:
    """For each second, of int16 and of bytes, with matrices that fit the first-level cache."""
    times, inputs, outputs = 50_000, 192, 4 * LANES
    in_pairs = np.ones((4, inputs // 2, 2 * LANES), np.int16)
    in_fours = np.ones((4, inputs // 4, 4 * LANES), np.int8)
    vector, rows = np.ones(inputs, np.int16), np.ones((ROWS_AT_ONCE, inputs), np.uint8)
    sums = np.zeros((ROWS_AT_ONCE, outputs), np.int32)
    words = least_seconds(lambda: _multiply_often(in_pairs, vector, sums[0], times), 4)
    bytes_ = least_seconds(lambda: _multiply_bytes_often(in_fours, rows, sums, times), 4)
    return inputs * outputs * times / words, ROWS_AT_ONCE * inputs * outputs * times / bytes_


class Stages:
    def __init__(self, model: offhook.Model, task: Task) -> None:
        self.task = task.sample(_FILES)
        self._model, self._layout = model, offhook.compile_grammar(task.grammar, model).layout
        self._frames = [np.pad(frames, ((0, 0), (0, 1))) for frames in self._features()]
        self._logs = []
        for frames in self._frames:
            log = np.zeros(len(frames) * (model.units.state_count + 1), np.int32)
            self._logs.append(log[: self._search(frames, log)].copy())

    def _features(self) -> list[np.ndarray]:
        listener = Listener.of(self._model)
        return [listener.hear(samples) for samples in self.task.audio]

    def _search(self, frames: np.ndarray, log: np.ndarray) -> int:
        return _decode(self._model.scorer, self._layout, self._model.rules, frames, log)

    def _score_all(self) -> list[int]:
        scorer = self._model.scorer
        return [_score(scorer, *file) for file in zip(self._frames, self._logs, strict=True)]

    def runs(self) -> dict[str, Callable[[], object]]:
        front, audio = self._model.front_end, self.task.audio
        keypad = keypad_tables(front.sample_rate, front.window, front.shift)
        listener, nothing = Listener.of(self._model), np.zeros(0, np.int32)
        return {
            "front end": lambda: [listener.hear(samples) for samples in audio],
            "keypad": lambda: [_keys(keypad, x, front.window, front.shift) for x in audio],
            "scorer": self._score_all,
            "scorer and search": lambda: [self._search(frames, nothing) for frames in self._frames],
        }

    def multiply_adds(self) -> int:
        scorer: Any = self._model.scorer
        frames = sum(map(len, self._frames))
        if isinstance(scorer, Discrete):
            return frames * (scorer.codewords.size + scorer.transform.size)
        if not isinstance(scorer, Mixtures):
            return count_weights(self._model) * sum(self._score_all())
        blocks = np.diff(scorer.first_block)
        total = frames * (blocks[-1] + blocks[: scorer.pause_states].sum())
        for log in self._logs:
            used = 0
            while used < len(log):
                total += blocks[log[used + 1 : used + 1 + log[used]]].sum()
                used += 1 + log[used]
        return int(2 * total * scorer.means[0].size)  # to scale a deviation, and to square it


def main() -> None:
    models = chosen_models(command_line(__doc__).parse_args())
    peaks = "peak {:.0f}, or {:.0f} of bytes".format(*np.array(peak_multiply_adds()) / 1e9)
    names = ["front end", "keypad", "scorer", "search", "the rest"]
    print_heading(
        "model and set",
        ["CPU ms for each second", *names, f"G multiply-adds a second ({peaks})"],
    )
    for name in SETS:
        task = Task.load(SPEECH / "test" / name)
        for model in models:
            stages = Stages(model, task)
            front, keys, scorer, both = (least_seconds(run, 4) for run in stages.runs().values())
            system = Offhook(task, model)
            whole = min(measure(system, stages.task)[1] for _ in range(3))
            parts = np.array([front, keys, scorer, both - scorer]) / (whole * stages.task.seconds)
            shares = (f"{part:.0%}" for part in (*parts, 1 - parts.sum()))
            print_row(
                f"{model.name}, {name}",
                f"{1000 * whole:.2f}",
                *shares,
                f"{stages.multiply_adds() / scorer / 1e9:.0f}",
            )


if __name__ == "__main__":
    main()
