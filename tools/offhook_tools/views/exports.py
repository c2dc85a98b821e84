"""Results as NIST's CTM, and alignments as Praat's TextGrid."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from offhook.results import Result


def ctm_lines(recording: str, channel: int, result: Result) -> Iterator[str]:
    name = re.sub(r"\s", "_", recording)
    for word in result.words:
        length = word.end - word.start
        yield f"{name} {channel} {word.start:.3f} {length:.3f} {word.word} {word.confidence:.3f}"


def _tier(kind: str, spans: Sequence[dict[str, Any]], seconds: float) -> Iterator[str]:
    """A tier has no gaps, so empty intervals fill the pauses."""
    intervals, time = [], 0.0
    for span in spans:
        intervals += [(time, span["start"], ""), (span["start"], span["end"], span[kind])]
        time = span["end"]
    intervals = [each for each in [*intervals, (time, seconds, "")] if each[0] < each[1]]
    yield from ('class = "IntervalTier"', f'name = "{kind}s"', "xmin = 0", f"xmax = {seconds}")
    yield f"intervals: size = {len(intervals)}"
    for number, (start, end, text) in enumerate(intervals, 1):
        yield from (f"intervals [{number}]:", f"    xmin = {start}", f"    xmax = {end}")
        yield '    text = "{}"'.format(text.replace('"', '""'))


def textgrid(words: Sequence[dict[str, Any]], seconds: float) -> str:
    """`words` are as `word_times` gives them."""
    seconds = max([seconds, *(word["end"] for word in words)])
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0"]
    lines += [f"xmax = {seconds}", "tiers? <exists>", "size = 2", "item []:"]
    phones = [phone for word in words for phone in word["phones"]]
    for number, (kind, spans) in enumerate((("word", words), ("phone", phones)), 1):
        lines += [
            f"    item [{number}]:",
            *(f"        {line}" for line in _tier(kind, spans, seconds)),
        ]
    return "\n".join([*lines, ""])
