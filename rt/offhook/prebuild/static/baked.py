"""All that a static library holds as constants."""

from collections.abc import Sequence
from typing import NamedTuple

from offhook.answers.judge import Standards, standards_of
from offhook.channel.state import method_code
from offhook.endpoint.limits import turn_limits
from offhook.endpoint.sensitivity import USUAL
from offhook.endpoint.timers import NO_TIMERS
from offhook.endpoint.turn import Limits
from offhook.engine.frame_loop import Tables
from offhook.model import Model
from offhook.network.network import Network, Vocabulary
from offhook.prebuild.static.grammar_tables import GrammarTables
from offhook.search.layout import Layout


class BakedNetwork(NamedTuple):
    layout: Layout
    vocabulary: Vocabulary
    grammar: GrammarTables


class Baked(NamedTuple):
    tables: Tables
    standards: Standards
    limits: Limits
    compensation: int
    rate: float
    frame_seconds: float
    unheard: float
    networks: tuple[BakedNetwork, ...]


def bake(model: Model, networks: Sequence[Network], grammars: Sequence[GrammarTables]) -> Baked:
    return Baked(
        model.tables,
        standards_of(model),
        turn_limits(NO_TIMERS, USUAL, model.step_seconds, model.look_ahead_seconds, model.search),
        method_code(model.channel_settings.method, model.channel),
        float(model.front_end.sample_rate),
        model.front_end.frame_seconds,
        model.look_ahead_seconds,
        tuple(
            BakedNetwork(network.layout, network.vocabulary, grammar)
            for network, grammar in zip(networks, grammars, strict=True)
        ),
    )
