"""Read a table of phrases and their values, as spreadsheets save it."""

import csv
import io
import re
from collections import Counter

from offhook.grammar.formats.lists import (
    COMMENT,
    Entry,
    alternatives_of,
    grammar_of,
    refuse_rule_syntax,
)
from offhook.grammar.kinds.grammar import Grammar
from offhook.grammar.kinds.phrase_list import check_size
from offhook.grammar.limits import MAX_LIST_WORDS
from offhook.grammar.rules.written import Document, Mistake, Place
from offhook.grammar.words import quote

_Row = tuple[int, list[str]]  # its line, and its cells

_DECLARED = re.compile(r'\s*"?sep=(.)"?.*\n', re.IGNORECASE)
_QUOTED_CELL = re.compile(r'"[^"]*"')
_BARE_COMMA = re.compile(r"\D,\S|,[^\s\d]")  # not that of "Lee, Ann" or "1,000"
_AS_TEXT = re.compile(r'^="(.*)"$')  # Excel's way to keep leading zeros
# Outside a .csv file, "Smith, John" and "1,000" are phrases.
_PLAIN_ROW = re.compile(r"\S *\t\s*\S|\S *; *\S|\S,(?![\s\d]|$)|\D,\d|\d,(?!\d{3}\b)\d")
_PHRASE_LABELS = re.compile(
    r"(?:(?:spoken|caller|user|voice|speech|sample|example|training|trigger) )?"
    r"(?:phrase|utterance|text|word|say|said|spoken|sentence|input|speech|name|answer|option|choice"
    r"|item|keyword|command|synonym|variant|variation|alias|aliase|example|transcript"
    r"|transcription|query|querie|question|trigger|label|department|city)s?"
)
_VALUE_LABELS = re.compile(
    r"(?:\w+ )?(?:value|code|id|meaning|tag|result|intent|output|return|interpretation|semantic"
    r"|slot|key|extension|ext|number|action|destination|queue|label|category|class|response"
    r"|reply|canonical|target|function)s?"
)
_HEADER_ROWS = 5  # a title may stand above the header


def is_table(text: str) -> bool:
    """Whether a text with no telling suffix has a second column."""
    lines = [line for line in text.split("\n") if line.strip(",;\t ") and not COMMENT.match(line)]
    lines = [_QUOTED_CELL.sub("x", line) for line in lines if not line.startswith("builtin:")]
    rows = sum(bool(_PLAIN_ROW.search(line)) for line in lines)
    return bool(_DECLARED.match(text)) or 2 * rows > len(lines)


def read_table(text: str, name: str) -> Document | Grammar:
    check_size(text, name, 2 * MAX_LIST_WORDS)
    rows = _rows(text)
    notes = []
    if found := _header(rows):
        start, said, meant = found
        rows = rows[start:]
    else:
        said, meant = 0, 1
        start = _title_rows(rows)
        start += _has_unknown_header(rows[start:])
        for line, cells in rows[:start]:
            notes.append(f"{name}:{line}:1: {quote(' '.join(cells))} is taken for the header")
        rows = rows[start:]
        _refuse_more_columns(rows)
    entries = []
    for line, cells in rows:
        phrase, value = (cells[place] if place < len(cells) else "" for place in (said, meant))
        if not phrase:
            raise Mistake(Place(line, 1), "this row has no phrase; fill it in, or remove the row")
        for synonym in alternatives_of(phrase):
            refuse_rule_syntax(synonym, line)
            entries.append(Entry(synonym, line, value or None))
    table = grammar_of(entries, name)
    table.warnings += tuple(notes)
    return table


def _rows(text: str) -> list[_Row]:
    """The rows that hold anything, without empty columns or empty cells at their ends."""
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    text = "\n".join("" if COMMENT.match(line) else line for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for row in reader:
            cells = [_AS_TEXT.sub(r"\1", cell.strip()) for cell in row]
            if any(delimiter in cell and "\n" in cell for cell in row):
                raise csv.Error
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        raise Mistake(Place(line, 1), "a quotation in this row never ends; close it") from None
    used = sorted({column for _, cells in rows for column, cell in enumerate(cells) if cell})
    return [(line, [cells[n] for n in used if n < len(cells)]) for line, cells in rows]


def _delimiter(text: str) -> str:
    """The one that most rows hold. Phrases hold commas too, so a comma loses a tie."""
    lines = _QUOTED_CELL.sub("", text[:20_000]).split("\n")
    lines = [line for line in lines if not COMMENT.match(line)]
    lines = [re.sub(r"builtin:[^\s,]+=\w*|\([^()]*\)|\[[^\[\]]*\]", "", line) for line in lines]
    counts = Counter({mark: sum(mark in line for line in lines) for mark in "\t;|,"})
    mark, count = counts.most_common(1)[0]
    if mark == "|" and sum(bool(_BARE_COMMA.search(line)) for line in lines) == count:
        return ","  # the bars part synonyms
    return mark if count else ","


def _header(rows: list[_Row]) -> tuple[int, int, int] | None:
    """Where the data starts, and the columns of the phrase and the value."""
    for place, (_, cells) in enumerate(rows[:_HEADER_ROWS]):
        labels = [" ".join(re.split(r"[\s_-]+", cell.lower())) for cell in cells]
        said = [n for n, label in enumerate(labels) if _PHRASE_LABELS.fullmatch(label)]
        meant = [n for n, label in enumerate(labels) if _VALUE_LABELS.fullmatch(label)]
        if pairs := [(phrase, value) for phrase in said for value in meant if phrase != value]:
            return place + 1, *min(pairs, key=lambda pair: _doubt(*(labels[n] for n in pair)))
        if place == 0 and labels[0] in ("phrase", "phrases", "utterance", "utterances"):
            return 1, 0, 1
        if len(cells) > 1:
            break
    return None


def _doubt(said: str, meant: str) -> tuple[bool, ...]:
    """Ranks two labels: "phrase" and "value" outrank "name" and "id", and "label" may be either."""
    is_phrase = said.startswith(("phrase", "utterance"))
    return not is_phrase, meant != "value", said.startswith("label"), meant.startswith("label")


def _title_rows(rows: list[_Row]) -> int:
    """How many rows of one cell stand above a gap, below which every row has a value."""
    count = next((place for place, (_, cells) in enumerate(rows) if len(cells) > 1), 0)
    if not 0 < count < _HEADER_ROWS or rows[count][0] == rows[count - 1][0] + 1:
        return 0
    return count if all(len(cells) > 1 for _, cells in rows[count:]) else 0


def _has_unknown_header(rows: list[_Row]) -> bool:
    """Whether the first row is words above numbers, or capitals above small letters."""
    pairs = [cells[:2] for _, cells in rows if len(cells) > 1 and cells[0]]
    if len(pairs) < 3 or pairs[0] != rows[0][1][:2] or not pairs[0][1][:1].isalpha():
        return False
    if all(re.fullmatch(r"[-+\d., ]+", value) for _, value in pairs[1:]):
        return True
    is_titled = all(cell[0].isupper() and not cell.isupper() for cell in pairs[0])
    return is_titled and all(phrase[0].islower() for phrase, _ in pairs[1:])


def _refuse_more_columns(rows: list[_Row]) -> None:
    for line, cells in rows:
        if len(cells) > 2:
            raise Mistake(
                Place(line, 1),
                f"this row has {len(cells)} columns; put quotes around a phrase with a comma, "
                "or head two of the columns 'phrase' and 'value'",
            )
