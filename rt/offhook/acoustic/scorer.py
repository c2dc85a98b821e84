"""The scorer interface, which hides the kind of acoustic model from the rest of the engine.

A scorer is a named tuple of tables, shared by all calls. Its module registers a kernel for each
function below, and numba picks among them by the tuple's class when it compiles the caller.
"""

from typing import Any, Protocol

import numpy as np

from offhook.kernels.decorators import interface


class Scorer(Protocol):
    @property
    def stride(self) -> int:
        """Feature frames for each step of the search."""

    @property
    def delay(self) -> int:
        """Steps by which scores trail the features."""

    @property
    def pause_states(self) -> int:
        """How many states, from the first, are those of silence and noise."""


@interface(allocates=True)
def new_scorer_state(scorer: Any) -> Any:
    """Allocate what one call needs."""


@interface()
def accept_features(scorer: Any, state: Any, features: np.ndarray) -> bool:
    """Take one frame, and return whether a step is now ready to be scored."""
    raise NotImplementedError


@interface()
def gains_by_waiting(scorer: Any, state: Any) -> bool:
    """Whether the steps that are ready would be cheaper to score together with the next one.

    Unless it says so, each must be scored, in order, before another frame is given.
    """
    return False


@interface()
def drain_scorer(scorer: Any, state: Any) -> bool:
    """After the last frame, ready a step that was waiting for later ones; False if none is left."""
    raise NotImplementedError


@interface()
def repeats_costs(scorer: Any, state: Any) -> bool:
    """Whether the step that is ready is a pause at the last costs, and so need not be scored."""
    return False


@interface()
def scores_all(scorer: Any) -> bool:
    """Whether `score_states` sets every state's cost, wanted or not."""
    return False


@interface()
def score_states(scorer: Any, state: Any, wanted: np.ndarray, costs: np.ndarray) -> tuple[int, int]:
    """Set costs[s] for each wanted state s; return the costs of any speech and of any pause.

    Those two are the garbage model, against which a path's fit is judged. Every cost lies
    within MAX_COST of zero.
    """
    raise NotImplementedError
