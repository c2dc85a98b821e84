"""Read Sphinx's finite-state grammars, FSG and Sphinx-4's FST, as a rule for each state."""

import math
from collections.abc import Iterator

from offhook.grammar.limits import Allowance
from offhook.grammar.rules.written import (
    Alternatives,
    Definition,
    Document,
    Expansion,
    Mistake,
    Place,
    Reference,
    Text,
    read_number,
)
from offhook.grammar.words import quote

_HEADINGS = {"N": "NUM_STATES", "S": "START_STATE", "F": "FINAL_STATE"}
_FILLERS = ("<s>", "</s>", "<sil>", "(NULL)")
_TOP = Place(1, 1)


class _Machine:
    def __init__(self, symbols: Allowance) -> None:
        self._symbols = symbols
        self._states: dict[int, Alternatives] = {}

    def add_arc(self, source: int, target: int, words: list[str], chance: float) -> None:
        self._symbols.spend(1 + len(words))
        spoken = " ".join(word for word in words if not _is_filler(word))
        self._add(source, [Text(spoken, _TOP), self._reference(target)], chance)

    def add_ending(self, state: int, chance: float) -> None:
        self._symbols.spend()
        self._add(state, [], chance)

    def document(self, name: str, start: int) -> Document:
        document = Document(name, "text/x-sphinx-fsg")
        document.define_root(self._reference(start), _TOP)
        for state, arcs in self._states.items():
            document.define(Definition(f"state {state}", arcs, False, _TOP, hidden=True))
        return document

    def _add(self, state: int, way: Expansion, chance: float) -> None:
        arcs = self._states.setdefault(state, Alternatives([], []))
        arcs.options.append(way)
        arcs.weights.append(chance)

    def _reference(self, state: int) -> Reference:
        self._states.setdefault(state, Alternatives([], []))
        return Reference(f"state {state}", _TOP)


def read_fsg(text: str, name: str, symbols: Allowance) -> Document:
    machine, place = _Machine(symbols), _TOP
    numbers: dict[str, int] = {}
    for place, fields in _lines(text):
        count = numbers.get("NUM_STATES", math.inf)
        match fields:
            case ["FSG_BEGIN", *_]:
                pass
            case ["FSG_END", *_]:
                break
            case [heading, number] if _HEADINGS.get(heading, heading) in _HEADINGS.values():
                numbers[_HEADINGS.get(heading, heading)] = _state(number, place, count)
            case ["T" | "TRANSITION", source, target, chance, *words]:
                ends = (_state(source, place, count), _state(target, place, count))
                machine.add_arc(*ends, words, read_number(chance, place, "probability"))
            case _:
                remedy = "write TRANSITION, two states, a probability and perhaps a word"
                raise Mistake(place, f"cannot read {quote(' '.join(fields))}; {remedy}")
    else:
        raise Mistake(place, "the grammar stops before FSG_END; copy the whole file again")
    for heading in _HEADINGS.values():
        if heading not in numbers:
            raise Mistake(place, f"there is no {heading}; add it after FSG_BEGIN")
    machine.add_ending(numbers["FINAL_STATE"], 1.0)
    return machine.document(name, numbers["START_STATE"])


def read_fst(text: str, name: str, symbols: Allowance) -> Document:
    """Its numbers are costs in nats, and a comma stands for no word."""
    machine, start = _Machine(symbols), 0
    for place, fields in _lines(text):
        match fields:
            case ["I", state]:
                start = _state(state, place)
            case ["F", state, cost]:
                machine.add_ending(_state(state, place), _chance(cost, place))
            case ["T", source, target]:
                machine.add_arc(_state(source, place), _state(target, place), [], 1.0)
            case ["T", source, target, word, _, cost]:
                chance = 0.0 if word == "<unknown>" else _chance(cost, place)
                machine.add_arc(_state(source, place), _state(target, place), [word], chance)
            case _:
                remedy = "write T, two states, a word twice and a cost"
                raise Mistake(place, f"cannot read {quote(' '.join(fields))}; {remedy}")
    return machine.document(name, start)


def _lines(text: str) -> Iterator[tuple[Place, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if (fields := line.split()) and not fields[0].startswith("#"):
            yield Place(number, 1), fields


def _state(text: str, place: Place, count: float = math.inf) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise Mistake(place, f"{quote(text)} is not a state's number; write a whole number")
    if int(text) >= count:
        raise Mistake(place, f"there is no state {text}; states count from 0, below NUM_STATES")
    return int(text)


def _chance(cost: str, place: Place) -> float:
    return math.exp(-read_number(cost, place, "cost"))


def _is_filler(word: str) -> bool:
    """Pauses and noises, which the recogniser allows anywhere by itself."""
    return word in _FILLERS or word.startswith("++") or (word[0] == "[" and word.isupper())
