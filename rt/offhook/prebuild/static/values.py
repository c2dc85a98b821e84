"""Values in kernels: texts, and objects of texts.

A value is an integer: NOTHING, the place of a text, or minus the place of an object's last entry.
Nothing is changed once made, so objects share their earlier entries.
"""

from typing import NamedTuple

import numpy as np

from offhook.kernels.decorators import kernel
from offhook.prebuild.static.grammar_tables import END_BYTE, FIRST_BYTE, IS_STRING, GrammarTables

NOTHING = 0  # which is also the empty object


class Heap(NamedTuple):
    characters: list[int]  # UTF-8
    texts: list[tuple[int, int, int]]  # as in `GrammarTables`
    entries: list[
        tuple[int, int, int]
    ]  # a key among the grammar's texts, a text, the object before


@kernel
def new_heap() -> Heap:
    return Heap([0][:0], [(0, 0, 0)], [(0, 0, 0)])


@kernel
def write_constant(out: list[int], tables: GrammarTables, text: int) -> None:
    for place in range(tables.texts[text, FIRST_BYTE], tables.texts[text, END_BYTE]):
        out.append(np.int64(tables.characters[place]))  # type: ignore[arg-type]


@kernel
def write_ascii(out: list[int], text: str) -> None:
    for character in text:
        out.append(ord(character))


@kernel
def ascii_of(tables: GrammarTables, text: int) -> str:
    spelled = ""
    for place in range(tables.texts[text, FIRST_BYTE], tables.texts[text, END_BYTE]):
        spelled += chr(tables.characters[place] & 127)
    return spelled


@kernel
def end_text(heap: Heap, first: int, is_string: int) -> int:
    """Make a value of the characters that were written from `first` on."""
    heap.texts.append((first, len(heap.characters), is_string + 0))
    return len(heap.texts) - 1


@kernel
def constant(heap: Heap, tables: GrammarTables, text: int) -> int:
    first = len(heap.characters)
    write_constant(heap.characters, tables, text)
    return end_text(heap, first, tables.texts[text, IS_STRING])


@kernel
def sentence(heap: Heap, tables: GrammarTables, words: list[int], start: int, end: int) -> int:
    first = len(heap.characters)
    for place in range(start, end):
        write_ascii(heap.characters, " " if place > start else "")
        write_constant(heap.characters, tables, words[place])
    return end_text(heap, first, 1)


@kernel
def with_entry(heap: Heap, owner: int, key: int, text: int) -> int:
    """An `owner` that is no object counts as an empty one."""
    heap.entries.append((key, text, min(owner, NOTHING)))
    return 1 - len(heap.entries)


@kernel
def entries_of(heap: Heap, owner: int) -> list[tuple[int, int]]:
    """As a dict has them: each key where it first came, with its last text."""
    found = [(0, 0)][:0]
    while owner < NOTHING:
        key, text, owner = heap.entries[-owner]
        for place in range(len(found)):
            if found[place][0] == key:
                text = found.pop(place)[1]
                break
        found.insert(0, (key, text))
    return found


@kernel
def entry_of(heap: Heap, owner: int, wanted: int) -> int:
    for key, text in entries_of(heap, owner):
        if key == wanted:
            return text
    return NOTHING


@kernel
def merged(heap: Heap, owner: int, later: int) -> int:
    for key, text in entries_of(heap, later):
        owner = with_entry(heap, owner, key, text)
    return owner


@kernel
def _write_text(out: list[int], heap: Heap, text: int, as_json: bool) -> None:
    first, end, is_string = heap.texts[text]
    quote = '"' if as_json and is_string else ""
    write_ascii(out, quote)
    for place in range(first, end):
        byte = heap.characters[place]
        if quote and (byte < ord(" ") or byte in (ord('"'), ord("\\"))):
            digits = "0123456789abcdef"
            write_ascii(out, "\\u00" + digits[byte // 16] + digits[byte % 16])
        else:
            out.append(byte)
    write_ascii(out, quote)


@kernel
def write_value(out: list[int], heap: Heap, tables: GrammarTables, value: int) -> None:
    """A string as it is, and anything else as JSON."""
    if value > NOTHING:
        _write_text(out, heap, value, False)
        return
    separator = "{"
    for key, text in entries_of(heap, value):
        write_ascii(out, separator)
        _write_text(out, heap, constant(heap, tables, key), True)
        write_ascii(out, ": ")
        _write_text(out, heap, text, True)
        separator = ", "
    write_ascii(out, "}")
