"""Share out each word's phones among its letters, by expectation-maximisation."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from offhook.lexicon.dictionary import Pronunciation

Graphone = tuple[str, Pronunciation]

MOST_PHONES_A_LETTER = 2

_TAKES = range(MOST_PHONES_A_LETTER + 1)
_ITERATIONS = 8
_FIRST_WEIGHTS = np.array([0.3, 1.0, 0.05])  # of a letter with no phone, with one and with two
_TINY = 1e-300

# For words of one shape: lattice[take][letter, phone, word] numbers the graphone in which that
# letter has `take` phones, from that phone on.
Lattice = list[np.ndarray]


def align(pairs: Sequence[tuple[str, Pronunciation]]) -> list[list[Graphone]]:
    """Return the likeliest graphones of each word; its letters must be able to hold its phones."""
    shapes: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, (word, phones) in enumerate(pairs):
        shapes[len(word), len(phones)].append(index)
    lattices, takes = _lattices(pairs, list(shapes.values()))

    weights = _FIRST_WEIGHTS[takes]
    for _ in range(_ITERATIONS):
        counts = sum((_expected_counts(lattice, weights) for lattice in lattices), _TINY * weights)
        weights = np.maximum(counts / counts.sum(), 1e-12)
    # Whole numbers make ties exact, so that every double letter is split the same way.
    costs = np.rint(-1024 * np.log(weights)).astype(np.int64)

    aligned: list[list[Graphone]] = [[] for _ in pairs]
    shared: dict[Graphone, Graphone] = {}
    for members, lattice in zip(shapes.values(), lattices, strict=True):
        for index, cuts in zip(members, _best_cuts(lattice, costs).T.tolist(), strict=True):
            word, phones = pairs[index]
            for position, letter in enumerate(word):
                graphone = letter, phones[cuts[position] : cuts[position + 1]]
                aligned[index].append(shared.setdefault(graphone, graphone))
    return aligned


def _lattices(
    pairs: Sequence[tuple[str, Pronunciation]], groups: list[list[int]]
) -> tuple[list[Lattice], np.ndarray]:
    """Number every possible graphone. Return a lattice for each group, and each graphone's take."""
    names = sorted({phone for _, phones in pairs for phone in phones})
    numbers = {phone: number for number, phone in enumerate(names, 1)}
    base = len(names) + 1

    def keys(members: list[int]) -> Lattice:
        letters = np.array([[ord(letter) for letter in pairs[index][0]] for index in members]).T
        phones = np.array([[numbers[phone] for phone in pairs[index][1]] for index in members]).T
        sounds = [np.zeros((len(phones) + 1, len(members)), np.int64), phones]
        sounds.append(phones[:-1] * base + phones[1:])
        return [letters[:, None] * base**2 + sound for sound in sounds]

    known = np.unique(np.concatenate([np.unique(k) for group in groups for k in keys(group)]))
    lattices = [[np.searchsorted(known, k).astype(np.int32) for k in keys(g)] for g in groups]
    return lattices, np.searchsorted([1, base], known % base**2, side="right")


def _expected_counts(lattice: Lattice, weights: np.ndarray) -> np.ndarray:
    letters, places, words = lattice[0].shape
    arcs = [weights[graphones] for graphones in lattice]
    forward, backward = np.zeros((2, letters + 1, places, words))
    forward[0, 0] = backward[-1, -1] = 1
    for letter in range(letters):
        mirror = letters - 1 - letter
        for take in _TAKES:
            forward[letter + 1, take:] += forward[letter, : places - take] * arcs[take][letter]
            backward[mirror, : places - take] += backward[mirror + 1, take:] * arcs[take][mirror]
    forward /= np.maximum(forward[-1, -1], _TINY)
    counts = np.zeros(len(weights))
    for take in _TAKES:
        posterior = forward[:-1, : places - take] * arcs[take] * backward[1:, take:]
        counts += np.bincount(lattice[take].ravel(), posterior.ravel(), len(weights))
    return counts


def _best_cuts(lattice: Lattice, costs: np.ndarray) -> np.ndarray:
    """Return [letters + 1, words]: how many phones come before each letter."""
    letters, places, words = lattice[0].shape
    unreached = 1 << 40
    best = np.full((places, words), unreached)
    best[0] = 0
    choices = []
    for letter in range(letters):
        offers = np.full((len(_TAKES), places, words), unreached)
        for take in _TAKES:
            offers[take, take:] = best[: places - take] + costs[lattice[take][letter]]
        best = offers.min(axis=0)
        choices.append(offers.argmin(axis=0))
    cuts = [np.full(words, places - 1)]
    for choice in reversed(choices):
        cuts.append(cuts[-1] - choice[cuts[-1], np.arange(words)])
    return np.array(cuts[::-1])
