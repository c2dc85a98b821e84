"""Ceilings on the fitted confidences, for doubts that the trainer's trials do not show."""

import numpy as np

from offhook.answers.evidence import word_lead
from offhook.engine.frame_loop import Utterance
from offhook.kernels.costs import NAT
from offhook.kernels.decorators import frame_kernel
from offhook.search.confidence import logistic, word_confidence

# Log odds, fitted on builtins with answers and with sentences by speakers set aside.
_FOR_A_NAT = 0.15  # by which the words fit better than other speech does
_FOR_DOUBT = 17.0  # times the words' mean doubt
_STRETCH_ODDS, _STRETCH_SLOPE = 5.5, 0.5  # less so much for each nat of the worst stretch's excess

# A string of no set length shows no sign of a word that went unheard.
AT_A_GAP, AFTER_A_GAP = 0.3, 0.6  # what a pause sets apart may also have been other speech


@frame_kernel
def chance_of_word(weights: np.ndarray, cues: np.ndarray) -> float:
    """However well it fits, a word is no likelier than its lead over its rival makes it."""
    return min(word_confidence(weights, cues), logistic(word_lead(cues)))


@frame_kernel
def lead_over_other_speech(other_speech_cost: float, utterance: Utterance) -> float:
    """Return the nats by which the best paths fitted the voice better than other speech does."""
    return other_speech_cost * utterance.voiced - utterance.misfit / NAT


@frame_kernel
def chance_of_answer(
    word_weights: np.ndarray,
    other_speech_cost: float,
    utterance: Utterance,
    cues: np.ndarray,
    is_open: bool,
) -> float:
    """A builtin has a near fit for much other speech, made of rare forms and doubtful words.

    The answer `is_open` if it is a string of no set length.
    """
    doubt = 0.0
    for word in range(len(cues)):
        doubt += (1 - chance_of_word(word_weights, cues[word])) / len(cues)
    odds = _FOR_A_NAT * lead_over_other_speech(other_speech_cost, utterance) - _FOR_DOUBT * doubt
    if is_open:  # clear digits would pay for an aside, which becomes more digits
        odds = min(odds, _STRETCH_ODDS - _STRETCH_SLOPE * utterance.worst_excess / NAT)
    return logistic(odds)
