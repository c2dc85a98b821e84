"""The recipe that adapts a model to a site's own transcribed calls."""

from collections.abc import Sequence
from pathlib import Path

from offhook.acoustic.neural import Neural
from offhook.channel.cms import ChannelSettings
from offhook.errors import CorpusError
from offhook.model import Model
from offhook_tools.corpus.line_settings import LineSettings
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.recipe import (
    CallSettings,
    CorpusSettings,
    MixtureSettings,
    NeuralSettings,
    Recipe,
    Stage,
)

_SET_ASIDE = 0.2
_LEARNING_RATE = 0.0004


def adaptation_recipe(
    model: Model, data: Path, utterances: Sequence[Utterance], name: str, epochs: int
) -> Recipe:
    """The calls have met a real line already, so simulation only varies them a little."""
    return Recipe(
        name=name,
        corpus=(_split(data, utterances),),
        stage=(_stage(model, epochs),),
        set_aside=_SET_ASIDE,
        front_end=model.front_end,
        channel=ChannelSettings(**model.header["channel"]),
        calls=CallSettings(
            cut_at_pause=0.2, cut_between_words=0, pad=0, tight=0.1, tempo_factor=(0.9, 1.15)
        ),
        line=LineSettings.only(
            speed=0.5, speed_factor=(0.95, 1.05), level=0.5, noise=0.2, snr_db=(20, 40)
        ),
        search=model.search,
    )


def _split(data: Path, utterances: Sequence[Utterance]) -> CorpusSettings:
    """Set aside whole speakers, unless there are too few for that to give a fair share."""
    path = str(data.resolve())
    for corpus in (CorpusSettings(path), CorpusSettings(path, set_aside_by="utterance")):
        aside = sum(corpus.sets_aside(utterance, _SET_ASIDE) for utterance in utterances)
        if 0.05 * len(utterances) < aside < 0.5 * len(utterances):
            return corpus
    raise CorpusError(f"{data}: has too few utterances to set some aside; give at least 20")


def _stage(model: Model, epochs: int) -> Stage:
    scorer = model.scorer
    if not isinstance(scorer, Neural):
        return Stage(iterations=2, units="same", mixtures=MixtureSettings(method="map"))
    neural = NeuralSettings(
        criterion="mmi",
        stride=scorer.stride,
        stacked=scorer.stacked,
        width=scorer.first.biases.shape[1],
        bottleneck=scorer.down.biases.shape[1],
        dilations=tuple(scorer.dilations.tolist()),
        look_ahead=scorer.delay,
        batch_steps=1024,
        learning_rate=(_LEARNING_RATE, 0),
        weight_decay=0,
        prior_weight=model.header["scorer"]["prior_weight"],
    )
    return Stage(iterations=epochs, units="same", simulate=True, neural=neural)
