"""Choosing a stage's units, and how much each context counts in training them."""

import collections
import functools
from typing import NamedTuple

import numpy as np

from offhook.errors import CorpusError
from offhook_tools.train.data.codebooks import Codebooks
from offhook_tools.train.data.examples import Source
from offhook_tools.train.data.shards import GENDERS, Shard
from offhook_tools.train.recipes.stage import Stage
from offhook_tools.train.units.contexts import (
    discrete_likelihood,
    gather_contexts,
    gaussian_likelihood,
    merge_contexts,
)
from offhook_tools.train.units.counted_units import (
    Words,
    count_tokens,
    count_words,
    counted_units,
    number_words,
)
from offhook_tools.train.units.inventory import Inventory, by_gender
from offhook_tools.train.units.trees import Forest
from offhook_tools.train.units.vocabulary import vocabulary_bias
from offhook_tools.train.work.workspace import Arrays, Workspace

_PARTS = 3  # a unit of fewer states is still compared by its beginning, middle and end


class Tying(NamedTuple):
    stage: Stage
    source: Source
    shards: list[Shard]
    relevant: np.ndarray  # see `relevant_contexts`
    work: Workspace

    def units(self, inventory: Inventory, codebooks: Codebooks | None) -> Arrays:
        stage = self.stage
        genders = {recording.gender for shard in self.shards for recording in shard.recordings}
        if stage.by_gender and not genders >= set(range(len(GENDERS))):
            raise CorpusError("by_gender needs women and men; give spk2gender, or a gender column")
        if stage.is_counted:
            words = self._frequent_words()
            units = counted_units(self._tokens(words), words, inventory, stage)
        elif stage.units == "triphones" and inventory.has_context.any():
            units = self._trees(inventory, codebooks)
        else:
            units = inventory.plain_units()
        return by_gender(units) if stage.by_gender else units

    def bias(self) -> Arrays:
        return vocabulary_bias(self.relevant, self._tokens({}), self.stage.least_tokens)._asdict()

    def _frequent_words(self) -> Words:
        if self.stage.word_tokens is None:
            return {}
        job = functools.partial(count_words, self.source)
        return number_words(
            self.work.map("counting words", job, self.shards), self.stage.word_tokens
        )

    def _tokens(self, words: Words) -> collections.Counter[int]:
        job = functools.partial(count_tokens, self.source, words)
        return sum(self.work.map("counting contexts", job, self.shards), collections.Counter())

    def _trees(self, inventory: Inventory, codebooks: Codebooks | None) -> Arrays:
        parts = max(_PARTS, *inventory.lengths[inventory.has_context].tolist())
        job = functools.partial(gather_contexts, self.source, parts, codebooks)
        statistics = merge_contexts(self.work.map("gathering contexts", job, self.shards))
        likelihood = discrete_likelihood if codebooks else gaussian_likelihood(statistics)
        forest = Forest(statistics, likelihood, inventory, self.stage)
        return (
            forest.units_for(self.relevant) if "trees" in self.stage.vocabulary else forest.units()
        )
