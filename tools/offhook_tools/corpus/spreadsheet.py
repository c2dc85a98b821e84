"""Read a table of path, text and speaker, in the forms in which spreadsheets save one."""

import csv
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from offhook.errors import CorpusError
from offhook.storage.textfiles import read_text
from offhook_tools.corpus.utterance import Utterance, normalise_words, parse_gender, parse_times

# Headings without case, spaces or punctuation. If a table has several, the earliest here wins.
_HEADINGS = {
    "path": "path filepath audiopath audiofilepath wavpath audiofile wavfile wavfilename filename"
    " file audio wav recording clip",
    "text": "text transcript transcription sentence words prompt phrase label",
    "speaker": "speaker speakerid speakername spk spkid clientid talker caller reader",
    "id": "id utteranceid uttid utt",
    "start": "start starttime begin",
    "end": "end endtime stop",
    "gender": "gender sex",
}
_PLAIN_COLUMNS = ("path", "text", "speaker")
_DELIMITERS = "\t;,|"
_AUDIO_FILE = re.compile(
    r".+\.(wave?|flac|og[ga]|opus|mp3|m4a|aif[fc]?|au|caf|sph|[ua]law|sln\d*|gsm|raw|pcm)", re.I
)
_MOST_TITLE_ROWS = 10


class _Layout(NamedTuple):
    delimiter: str
    columns: dict[str, int]
    first_line: int
    width: int
    has_header: bool


def read_spreadsheet(path: Path) -> list[Utterance]:
    text = read_text(path, CorpusError)
    layout = _find_layout(text, path)
    base = path.parent.resolve()
    utterances = []
    try:
        for number, cells in _rows(text, layout.delimiter):
            if number >= layout.first_line:
                place = f"{path}:{number}"
                utterances.append(_utterance(_fields(cells, layout, place), base, place))
    except csv.Error as cause:
        raise CorpusError(f"{path}: not a table ({cause}); check its double quotes") from None
    return utterances


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of each row that is not blank."""
    if delimiter == "\t":
        rows = ([_unquote(cell.strip()) for cell in line.split("\t")] for line in text.split("\n"))
        numbered = enumerate(rows, 1)
        yield from ((number, cells) for number, cells in numbered if any(cells))
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            yield number, cells
        number = reader.line_num + 1


def _unquote(cell: str) -> str:
    """Many TSV files quote nothing, so a quotation mark there must not swallow the next rows."""
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"').strip()
    return cell


def _find_layout(text: str, path: Path) -> _Layout:
    """The header is the row with the most headings above the first audio file."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t;,|")]
    headers, plain = [], []
    for number, line in lines[:_MOST_TITLE_ROWS]:
        splits = {mark: next(_rows(line[:10_000], mark), (0, [""]))[1] for mark in _DELIMITERS}
        for mark, cells in splits.items():
            unsplit = len(cells) == 1 and any(other in line for other in _DELIMITERS)
            if _AUDIO_FILE.fullmatch(cells[0]) and not unsplit:
                columns = {name: column for column, name in enumerate(_PLAIN_COLUMNS[: len(cells)])}
                plain.append(_Layout(mark, columns, number, len(columns), has_header=False))
        if any(_AUDIO_FILE.fullmatch(cell) for cells in splits.values() for cell in cells):
            break
        for mark, cells in splits.items():
            if "path" in (columns := _named_columns(cells)):
                headers.append(_Layout(mark, columns, number + 1, len(cells), has_header=True))
    if not headers and not plain:
        raise CorpusError(
            f"{path}: no column of audio files comes first or has a known heading; add a header"
            " such as path,text,speaker"
        )
    return max(headers or plain, key=lambda layout: len(layout.columns))


def _named_columns(cells: list[str]) -> dict[str, int]:
    headings = [re.sub(r"\(.*\)|[\W_]", "", cell.lower()) for cell in cells]
    columns: dict[str, int] = {}
    for field, synonyms in _HEADINGS.items():
        for synonym in synonyms.split():
            if synonym in headings:
                columns.setdefault(field, headings.index(synonym))
    return columns


def _fields(cells: list[str], layout: _Layout, place: str) -> dict[str, str]:
    """Name a row's cells, and refuse a row that stray delimiters or quotes have put out of step."""
    run_on = (line for cell in cells for line in cell.split("\n")[1:])
    if any(
        _AUDIO_FILE.fullmatch(part.strip())
        for line in run_on
        for part in line.split(layout.delimiter)
    ):
        raise CorpusError(f"{place}: a quotation runs into the next rows; close its double quote")
    if any(cells[layout.width :]) or (len(cells) < layout.width and not layout.has_header):
        raise CorpusError(
            f"{place}: {len(cells)} columns where {layout.width} were expected; put text that holds"
            f" {layout.delimiter!r} in double quotes, and name the columns in a header"
        )
    cells = cells + [""] * (layout.width - len(cells))
    return {name: cells[column] for name, column in layout.columns.items()}


def _utterance(fields: dict[str, str], base: Path, place: str) -> Utterance:
    written = fields["path"].replace("\\", "/")
    if not written:
        raise CorpusError(f"{place}: no audio file; fill in the path or delete the row")
    start, end = parse_times(fields.get("start", ""), fields.get("end", ""), place)
    stem = written.removesuffix(Path(written).suffix)
    key = fields.get("id") or (stem if start is None else f"{stem}-{start:.3f}")
    words = normalise_words(fields["text"]) if "text" in fields else None
    gender = parse_gender(fields.get("gender", ""))
    audio = base / written
    # Common Voice's tables name files that lie in the folder "clips".
    if not os.path.lexists(audio) and os.path.lexists(base / "clips" / written):
        audio = base / "clips" / written
    return Utterance(key, audio, words, fields.get("speaker") or key, start, end, gender)
