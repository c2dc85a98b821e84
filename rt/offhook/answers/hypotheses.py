"""The search's complete paths, as the answers that the caller may have given."""

import numpy as np

from offhook.engine.frame_loop import Utterance
from offhook.kernels.decorators import frame_kernel, inline_kernel, kernel
from offhook.network.network import Vocabulary
from offhook.search.decode import COST, LEAD, RECORDS, TEXT
from offhook.search.layout import OVERRUN, PHRASE_END, UNFINISHED
from offhook.search.state import NONE
from offhook.search.trace import END_STEP, LABEL, MARGIN

# Why an answer is a no-match, in the order of `REASONS`. Some are faults of a hypothesis.
NO_FAULT, LOW_CONFIDENCE, INCOMPLETE, TOO_LONG, OUTSIDE_GRAMMAR, FAILED_CHECK, TAG_ERROR = range(7)
UNREAD = -1

HYPOTHESIS = np.dtype(
    [
        (name, "i4")
        for name in (
            "first",  # its rows among the utterance's endings
            "end",
            "start",  # the step at which it begins
            "cost",  # over the best path, complete or not
            "margin",  # its least lead over a path with other words that merged into it
            "senses",  # a hash
            "fault",  # TOO_LONG or INCOMPLETE; or else UNREAD, until the grammar has been asked
        )
    ]
)


@inline_kernel
def is_word(label: int, vocabulary: Vocabulary) -> bool:
    return label >= 0 and label != vocabulary.garbage


@frame_kernel
def next_word(endings: np.ndarray, row: int, end: int, vocabulary: Vocabulary) -> int:
    while row < end and not is_word(endings[row, LABEL], vocabulary):
        row += 1
    return row


@frame_kernel
def _next_path(endings: np.ndarray, last: int) -> int:
    """Return the head of the cheapest path after the one that `last` heads, or NONE."""
    row, best = 0, NONE
    while row < len(endings):
        cost = endings[row, COST]
        is_later = last == NONE or cost > endings[last, COST] - (row > last)
        if is_later and (best == NONE or cost < endings[best, COST]):
            best = row
        row += 1 + endings[row, RECORDS]
    return best


@frame_kernel
def _is_repeat(endings: np.ndarray, found: np.ndarray, count: int, vocabulary: Vocabulary) -> bool:
    """Whether `found[count]` has the words of an earlier one."""
    own = found[count]
    for index in range(count):
        other = found[index]
        mine, theirs = own.first - 1, other.first - 1
        while True:
            mine = next_word(endings, mine + 1, own.end, vocabulary)
            theirs = next_word(endings, theirs + 1, other.end, vocabulary)
            if mine == own.end and theirs == other.end:
                return True
            if mine == own.end or theirs == other.end:
                break
            if endings[mine, LABEL] != endings[theirs, LABEL]:
                break
    return False


@frame_kernel
def _list_answers(endings: np.ndarray, vocabulary: Vocabulary, found: np.ndarray) -> int:
    count, head = 0, _next_path(endings, NONE)
    while head != NONE and count < len(found):
        own = found[count]
        own.first, own.end, own.start = head + 1, head + 1 + endings[head, RECORDS], 0
        own.cost, own.senses = endings[head, COST], endings[head, TEXT]
        own.margin, own.fault = endings[head, LEAD], UNREAD
        for row in range(own.first, own.end):
            own.fault = TOO_LONG if endings[row, LABEL] == OVERRUN else own.fault
            own.fault = INCOMPLETE if endings[row, LABEL] == UNFINISHED else own.fault
        if next_word(endings, own.first, own.end, vocabulary) < own.end:
            count += not _is_repeat(endings, found, count, vocabulary)
        elif count == 0:  # garbage or nothing fits best
            break
        head = _next_path(endings, head)
    return count


@frame_kernel
def _list_phrases(endings: np.ndarray, vocabulary: Vocabulary, found: np.ndarray) -> int:
    head = _next_path(endings, NONE)
    count, first, end, start = 0, head + 1, head + 1, 0
    for row in range(first, 0 if head == NONE else first + endings[head, RECORDS]):
        label = endings[row, LABEL]
        end = row + 1 if label >= 0 else end
        if label == PHRASE_END and next_word(endings, first, end, vocabulary) < end:
            own = found[count]
            own.first, own.end, own.start, own.margin = first, end, start, endings[row, MARGIN]
            own.cost, own.senses, own.fault = 0, 0, UNREAD
            count += 1
        if label == PHRASE_END or (label < 0 and row == first):
            first, start = row + 1, endings[row, END_STEP]
    return count


@kernel
def find_hypotheses(utterance: Utterance, vocabulary: Vocabulary, most: int) -> np.ndarray:
    """Return the paths that have words, best first, and each text once.

    In a network that spots, return each phrase of the best path, without the speech around it.
    """
    endings = utterance.endings
    found = np.empty(len(endings) if vocabulary.spots else most, HYPOTHESIS)
    if vocabulary.spots:
        return found[: _list_phrases(endings, vocabulary, found)]
    return found[: _list_answers(endings, vocabulary, found)]
