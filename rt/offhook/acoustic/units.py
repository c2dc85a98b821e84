"""Speech units: the tied states that a phone has in each context."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from offhook.storage.container import Arrays, checked, require, within

SILENCE, NOISE = 0, 1
PAUSE_PHONES = ("SIL", "NOISE")  # every phone set starts with these; as a context both are SILENCE
NO_ROOT = np.iinfo(np.int32).max
WORD_SHIFT = 2  # a position's higher bits number its word, if the units depend on that word


class Position(IntEnum):
    INSIDE = 0
    FIRST = 1
    LAST = 2
    ALONE = 3


class Units:
    """Decision trees from a phone in context to its states.

    roots      int32 (phones, most states): a node, ~state for a leaf, or NO_ROOT past the last
    nodes      int32 (nodes, 4): what is asked about (left, right, position or word), the
               question, and where yes and no lead, which is to a later node or to ~state
    questions  uint8 (questions, more than any value): the values that answer yes
    owners     int32 (states, 2): each state's phone and its place in that phone
    words      int32 (words, phones), padded with SILENCE: the pronunciations numbered from 1 on
    groups     int32 (groups, the trees' states): the state of each group of speakers, such as women

    The last two are optional.
    """

    def __init__(self, phones: Sequence[str], arrays: Arrays) -> None:
        self.phones = tuple(phones)
        require(self.phones[:2] == PAUSE_PHONES, "the phone set lacks silence and noise")
        roots = checked(arrays, "roots", np.int32, (len(phones), None))
        nodes = checked(arrays, "nodes", np.int32, (None, 4))
        questions = checked(arrays, "questions", np.uint8, (None, None))
        self.owners = checked(arrays, "owners", np.int32, (None, 2), (0, 1 << 16))
        self.arrays = {
            "roots": roots,
            "nodes": nodes,
            "questions": questions,
            "owners": self.owners,
        }
        self.state_count = tree_states = len(self.owners)
        self.groups = np.arange(tree_states)[None]
        if "groups" in arrays:
            bounds = (0, self.state_count - 1)
            self.groups = checked(arrays, "groups", np.int32, (None, None), bounds)
            self.arrays["groups"], tree_states = self.groups, self.groups.shape[1]
        self.words: dict[tuple[int, ...], int] = {}
        if "words" in arrays:
            words = self.arrays["words"] = checked(arrays, "words", np.int32, (None, None))
            self.words = {tuple(filter(None, row)): n for n, row in enumerate(words.tolist(), 1)}
        values = max(len(phones), len(Position), len(arrays.get("words", ())) + 1)
        links = nodes[:, 2:]
        require(
            within(nodes[:, 0], 0, 3)
            and questions.shape[1] >= values
            and 0 < len(self.groups) <= 8
            and within(nodes[:, 1], 0, len(questions) - 1)
            and within(np.append(links, roots[roots != NO_ROOT]), -tree_states, len(nodes) - 1)
            and ((links < 0) | (links > np.arange(len(nodes))[:, None])).all()
            and (roots[:, 0] != NO_ROOT).all()
            and within(self.owners[:, 0], 0, len(phones) - 1),
            "a decision tree is broken",
        )
        self._roots = [[root for root in row if root != NO_ROOT] for row in roots.tolist()]
        answers = [bytes(row) for row in questions]
        self._nodes = [(topic, answers[row], yes, no) for topic, row, yes, no in nodes.tolist()]

    def length(self, phone: int) -> int:
        """Return how many states a phone has."""
        return len(self._roots[phone])

    def states(
        self, phone: int, left: int = SILENCE, right: int = SILENCE, position: int = Position.ALONE
    ) -> tuple[int, ...]:
        context = (left, right, position & Position.ALONE.value, position >> WORD_SHIFT)
        nodes, found = self._nodes, []
        for node in self._roots[phone]:
            while node >= 0:
                topic, answers, yes, no = nodes[node]
                node = yes if answers[context[topic]] else no
            found.append(~node)
        return tuple(found)

    def isolated(self, phones: Sequence[int]) -> tuple[int, ...]:
        """Return the states of a word said between silences."""
        padded, word = (SILENCE, *phones, SILENCE), self.words.get(tuple(phones), 0) << WORD_SHIFT
        states: list[int] = []
        for place, phone in enumerate(phones):
            position = Position.FIRST * (place == 0) | Position.LAST * (place == len(phones) - 1)
            states += self.states(phone, padded[place], padded[place + 2], position | word)
        return tuple(states)
