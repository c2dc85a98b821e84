"""The flat arrays that the search walks.

A node either stands for a state, and holds a token for at least one step, or is a junction, which
tokens cross within a step. Junctions form no cycle.
"""

from typing import NamedTuple

import numpy as np

START, END = 0, 1  # junctions
JUNCTION = -1  # as a node's state. The state after the model's last is the garbage word's

# An arc's label says what ends when a token crosses it: a word's index, or one of these.
NO_LABEL, FILLER = -1, -2
OVERRUN = -3  # a string with more words than the grammar allows
PHRASE_END = -4  # a phrase that was spotted in other speech
UNFINISHED = -5  # on no arc: it closes a path that is too far from the grammar's end to reach it

NO_SENSE = -1  # of a word that never bears on the value

# A node's flags. But for BETWEEN_PHRASES, a node has the others only if it is IN_PAUSE.
IN_PAUSE = 1  # in silence, noise or a hesitation
CAN_END = 2
CAN_CONTINUE = 4  # with a word that bears on the value
IN_STRING = 8  # after a word of a string, such as a digit
SPOTTING = 16  # the network finds its phrases in other speech
BETWEEN_PHRASES = 32  # the junction where that speech may give way to one
OPEN_STRING = 64  # a string may end here, and one word later as well

NODE = np.dtype([("state", "i4"), ("first_arc", "i4"), ("flags", "i4")])
ARC = np.dtype([("target", "i4"), ("cost", "i4"), ("label", "i4")])


class Layout(NamedTuple):
    nodes: np.ndarray  # NODE (nodes + 1,): the last only closes the arcs of the one before
    arcs: np.ndarray  # ARC
    senses: np.ndarray  # int32 (words,): paths whose words have the same ones are not rivals
