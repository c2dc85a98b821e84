"""Checks that a recipe's stages fit the models that they are given."""

import numpy as np

from offhook.acoustic.units import Units
from offhook.errors import CorpusError
from offhook.model import Model
from offhook_tools.train.recipes.network_sizes import scorer_kind
from offhook_tools.train.recipes.recipe import Recipe
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.units.inventory import Inventory


def require_start(
    recipe: Recipe, first: Stage | None, base: Model | None, aligner: Model | None
) -> None:
    if first and aligner is None and (first.units != "phones" or first.neural):
        raise CorpusError(
            f'{recipe.name}: the first stage must have units = "phones", and not be neural; '
            "or name an `aligner`"
        )
    if first and first.units == "same":
        if base is None:
            raise CorpusError(f'{recipe.name}: units = "same" needs a model to go on from')
        if (kind := scorer_kind(base)) != first.scorer:
            raise CorpusError(f"{recipe.name}: to train {base.name} on, give the stage `{kind}`")
    if base and aligner and base.units.phones != aligner.units.phones:
        raise CorpusError(f"{recipe.name}: {aligner.name} has other phones than {base.name}")


def require_partners(recipe: Recipe, stages: dict[int, Stage], base: Model | None) -> None:
    """A network can be averaged only with one that it has trained on from."""
    oldest = min(stages, default=1) - (base is not None)
    for number, stage in stages.items():
        oldest = oldest if stage.units == "same" else number
        if stage.average_with is not None and not oldest <= stage.average_with < number:
            raise CorpusError(
                f"{recipe.name}: stage {number} can be averaged only with a stage from {oldest} to "
                f"{number - 1}; change average_with, or begin with an earlier --stage"
            )


def require_alignable(inventory: Inventory, aligner: Units) -> None:
    for phone, length in enumerate(inventory.lengths):
        if length > aligner.length(phone):
            raise CorpusError(
                f"a stage gives {inventory.phones[phone]} {length} states, but the stage that "
                f"aligns for it has {aligner.length(phone)}; give that one as many"
            )


def require_teacher(teacher: Model, units: Units) -> None:
    if scorer_kind(teacher) != "neural":
        raise CorpusError(f"teacher: {teacher.name} is not a network; name one that is")
    theirs = teacher.units
    if theirs.phones != units.phones or not all(
        np.array_equal(array, theirs.arrays.get(name, ())) for name, array in units.arrays.items()
    ):
        raise CorpusError(
            f"teacher: {teacher.name} has other tied states than this stage; "
            "start the pupil with units_from naming the teacher"
        )
