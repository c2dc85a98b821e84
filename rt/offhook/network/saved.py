"""Opening a saved network, which may have been compiled for an earlier version of its model."""

import logging
import os
from collections import OrderedDict
from collections.abc import Mapping, Sequence

from offhook.grammar import GARBAGE
from offhook.model import Model
from offhook.network.layouts import compile_layout
from offhook.network.network import Network, layout_of, other_model, spots_phrases, stored_grammar
from offhook.network.pronunciations import pronunciations_in
from offhook.network.strings import repeatable_words
from offhook.storage.container import Arrays, open_container
from offhook_models import earlier_states

_MOST_KEPT = 64
_renewed: OrderedDict[tuple[str, str], Network] = OrderedDict()  # by both files' checksums


def load_network(path: str | os.PathLike[str], model: Model) -> Network:
    """Map a network that `offhook compile` or `Network.save` wrote for this model.

    One that an earlier release wrote for its version of a shipped model is compiled again.
    """
    with open_container(path, "network") as (header, arrays, own_checksum):
        name, checksum = str(header["model_name"]), str(header["model_checksum"])
        words = [str(word) for word in header["words"]]
        guessed = {word: tuple(guesses) for word, guesses in header["guessed"].items()}
        if checksum == model.checksum:
            layout = layout_of(arrays, model.units.state_count, len(words))
            repeatable = map(str, header.get("repeatable", ()))
            return Network(layout, words, stored_grammar(arrays), guessed, model, repeatable)
        if name == model.name and (begun := earlier_states(checksum)):
            key = (own_checksum, model.checksum)
            if (network := _renewed.get(key)) is None:
                network = _renewed[key] = _compile_again(arrays, words, guessed, begun, model)
                if len(_renewed) > _MOST_KEPT:
                    _renewed.popitem(last=False)
                logging.getLogger("offhook").warning(
                    "%s: was compiled for an earlier %s, so it is compiled again at each start; "
                    "`offhook compile` can save it for this one",
                    path,
                    name,
                )
            return network
    raise other_model(path, name, checksum, model)


def _compile_again(
    arrays: Arrays,
    words: Sequence[str],
    guessed: Mapping[str, Sequence[str]],
    begun: Sequence[str],
    model: Model,
) -> Network:
    """The file holds its grammar, but a lexicon of the user's lives on only in its states."""
    grammar = stored_grammar(arrays)
    earlier = layout_of(arrays, len(begun), len(words))
    found = pronunciations_in(earlier, begun)
    spellings: dict[str, Sequence[Sequence[str]]] = {words[n]: said for n, said in found.items()}
    graph = grammar.graph
    unreached = [word for word in graph.words if word != GARBAGE and word not in spellings]
    spellings |= model.lexicon.pronounce(unreached).by_word
    layout = compile_layout(
        graph, spellings, model, senses=grammar.senses, spot=spots_phrases(earlier)
    )
    return Network(layout, graph.words, grammar, guessed, model, repeatable_words(graph))
