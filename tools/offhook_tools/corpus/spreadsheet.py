"""Read a table of path, text and speaker, in the forms in which spreadsheets save one."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from offhook.errors import CorpusError
from offhook.textfiles import read_text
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


def read_spreadsheet(path: Path) -> list[Utterance]:
    text = read_text(path, CorpusError)
    delimiter, columns, first_line, width = _find_layout(text, path)
    base = path.parent.resolve()
    utterances = []
    try:
        for number, cells in _rows(text, delimiter):
            if number < first_line:
                continue
            place = f"{path}:{number}"
            if any(cells[width:]):
                raise CorpusError(
                    f"{place}: more than {width} columns; put text that holds {delimiter!r} in"
                    " double quotes, or name every column in a header"
                )
            cells += [""] * (width - len(cells))
            fields = {name: cells[column] for name, column in columns.items()}
            utterances.append(_utterance(fields, base, place))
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
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            yield reader.line_num, cells


def _unquote(cell: str) -> str:
    """Many TSV files quote nothing, so a quotation mark there must not swallow the next rows."""
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"').strip()
    return cell


def _find_layout(text: str, path: Path) -> _Layout:
    """Find the header, or else the first row that starts with an audio file, below any title."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t;,|")]
    for number, line in lines[:_MOST_TITLE_ROWS]:
        splits = {mark: next(_rows(line[:10_000], mark), (0, [""]))[1] for mark in _DELIMITERS}
        starts = [mark for mark, cells in splits.items() if _AUDIO_FILE.fullmatch(cells[0])]
        if starts:
            delimiter = min(starts, key=lambda mark: len(splits[mark][0]))
            width = min(len(splits[delimiter]), len(_PLAIN_COLUMNS))
            return _Layout(
                delimiter, dict(zip(_PLAIN_COLUMNS, range(width), strict=False)), number, width
            )
        if any(_AUDIO_FILE.fullmatch(cell) for cells in splits.values() for cell in cells):
            break
        delimiter = max(splits, key=lambda mark: len(_named_columns(splits[mark])))
        if "path" in (columns := _named_columns(splits[delimiter])):
            return _Layout(delimiter, columns, number + 1, len(splits[delimiter]))
    raise CorpusError(
        f"{path}: no column of audio files; start the table with the header path,text,speaker"
    )


def _named_columns(cells: list[str]) -> dict[str, int]:
    headings = [re.sub(r"\(.*\)|[\W_]", "", cell.lower()) for cell in cells]
    columns: dict[str, int] = {}
    for field, synonyms in _HEADINGS.items():
        for synonym in synonyms.split():
            if synonym in headings:
                columns.setdefault(field, headings.index(synonym))
    return columns


def _utterance(fields: dict[str, str], base: Path, place: str) -> Utterance:
    written = fields["path"].replace("\\", "/")
    if not written:
        raise CorpusError(f"{place}: no audio file; fill in the path or delete the row")
    start, end = parse_times(fields.get("start", ""), fields.get("end", ""), place)
    stem = written.removesuffix(Path(written).suffix)
    key = fields.get("id") or (stem if start is None else f"{stem}-{start:.3f}")
    words = normalise_words(fields["text"]) if "text" in fields else None
    gender = parse_gender(fields.get("gender", ""))
    return Utterance(key, base / written, words, fields.get("speaker") or key, start, end, gender)
