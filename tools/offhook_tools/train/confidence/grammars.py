"""Random grammars for a trial: of each shape that users write, holding the answer or not."""

import collections
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from offhook.grammar import Grammar, load_grammar, parse_grammar, word_loop
from offhook.grammar.graph import GARBAGE
from offhook.model import Model
from offhook.network.compiler import compile_grammar
from offhook.network.network import Network

Words = tuple[str, ...]

_LIST_SIZES = (2, 60)
_LONG_LIST = 800
_KEYWORDS = 12
_KEY_PHONES, _KEY_SAID = 4, 0.75  # of a word amid garbage: its least length, and its chance
_RHYMING = 0.6  # of strings, the share whose words are as alike as letters are
_RHYMES = 3  # the most for each word
_CHOICES = 0.4  # of the words of an order
_CARRIER_FORMS = (0.35, 0.2, 0.25, 0.15, 0.05)
_LONGEST_NEAR_MISS = 2  # words; nobody's longer answer differs from an entry by one sound


class Question(NamedTuple):
    network: Network
    carriers: frozenset[str] = frozenset()  # words that leave the meaning as it is

    def meaning(self, words: Iterable[str]) -> list[str]:
        return [word for word in words if word not in self.carriers]


class TrialGrammars:
    """Words are tokens that stand for sounds, since no recogniser can tell homophones apart."""

    def __init__(self, model: Model, answers: Iterable[Words], rng: Generator) -> None:
        self._model, self._rng = model, rng
        self._sounds: dict[str, Sequence[Sequence[str]]] = {}
        self._tokens: dict[Words, str] = {}
        spoken = sorted({words for words in answers if words})
        found = model.lexicon.pronounce(word for words in spoken for word in words).by_word
        self._by_word = {word: self._token(variants) for word, variants in found.items()}
        self._vocabulary = sorted(set(self._by_word.values()))
        self._by_length: dict[int, list[Words]] = {}
        for phrase in dict.fromkeys(map(self.tokens, spoken)):
            self._by_length.setdefault(len(phrase), []).append(phrase)

    def tokens(self, words: Words) -> Words:
        return tuple(self._by_word[word] for word in words)

    def draw(self, said: Words) -> Question:
        """`said` are tokens, and none for a noise."""
        shares: dict[Callable[[Words], Network | Question], float] = {
            self._list_without: 0.24,
            self._loop_without: 0.04,
            self._long_list: 0.08 * (len(said) <= 1),
        }
        if said:
            is_short = len(said) <= _LONGEST_NEAR_MISS
            shares |= {
                self._list_with: 0.28,
                self._loop_with: 0.08,
                self._string: 0.05 if is_short else 0.18,
                self._miscounted_string: 0.03 if is_short else 0.08,
                self._order: 0.03 if is_short else 0.3,
                self._near_miss: 0.03 * is_short,
                self._near_rivals: 0.08 * is_short,
                self._homophone: 0.04 * is_short,
                self._amid_garbage: 0.1 * bool(len(said) > 1 and self._salient(said)),
            }
        weights = np.array(list(shares.values()))
        drawn = list(shares)[self._rng.choice(len(shares), p=weights / weights.sum())](said)
        return drawn if isinstance(drawn, Question) else Question(drawn)

    def spotting(self, said: Words) -> Network:
        """Some keywords, of which one may be among the words said."""
        rng = self._rng
        others = [tuple(self._some_words(rng.choice([1, 1, 2]))) for _ in range(_KEYWORDS)]
        first = rng.integers(max(1, len(said)))
        own = [said[first : first + rng.choice([1, 1, 2, 3])]] * (rng.random() < 0.8)
        phrases = [p for p in [*own, *others] if sum(len(self._sounds[w][0]) for w in p) >= 3]
        return self._compiled(load_grammar([" ".join(p) for p in phrases or others]), spot=True)

    def number(self, length: int, alphabet: Words) -> Network:
        """So many words from one small vocabulary, as in an account number or a code."""
        rng, words = self._rng, list(alphabet)
        for word in alphabet if rng.random() < _RHYMING else ():
            words += rng.permutation(self._rhymes(word))[:_RHYMES].tolist()
        return self._sequence([f"({' | '.join(dict.fromkeys(words))})"] * length)

    def _rhymes(self, word: str) -> list[str]:
        """Return the words that differ from it in one sound."""
        return sorted({other for gap in self._gaps(word) for other in self._by_gap[gap]} - {word})

    def _gaps(self, word: str) -> list[Words]:
        phones = self._sounds[word][0]
        return [(*phones[:at], "", *phones[at + 1 :]) for at in range(len(phones))]

    @functools.cached_property
    def _by_gap(self) -> dict[Words, list[str]]:
        found = collections.defaultdict(list)
        for word in self._vocabulary:
            for gap in self._gaps(word):
                found[gap].append(word)
        return found

    def _token(self, variants: Sequence[Sequence[str]]) -> str:
        token = self._tokens.setdefault(tuple(variants[0]), f"w{len(self._tokens)}")
        self._sounds.setdefault(token, variants)
        return token

    def _compiled(self, grammar: Grammar, spot: bool = False) -> Network:
        lexicon = {token: self._sounds[token] for token in grammar.graph.words if token != GARBAGE}
        return compile_grammar(grammar, self._model, lexicon=lexicon, spot=spot, warn=False)

    def _listing(self, phrases: Iterable[Words]) -> Network:
        return self._compiled(load_grammar([" ".join(phrase) for phrase in phrases]))

    def _size(self) -> int:
        return round(np.exp(self._rng.uniform(*np.log(_LIST_SIZES))))

    def _some_words(self, count: int) -> list[str]:
        places = self._rng.choice(len(self._vocabulary), min(count, len(self._vocabulary)), False)
        return [self._vocabulary[place] for place in places]

    def _some_phrases(self, said: Words, chance_as_long: float) -> list[Words]:
        rng, lengths = self._rng, np.array(list(self._by_length))
        like = len(said) if rng.random() < chance_as_long else rng.choice([1, 1, 2, 3])
        nearby = lengths[np.argsort(abs(lengths - like), kind="stable")[: rng.integers(1, 3)]]
        pool = [phrase for length in nearby for phrase in self._by_length[length]]
        return [pool[index] for index in rng.permutation(len(pool))[: self._size()]]

    def _changed(self, said: Words) -> Words:
        """Replace, add or drop one sound."""
        rng, inventory = self._rng, self._model.lexicon.phones
        word = int(rng.integers(len(said)))
        phones = list(self._sounds[said[word]][0])
        place, other = int(rng.integers(len(phones))), inventory[rng.integers(len(inventory))]
        edits = [[other], [other], [other, phones[place]], [phones[place], other], []]
        phones[place : place + 1] = edits[rng.integers(len(edits) - (len(phones) == 1))]
        return (*said[:word], self._token([phones]), *said[word + 1 :])

    def _list_with(self, said: Words) -> Network:
        return self._listing([*self._some_phrases(said, 0.8), said])

    def _list_without(self, said: Words) -> Network:
        return self._listing(self._some_phrases(said, 0.4))

    def _near_rivals(self, said: Words) -> Network:
        rivals = [self._changed(said) for _ in range(self._rng.integers(1, 12))]
        return self._listing([*self._some_phrases(said, 0.8), *rivals, said])

    def _homophone(self, said: Words) -> Network:
        """However well it fits, the answer is then right only half the time."""
        twin = f"{self._rng.choice(['a', 'z'])}{said[0]}"  # a tie may go by the spelling
        self._sounds[twin] = self._sounds[said[0]]
        phrases = [*self._some_phrases(said, 0.8), said, (twin, *said[1:])]
        return self._listing(phrases[place] for place in self._rng.permutation(len(phrases)))

    def _salient(self, said: Words) -> list[str]:
        return [w for w in said if said.count(w) == 1 and len(self._sounds[w][0]) >= _KEY_PHONES]

    def _amid_garbage(self, said: Words) -> Question:
        """The grammar allows for the speech around one word, as every grammar does for "um"."""
        own, others = str(self._rng.choice(self._salient(said))), self._some_words(_KEYWORDS)
        choices = [w for w in self._salient(tuple(others)) if w not in said]
        choices += [own] * (self._rng.random() < _KEY_SAID or not choices)
        network = self._sequence(["[<GARBAGE>]", f"({' | '.join(choices)})", "[<GARBAGE>]"])
        return Question(network, frozenset(said) - {own})

    def _near_miss(self, said: Words) -> Network:
        others = [phrase for phrase in self._some_phrases(said, 0.8) if phrase != said]
        return self._listing([*others, self._changed(said)])

    def _long_list(self, _: Words) -> Network:
        return self._the_long_list

    @functools.cached_property
    def _the_long_list(self) -> Network:
        alone = self._by_length.get(1, [])
        held = [phrase for phrase in alone if self._rng.random() < 0.7]
        rest = [(word,) for word in self._some_words(_LONG_LIST) if (word,) not in alone]
        return self._listing([*held, *rest] or alone)

    def _loop_with(self, said: Words) -> Network:
        return self._loop_without((), said)

    def _loop_without(self, _: Words, held: Words = ()) -> Network:
        return self._compiled(word_loop(sorted({*held, *self._some_words(self._size())})))

    def _sequence(self, parts: Iterable[str]) -> Network:
        rule = " ".join(parts)
        return self._compiled(parse_grammar(f"#JSGF V1.0; grammar t; public <t> = {rule};"))

    def _string(self, said: Words, extra: int = 0) -> Network:
        vocabulary = [*dict.fromkeys([*said, *self._some_words(10)])][: max(10, len(said))]
        return self.number(len(said) + extra, tuple(vocabulary))

    def _miscounted_string(self, said: Words) -> Network:
        return self._string(said, -1 if len(said) > 1 and self._rng.random() < 0.5 else 1)

    def _order(self, said: Words) -> Question:
        """Some words are choices. The rest only carry them, in ways that nobody need tell apart."""
        rng, size, parts, carriers = self._rng, self._size(), [], set()
        choices = {word for word in said if rng.random() < _CHOICES} or {said[-1]}
        for word in said:
            if word in choices:
                parts.append(f"({' | '.join(dict.fromkeys([word, *self._some_words(size)]))})")
            else:
                [variant] = self._changed((word,))
                forms = (
                    word,
                    f"[{word}]",
                    f"({word} | {variant})",
                    f"[{word} | {variant}]",
                    variant,
                )
                parts.append(forms[rng.choice(len(forms), p=_CARRIER_FORMS)])
                carriers |= {word, variant}
        return Question(self._sequence(parts), frozenset(carriers - choices))
