"""The recipes that adapt a model: to a site's own transcribed calls, or to a vocabulary."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from offhook.errors import CorpusError
from offhook.model import Model
from offhook_tools.corpus.line_settings import LineSettings
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.recipes.network_sizes import network_sizes, scorer_kind
from offhook_tools.train.recipes.recipe import (
    CallSettings,
    ConfidenceSettings,
    CorpusSettings,
    Recipe,
)
from offhook_tools.train.recipes.stage import (
    DiscreteSettings,
    MixtureSettings,
    NeuralSettings,
    Stage,
)

_SITE_SET_ASIDE = 0.2
_TRAINING_SET_ASIDE = 0.07  # the speakers whom the shipped models never trained on
_LEARNING_RATES = {"tdnn": 0.0004, "transformer": 0.0001}


def site_recipe(
    model: Model, data: Path, utterances: Sequence[Utterance], name: str, epochs: int
) -> Recipe:
    """The calls have met a real line already, so simulation only varies them a little."""
    kind = scorer_kind(model)
    if kind == "neural":
        stage = Stage(epochs, "same", simulate=True, neural=_fine_tuning(model))
    elif kind == "discrete":
        stage = Stage(2, "same", discrete=DiscreteSettings(method="codebooks"))
    else:
        stage = Stage(2, "same", mixtures=MixtureSettings(method="map"))
    # Hon and Lee found that codebooks alone gain little, because the densities stay as they were.
    further = [Stage(2, "same", discrete=DiscreteSettings(method="map"))] * (kind == "discrete")
    return Recipe(
        name=name,
        corpus=(_split(data, utterances, _SITE_SET_ASIDE),),
        stage=(stage, *further),
        set_aside=_SITE_SET_ASIDE,
        calls=CallSettings(
            cut_at_pause=0.2, cut_between_words=0, pad=0, tight=0.1, tempo_factor=(0.9, 1.15)
        ),
        line=LineSettings.only(
            speed=0.5, speed_factor=(0.95, 1.05), level=0.5, noise=0.2, snr_db=(20, 40)
        ),
        **_inherited(model),
    )


def vocabulary_recipe(
    model: Model, grammar: str, corpora: Mapping[Path, Sequence[Utterance]], name: str, epochs: int
) -> Recipe:
    """Vocabulary-bias training. It keeps the model's trees, and with them its confidence."""
    kind = scorer_kind(model)
    by_map = {"mixtures": MixtureSettings(method="map"), "discrete": DiscreteSettings(method="map")}
    learner: dict[str, Any] = {kind: by_map.get(kind) or _fine_tuning(model)}
    iterations = epochs if kind == "neural" else 2
    return Recipe(
        name=name,
        corpus=tuple(_split(path, own, _TRAINING_SET_ASIDE) for path, own in corpora.items()),
        stage=(Stage(iterations, "same", simulate=True, vocabulary=("bias",), **learner),),
        set_aside=_TRAINING_SET_ASIDE,
        vocabulary=grammar,
        **_inherited(model),
    )


def _inherited(model: Model) -> dict[str, Any]:
    return {
        "front_end": model.front_end,
        "channel": model.channel_settings,
        "search": model.search,
        "confidence": ConfidenceSettings(trials=0),  # few calls would fit it worse than many did
    }


def _split(data: Path, utterances: Sequence[Utterance], share: float) -> CorpusSettings:
    """Set aside whole speakers, unless there are too few for that to give a fair share."""
    path = str(data.resolve())
    for corpus in (CorpusSettings(path), CorpusSettings(path, set_aside_by="utterance")):
        aside = sum(corpus.sets_aside(utterance, share) for utterance in utterances)
        if share / 4 * len(utterances) < aside < 0.5 * len(utterances):
            return corpus
    raise CorpusError(
        f"{data}: has too few utterances to set some aside; give at least {4 / share:.0f}"
    )


def _fine_tuning(model: Model) -> NeuralSettings:
    """Keep the scale of the model's scores, to which its search and its confidence were fitted."""
    sizes, header = network_sizes(model), model.header["scorer"]
    return NeuralSettings(
        criterion="mmi",
        batch_steps=1024,
        learning_rate=(_LEARNING_RATES[sizes["architecture"]], 0),
        weight_decay=0,
        prior_weight=header["prior_weight"],
        boost=header.get("boost", 0.0),
        **sizes,
    )
